import numpy as np
import pytest

from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.schedulers.solvers.power import solve_power
from rrmsim.simulator import InputError, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment
from rrmsim.simulator.world.traffic.user_drops import hotspot_arrivals

CROWD = {"times_s": [0, 40], "users": 120, "path_m": [[650, 375]], "radius_m": 100}


def test_a_crowd_follows_its_load_and_its_path():
    crowd = {
        "times_s": [10, 110],
        "users": [0, 4000],
        "path_m": [[400, 500], [1400, 500]],
        "radius_m": 30,
    }
    scenario = load_scenario("hotspot", {"traffic.hotspots": [crowd]})
    rng = np.random.default_rng(0)
    arrivals = list(hotspot_arrivals(scenario.traffic.hotspots[0], Deployment(scenario), rng))
    time_s, x_m = np.array([(time_s, place.point_m[0]) for time_s, place, _ in arrivals]).T
    assert len(time_s) == pytest.approx(2000 / 20 * 100, rel=0.03)
    assert time_s.mean() == pytest.approx(10 + 200 / 3, rel=0.01)
    assert np.std(x_m - 400 - 10 * (time_s - 10)) == pytest.approx(30, rel=0.03)


@pytest.mark.parametrize("mode", ["fluid", "slots"])
def test_a_crowd_that_walks_keeps_up_with_its_path_and_hands_over(mode):
    crowd = {"times_s": [0, 2], "users": 60, "path_m": [[400, 500], [1400, 500]]}
    keys = {"mode": mode, "duration_s": 2.05, "traffic": {"users_per_cell": 0, "holding_s": 1e6}}
    standing, walking = (
        run(
            "hotspot",
            overrides=keys | {"traffic.hotspots": [crowd | {"radius_m": [40, 10], "walk": walk}]},
        )
        for walk in (False, True)
    )
    before, after = (each.traces["connections"].sort_values("user") for each in (standing, walking))
    assert (after["x_m"] - 1400).tolist() == pytest.approx(((before["x_m"] - 400) / 4).tolist())
    assert standing.summary["handovers"] == 0 < len(after) <= walking.summary["handovers"]


@pytest.mark.long
def test_the_engine_agrees_with_the_exact_outage_model():
    overrides = {"traffic.users_per_cell": 55, "duration_s": 31, "warmup_s": 1, "probes.traces": []}
    runs = [run("power-torus", seed=seed, overrides=overrides).summary for seed in range(10)]
    mean, ci95 = estimate([summary["cell_outage_pct"] for summary in runs])
    exact_pct = 100 * solve_power([55] * 13).equal_power_outage[0]
    assert abs(mean - exact_pct) < ci95 < 0.4 * exact_pct


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"strategy.fixed-reuse.reuse": 5}, "not rhombic"),
        ({"layout": {"cells": 1, "wrap": True}}, "too small"),
        ({"traffic.hotspots": [CROWD | {"users": [1, 2, 3]}]}, "users needs 1 or 2 values"),
        (
            {"traffic.hotspots": [CROWD | {"users": [1, -2]}]},
            r"^setting: traffic.hotspots\[0\].users\[1\] is -2",
        ),
    ],
)
def test_what_cannot_work_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        run("hotspot", overrides=overrides)
