import numpy as np
import pytest

from rrmsim.experiments import check
from rrmsim.schedulers import NetworkStrategy, Plan
from rrmsim.schedulers.loading.catalogue import find
from rrmsim.simulator import InputError, Simulation, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment
from rrmsim.simulator.world.layouts import BLOCK_CORNER_M

modes = pytest.mark.parametrize("mode", ["fluid", "slots"])
SITES_M = np.array([[150.0, 0], [90, 70], [-120, -60]])  # of cells 1 to 3; cell 0 is the macro
BASE = {
    "layout": {"cells": 1, "sectors": 1, "wrap": False},
    "tiers.pico": {"per_cell": 0, "points_m": SITES_M.tolist(), "user_share": 0.5, "closed": True},
    "channel.shadowing_db": 0,
    "tiers.pico.channel.shadowing_db": 0,
    "traffic": {"holding_s": 1, "outage_s": 99, "demand_kbps": 100},
    "handover": {"hysteresis_db": 0, "time_to_trigger_ms": 0},
    "energy.wake_s": 0.05,
    "duration_s": 1,
}
OPEN, NO_BACKGROUND = {"tiers.pico.closed": False}, {"traffic.users_per_cell": 0}
STRANGERS = {"tiers.pico.user_share": 0}
DRIVING = {"mobility": {"model": "waypoint", "speed_mps": 200, "step_ms": 50}}
MEMBER = {"subscriber_of": "pico"}
AT_A_SITE = {"x_m": 150, "y_m": 12}
WAY_M = [[150, 12], [90, 82]]


def scenario(*changes):
    found = load_scenario("hetnet", BASE)
    for keys in changes:
        found = load_scenario(found, keys)
    return found


def steps(simulation, step_s=0.1):
    """Each snapshot, and which cells its users may use."""
    while not simulation.done:
        simulation.advance(step_s)
        yield simulation.snapshot(), np.vstack([c.allowed for c in simulation.network.cells])


def rsrp_mw(now, network):
    return now.gain[..., 0] * network.cells[0].pilot_mw * 10 ** (now.bias_db / 10)


def test_subscribers_are_those_that_were_gathered_and_not_those_that_stand_near():
    points_m, csg = Deployment(scenario()).draw_users(np.random.default_rng(0), 20_000)
    near = np.linalg.norm(points_m[:, None] - SITES_M, axis=2) <= 40
    assert near[csg > 0, csg[csg > 0] - 1].all()
    assert np.bincount(csg[csg > 0])[1:] / len(csg) == pytest.approx(0.5 / 3, abs=0.02)
    by_chance = 3 * np.pi * (40**2 - 10**2) / (500**2 * np.sqrt(3) / 2)
    assert near[csg < 0].any(axis=1).mean() == pytest.approx(by_chance, abs=0.01)


@modes
@pytest.mark.parametrize("moving", [{}, DRIVING])
def test_each_user_takes_the_best_cell_open_to_it_and_keeps_its_subscription(mode, moving):
    simulation = Simulation(scenario(moving, {"mode": mode, "traffic.users_per_cell": 40}))
    first, shut_out, at_home = {}, 0, 0
    for now, allowed in steps(simulation):
        heard_mw = rsrp_mw(now, simulation.network)
        best = (heard_mw * allowed).argmax(axis=1)
        assert (now.cell == best).all() or simulation.done  # Nobody moves at the last instant.
        assert allowed[:, 0].all() and allowed.sum(axis=1).max() == 2
        for user, own in zip(now.user, allowed.tolist(), strict=True):
            assert first.setdefault(user, own) == own
        shut_out += (now.cell != heard_mw.argmax(axis=1)).sum()
        at_home += (now.cell > 0).sum()
    assert shut_out > 0 and at_home > 20


class Erratic(NetworkStrategy):
    period_s = 0.03

    def plan(self, network):
        rng, cells = network.rng, len(network.cells)
        users = np.concatenate([cell.users for cell in network.cells]).tolist()
        return Plan(
            handovers={user: rng.integers(cells) for user in users},
            bias_db=rng.uniform(-20, 20, cells),
            asleep=rng.random(cells) < 0.1,
        )


@modes
def test_no_stranger_ever_gets_into_a_closed_cell(mode, file):
    others = {
        "fixed_users": [AT_A_SITE],
        "hotspots": [{"times_s": [0, 1], "users": 5, "path_m": WAY_M, "radius_m": 9, "walk": True}],
        "groups": [{"users": 3, "path_m": WAY_M, "speed_mps": 90}],
    }
    track = {"mobility.trace": {"path": file("id,time,x,y\na,0,150,12\na,1,90,82")}}
    keys = STRANGERS, DRIVING, track, {"mode": mode, "traffic": others}
    closed, opened = (
        run(scenario(*keys, own), ["round-robin", Erratic]).traces for own in ({}, OPEN)
    )
    taken = [
        own["cells"].query("cell > 0")[["handovers", "connections"]] for own in (closed, opened)
    ]
    assert taken[0].to_numpy().sum() == 0 and taken[1].to_numpy().sum() > 100
    assert set(closed["connections"]["cell"]) == {0}


