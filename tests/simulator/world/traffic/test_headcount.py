import warnings

import numpy as np
import pytest

from rrmsim.experiments import check, compare, draw
from rrmsim.simulator import InputError, ScenarioWarning, load_scenario, run

SPOT = {"times_s": [2, 6, 10, 12, 16], "path_m": [[433, 375]], "radius_m": 60}
HEADS = [0, 40, 40, 7, 20]


def keys(holding_s=1e4, **spot):
    traffic = {"users_per_cell": 0, "holding_s": holding_s, "hotspots": [SPOT | spot]}
    return {"duration_s": 18, "layout": {"columns": 3, "rows": 3}, "traffic": traffic}


def present(result, time_s):
    own = result.traces["connections"]
    return (
        (own.arrival_s.to_numpy() <= time_s[:, None])
        & (time_s[:, None] < own.wanted_until_s.to_numpy())
    ).sum(axis=1)


@pytest.mark.parametrize("holding_s", [0.7, 1e4])
@pytest.mark.parametrize(
    "more", [{}, {"walk": True}, {"demand_kbps": 1e5}, {"path_m": [[-300, 0]]}]
)
def test_the_crowd_has_its_headcount_whatever_becomes_of_its_users(holding_s, more):
    overrides = keys(holding_s, headcount=HEADS, **more) | {"traffic.outage_s": 0.5}
    time_s = np.random.default_rng(0).uniform(0, 18, 500)
    wanted = np.interp(time_s, SPOT["times_s"], HEADS, right=0).round()
    assert (present(run("hotspot", overrides=overrides), time_s) == wanted).all()


def test_every_scheme_meets_the_same_crowd_about_the_centre():
    first, second = (
        run("hotspot", scheme, overrides=keys(1, headcount=50))
        .traces["connections"]
        .set_index("user")
        for scheme in ("demand-share", "max-rate+fixed-cap")
    )
    columns = ["arrival_s", "wanted_until_s", "x_m", "y_m"]
    assert first[columns].sort_index().equals(second[columns].sort_index())
    assert len(first) == pytest.approx(50 * 15, rel=0.1)
    assert [first.x_m.mean(), first.y_m.std()] == pytest.approx([433, 60], abs=6)


@pytest.mark.parametrize("spot", [{}, {"users": 3, "headcount": 3}])
def test_a_hotspot_needs_just_one_of_the_two(spot):
    with pytest.raises(InputError, match="either headcount"):
        load_scenario("hotspot", keys(**spot))


def test_the_warning_of_too_few_users_gives_the_number_that_come():
    with pytest.warns(ScenarioWarning, match="at most about 39 users, and not 300.*headcount"):
        results = [run("hotspot", seed=seed, overrides=keys(100, users=300)) for seed in range(8)]
    assert np.mean([present(own, np.array([16.0])) for own in results]) == pytest.approx(39, abs=5)


@pytest.mark.parametrize("size", ["users", "headcount"])
def test_a_hotspot_outside_the_network_is_warned_of(size):
    with pytest.warns(ScenarioWarning, match="outside the network.* for 100 % of its users"):
        result = run("hotspot", overrides=keys(1, path_m=[[9e3, 0]], **{size: 9}))
    assert not result.summary["connections"]


@pytest.mark.parametrize(
    "overrides", [keys(1, users=300), keys(headcount=300), keys(users=300, times_s=[0, 9])]
)
def test_a_crowd_that_does_come_is_not(overrides):
    with warnings.catch_warnings(action="error"):
        assert check("hotspot", overrides, figures=False)["warnings"] == []


def test_only_the_part_of_a_path_within_the_run_counts_and_so_does_the_room_around_a_site():
    leaving = keys(headcount=5, times_s=[0, 18, 19, 999], path_m=[[433, 375]] * 2 + [[9e3, 0]] * 2)
    assert "of its users" not in str(check("hotspot", leaving, figures=False)["warnings"])
    on_a_site = keys(headcount=5, path_m=[[0, 0]], radius_m=0)
    assert "too near a site" in check("hotspot", on_a_site, figures=False)["warnings"][0]


def test_a_key_within_a_list_can_be_set_and_swept():
    before = load_scenario("hotspot", keys(headcount=[1, 2, 3, 4, 5]))
    changes = {"traffic.hotspots[0].headcount[2]": 9, "traffic.hotspots[0].flow.kind": "voip"}
    (spot,) = load_scenario(before, changes).traffic.hotspots
    assert (spot.headcount, spot.flow.kind, spot.radius_m) == ([1, 2, 9, 4, 5], "voip", 60)
    with pytest.raises(InputError, match=r"hotspots\[1\].walk: there is no item 1"):
        load_scenario(before, {"traffic.hotspots[1].walk": True})
    sweep, options = {"traffic.hotspots[0].headcount": [2, 6]}, {"replications": 1, "jobs": 1}
    found = compare(before, ["max-rate"], sweep=sweep, metric="connections", **options)
    assert list(found.runs.connections) == [2, 6]
    assert draw(found)["sweep-1"].axes[0].get_xlabel() == "Hotspot 0 headcount"