@pytest.mark.parametrize("kind", ["fixed_users", "hotspots", "groups", "trace"])
def test_any_kind_of_user_can_subscribe_to_the_nearest_site_and_no_other(kind, file):
    crowd = {"times_s": [0, 0.5], "users": 5, "path_m": WAY_M, "radius_m": 1, "walk": True}
    keys = {
        "fixed_users": {"traffic.fixed_users": [AT_A_SITE | MEMBER]},
        "hotspots": {"traffic.hotspots": [crowd | MEMBER]},
        "groups": {"traffic.groups": [{"users": 5, "path_m": WAY_M, "speed_mps": 180} | MEMBER]},
        "trace": {
            "mobility.trace": {"path": file("id,time,x,y\na,0,150,12\na,0.9,90,82")} | MEMBER
        },
    }
    found = scenario(NO_BACKGROUND, keys[kind], {"traffic.holding_s": 1e6})
    seen = [set(now.cell) for now, _ in steps(Simulation(found), 0.05)]
    assert seen[0] == {1} and set.union(*seen) == ({1} if kind == "fixed_users" else {0, 1})
    assert not any("subscriber" in text for text in Deployment(found).warnings())


def test_a_subscriber_may_use_every_sector_of_its_site():
    sectors = {"tiers.pico.sectors": 3, "traffic.fixed_users": [AT_A_SITE | MEMBER]}
    simulation = Simulation(scenario(NO_BACKGROUND, sectors))
    _, allowed = next(steps(simulation))
    assert np.flatnonzero(allowed[0]).tolist() == [0, 1, 2, 3]
    assert simulation.network.csg.tolist() == [-1, 1, 1, 1, 4, 4, 4, 7, 7, 7]


@modes
def test_a_stranger_beside_a_closed_cell_is_in_a_dead_zone(mode):
    users = {"fixed_users": [AT_A_SITE, AT_A_SITE | MEMBER], "demand_kbps": 1e5, "holding_s": 1e6}
    keys = NO_BACKGROUND, {"mode": mode, "traffic": users, "duration_s": 0.2}
    (closed, _), (opened, _) = (
        next(steps(Simulation(scenario(*keys, own), "round-robin"))) for own in ({}, OPEN)
    )
    assert closed.cell.tolist() == [0, 1] and opened.cell.tolist() == [1, 1]
    macro_mw, pico_mw = closed.gain[0, :2, 0] * 10 ** np.array([4.6, 3.0]) / 17
    assert closed.interference_mw[0].mean() == pytest.approx(pico_mw, rel=0.01)
    assert macro_mw < pico_mw and not opened.interference_mw.any()


@modes
def test_a_user_without_an_open_cell_is_dropped_or_refused(mode):
    users = {"fixed_users": [AT_A_SITE, AT_A_SITE | MEMBER], "holding_s": 0.2}
    simulation = Simulation(scenario(NO_BACKGROUND, {"mode": mode, "traffic": users}))
    simulation.advance(0.01)
    simulation.apply(Plan(asleep=[True, False, False, False]))
    ends = simulation.finish().traces["connections"].groupby("cell")["outcome"].agg(set)
    assert ends.to_dict() == {0: {"handover_drop", "blocked"}, 1: {"completed", "ongoing"}}


@pytest.mark.parametrize("traced", [False, True])
def test_closing_a_tier_moves_no_user(traced, file):
    trace = {"traffic.load_trace": {"path": file("time,0,1,2,3\n0,1,1,0,2\n1,1,1,0,2")}}
    keys = trace if traced else DRIVING, {"traffic.users_per_cell": 40}
    closed, opened = (
        run(scenario(*keys, own)).traces["connections"].set_index("user").sort_index()
        for own in ({}, OPEN)
    )
    same = ["x_m", "y_m", "arrival_s", "end_s"]
    assert len(closed) > 50 and closed[same].equals(opened[same])
    assert closed["cell"].equals(opened["cell"]) == traced  # A cell's own load stays its own.


def test_an_open_cell_is_found_behind_a_neighbour_list_full_of_closed_ones():
    grid_m = np.mgrid[-5:6, -5:6].reshape(2, -1).T * 3.0 + [200, 50]
    keys = {
        "layout.cells": 7,
        "tiers.pico": {"points_m": grid_m.tolist(), "power_dbm": 46},
        "traffic": {"fixed_users": [{"x_m": 201, "y_m": 51}], "holding_s": 1e6},
    }
    simulation = Simulation(scenario(NO_BACKGROUND, keys))
    simulation.advance(0.01)
    first, second = np.argsort(-simulation.snapshot().gain[0, :7, 0])[:2]
    for bias_db, cell in ((0, first), (-30, second), (0, first)):
        simulation.apply(Plan(bias_db=bias_db * (np.arange(128) == first)))
        assert simulation.snapshot().cell.tolist() == [cell]


@pytest.mark.parametrize("name", ["load-balance", "joint"])
def test_strategies_send_no_stranger_to_a_closed_cell(name):
    sent = []

    class Watched(find(name)):
        def plan(self, network):
            plan = super().plan(network)
            rows = {u: a for c in network.cells for u, a in zip(c.users, c.allowed, strict=True)}
            sent.extend(rows[u][c] for u, c in (plan.handovers.items() if plan else ()))
            return plan

    busy = {"tiers.pico.user_share": 0.2, "traffic": {"users_per_cell": 40, "demand_kbps": 2000}}
    run(scenario(busy, {"tiers.pico.bias_db": -10}), ["demand-share", Watched])
    assert sent and all(sent)


@pytest.mark.parametrize("given", ["", "coverage_loss=1"])
def test_sleep_leaves_no_stranger_to_a_closed_cell(given):
    users = {"users_per_cell": 0, "fixed_users": [AT_A_SITE], "holding_s": 1e6}
    strong = {"power_dbm": 80, "energy": {"idle_w": 1, "sleep_w": 1, "slope": 0}}  # and stay awake
    keys = {"traffic": users if given else {"users_per_cell": 0}, "tiers.pico": strong}
    for own, sleeps in (({}, False), (OPEN, True)):
        result = run(scenario(keys, own), f"demand-share+sleep({given})")
        assert result.traces["cells"].query("cell == 0")["asleep"].any() == sleeps


def test_the_bounds_count_on_no_closed_cell():
    keys = STRANGERS, {"traffic": {"users_per_cell": 30, "demand_kbps": 3000}}
    closed, opened = (
        run(
            scenario(*keys, own), "demand-share+load-balance(bound_every_s=0.9, period_s=9)"
        ).summary["counters"]
        for own in ({}, OPEN)
    )
    assert closed["left_out_at_best"] == closed["left_out"] > opened["left_out_at_best"]


def test_admission_is_planned_for_the_cells_that_a_vehicle_may_use():
    def capacity(keys):
        bus = {"users": 1, "path_m": [[140, 45], [160, 45]], "speed_mps": 1} | keys
        traffic = {"groups": [bus], "arrivals": "replacement"}
        found = scenario(NO_BACKGROUND, {"traffic": traffic, "tiers.pico.power_dbm": 43})
        return run(found, "demand-share+planned-admission").summary["counters"]["planned_capacity"]

    assert capacity(MEMBER) > 0
    with pytest.raises(InputError, match="the gain cannot carry one connection"):
        capacity({})


def test_surveys_know_who_may_use_a_cell():
    points_m = SITES_M + np.array([0, 12])
    found = Deployment(scenario())
    gain = found.gain(points_m)
    assert found.server(points_m, gain).tolist() == [0, 0, 0]
    assert (found.wideband_sinr(gain) < 1).all() and (
        found.wideband_sinr(gain, [1, 2, 3]) > 1
    ).all()
    assert [len(own) > 0 for own in Simulation(scenario(STRANGERS)).network.coverage_gain] == [
        1,
        0,
        0,
        0,
    ]
    shares = [
        check(scenario(*own))["tiers"]["pico"]["users_pct"] for own in ([STRANGERS], [], [OPEN])
    ]
    assert 0 == shares[0] < shares[1] < shares[2]


def test_a_closed_femtocell_serves_its_own_apartment():
    keys = {"layout.femto_closed": True, "layout.block_share": 1, "traffic.users_per_cell": 20}
    simulation = Simulation("dual-stripe", "round-robin", overrides=keys)
    now, allowed = next(steps(simulation))
    apartment, home = (
        (m - BLOCK_CORNER_M) // 10 for m in (now.point_m, simulation.network.sites_m)
    )
    assert (allowed[:, 3:] == (apartment[:, None] == home[3:]).all(axis=2)).all()
    assert allowed[np.arange(len(allowed)), now.cell].all() and (now.cell >= 3).sum() > 5


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ([], None),
        ([STRANGERS], "the tier 'pico' is closed but has no subscribers"),
        ([NO_BACKGROUND], "the tier 'pico' is closed but has no subscribers"),
        (
            [OPEN, {"traffic.fixed_users": [AT_A_SITE | MEMBER]}],
            "traffic.fixed_users[0].subscriber_of has no effect here",
        ),
    ],
)
def test_subscribers_and_closed_cells_that_lack_each_other_are_told(changes, told):
    found = [text for text in Deployment(scenario(*changes)).warnings() if "subscriber" in text]
    assert [text.startswith(told) for text in found] == [True] * bool(told)


def test_what_cannot_hold_is_refused():
    with pytest.raises(InputError, match=r"\[0\].subscriber_of .* 'pica'; did you mean 'pico'"):
        scenario({"traffic.fixed_users": [AT_A_SITE | {"subscriber_of": "pica"}]})
    with pytest.raises(InputError, match=r"leave out layout\.femto_closed"):
        load_scenario(
            "dual-stripe", {"layout.femto_closed": True, "channel.mean_interference": True}
        )
