import numpy as np
import pytest

from helpers import STATIC, short
from rrmsim.schedulers import NetworkStrategy, Plan
from rrmsim.simulator import Probe, Simulation, StrategyError, run
from rrmsim.simulator.world.deployment import Deployment

modes = pytest.mark.parametrize("mode", ["fluid", "slots"])
WALKING = {"mobility": {"model": "waypoint", "speed_mps": 3}}


def script(**plans):
    """A strategy that gives each plan at the second in its name, as in at_2."""

    class Script(NetworkStrategy):
        def start(self, network):
            return plans.get("at_0")

        def plan(self, network):
            return plans.get(f"at_{network.now_s:g}")

    return ["round-robin", Script]


@modes
@pytest.mark.parametrize("when", ["at_0", "at_1"])
def test_users_attach_by_rsrp_plus_bias(mode, when):
    bias_db = np.array([0, 0, 0, 0, 9, 0, -6, 0, 0])
    overrides = {"mode": mode, "handover.hysteresis_db": 0, "traffic.holding_s": 3}
    result = short(script(**{when: Plan(bias_db=bias_db)}), 3, **overrides)
    users = result.traces["users"].query("time_s > 1")
    gain = Deployment(result.scenario).gain(users[["x_m", "y_m"]].to_numpy())
    assert (users["cell"] == (gain * 10 ** (bias_db / 10)).argmax(axis=1)).all()
    assert (users["cell"] != gain.argmax(axis=1)).sum() > 5


@modes
@pytest.mark.parametrize("moving", [{}, WALKING])
def test_a_sleeping_cell_has_no_reference_signal_and_no_users_until_it_has_woken(mode, moving):
    asleep = np.arange(9) == 4
    look = Probe("look", lambda now: {"users": (now.cell == 4).sum(), "all": len(now.cell)}, 0.31)
    overrides = {
        "mode": mode,
        "energy.wake_s": 0.7,
        "traffic": {"holding_s": 4, "outage_s": 99},
        **moving,
    }
    result = short(
        script(at_1=Plan(asleep=asleep), at_3=Plan(asleep=False)), 5, [look], **overrides
    )
    seen = result.traces["look"]
    off = seen["time_s"].between(1, 3.7)
    assert (
        (seen["users"][off] == 0).all()
        and seen["users"].iloc[[0, -1]].min() > 0
        and set(seen["all"]) == {72}
    )
    own = result.traces["cells"].query("cell == 4").set_index("time_s")
    assert own["asleep"].tolist() == [0, 1, 1, 0, 0] and own["power_mw"][3.0] == 0


def test_with_every_cell_asleep_nobody_is_served():
    summary = short(
        script(at_1=Plan(asleep=True)), 2, **{"traffic.holding_s": 2, "warmup_s": 1.2}
    ).summary
    assert (summary["mean_users"], summary["blocked_pct"], summary["unserved_pct"]) == (0, 100, 100)
    assert summary["mains_power_w"] == pytest.approx(9 * 2 * 2.9)


def test_the_engine_does_not_undo_a_strategys_handover():
    def empty_one_cell(network):
        cell = network.cells[7]
        others = (cell.mean_gain * (np.arange(20) != 7)).argmax(axis=1)
        return Plan(
            handovers=dict(zip(cell.users.tolist(), others.tolist(), strict=True))
            if network.now_s == 1
            else {}
        )

    overrides = {
        "duration_s": 2,
        "traffic.holding_s": 1e9,
        "mobility": {"model": "waypoint", "speed_mps": 0.1},
    }
    summary = run("hotspot", empty_one_cell, overrides=overrides).summary
    assert summary["handovers"] > 5 and summary["ping_pongs"] == 0


@modes
def test_a_handover_interrupts_service(mode):
    users = {"users_per_cell": 0, "holding_s": 1e9, "fixed_users": [{"x_m": 23, "y_m": 6}]}
    overrides = {"mode": mode, "layout": {"rows": 1, "columns": 2}, "traffic": users}
    overrides["cqi"] = {"period_ms": 1, "delay_ms": 0, "averaging": 1}
    smooth, broken = (
        short(
            script(at_1=Plan(handovers={0: 1})), 2, **overrides, **{"handover.interruption_ms": ms}
        ).summary
        for ms in (0, 300)
    )
    assert smooth["handovers"] == 1
    assert broken["uncapped_mbps"] / smooth["uncapped_mbps"] == pytest.approx(0.85, abs=0.002)


@modes
def test_mains_power_follows_the_earth_model(mode):
    overrides = {"mode": mode, "duration_s": 2, "traffic.users_per_cell": 25}
    summary = run(
        "hotspot", script(at_1=Plan(asleep=np.arange(20) < 2)), overrides=overrides
    ).summary
    assert summary["mains_power_w"] == pytest.approx(19 * 2 * (130 + 4.7 * 5) + 2 * 75, rel=1e-4)
    assert summary["bits_per_joule"] == pytest.approx(
        1e6 * summary["throughput_mbps"] / summary["mains_power_w"]
    )
    own = short("round-robin", 1, **STATIC, energy={"idle_w": 1, "station": "pico"}).summary
    assert own["mains_power_w"] == pytest.approx(9 * (1 + 4 * 0.1))


def test_a_plan_sets_weights_in_slot_mode_only():
    def favour(network):
        return Plan(weights={int(network.slot.user[0, 0]) if network.slot else 0: 1e-9})

    overrides = {"layout": {"rows": 1, "columns": 1}, "traffic.users_per_cell": 2, **STATIC}
    users = short(["max-rate", favour], 3, mode="slots", **overrides).traces["users"]
    assert (users.query("time_s == 3")["subchannels"] > 0).tolist() == [False, True]
    with pytest.raises(StrategyError, match="weights need"):
        short(favour, 2)


def report_errors_db(simulation, before):
    """For the users that have changed cell since then, the reported interference less the true."""
    now, cells = simulation.snapshot(), simulation.network.cells
    moved = np.array([dict(zip(before.user, before.cell, strict=True))[u] for u in now.user])
    told_mw = np.concatenate([cell.interference_mw for cell in cells])
    ratio = (told_mw + now.noise_mw) / (now.interference_mw + now.noise_mw)
    return 10 * np.log10(ratio[moved != now.cell])


@pytest.mark.parametrize(
    ("scheduler", "keys"),
    [
        ("demand-share", {}),
        ("demand-share", {"mode": "slots"}),
        ("proportional-fair", {"mode": "slots"}),
        ("proportional-fair", {"mode": "slots", "cqi.interference": "pilots"}),
    ],
)
@pytest.mark.parametrize("at_s", [0.003, 0.205])
def test_no_first_report_includes_a_sleeper(scheduler, keys, at_s):
    simulation = Simulation("enterprise", scheduler, overrides=keys | STATIC)
    simulation.advance(at_s)
    simulation.apply(Plan(asleep=np.arange(9) != 4))
    for _ in range(4):
        simulation.advance(0.004)
        own = simulation.network.cells[4]
        moved = own.mean_gain.argmax(axis=1) != 4
        assert moved.sum() == 64 and own.interference_mw[moved].max() < 1e-6 * own.noise_mw


@pytest.mark.parametrize("order", [{"asleep": np.arange(9) % 2}, {"bias_db": np.arange(9) % 2 * 9}])
def test_users_that_move_together_report_the_network_that_serves_them(order):
    keys = STATIC | {"traffic": {"users_per_cell": 3, "demand_kbps": 30}, "link.model": "shannon"}
    simulation = Simulation("enterprise", "demand-share", overrides=keys)
    simulation.advance(0.5)
    before = simulation.snapshot()
    simulation.apply(Plan(**order))
    simulation.advance(0)
    errors_db = report_errors_db(simulation, before)
    assert len(errors_db) > 3 and abs(errors_db.mean()) < 0.5


def test_allocations_under_a_slot_scheduler_are_not_ignored_in_silence():
    def allocating(network, period_s=0.01):
        return Plan(allocations={0: network.cells[0].allocate(0)})

    with pytest.warns(UserWarning, match="allocating.* which a slot scheduler ignores") as heard:
        short(["max-rate", allocating], 0.05, mode="slots")
    assert sum("ignores" in str(warning.message) for warning in heard) == 1


def test_a_user_from_an_empty_cell_is_not_starved_for_its_past_rate():
    users = [{"x_m": x_m, "y_m": 6} for x_m in (11, 12, 13, 14, 25)]
    keys = {"mode": "slots", "layout": {"columns": 2, "rows": 1}, "channel.shadowing_db": 0}
    keys |= {"traffic": {"users_per_cell": 0, "fixed_users": users, "holding_s": 1e9}}
    simulation = Simulation("enterprise", "proportional-fair", overrides=keys)
    simulation.advance(1)
    assert np.bincount(simulation.snapshot().cell).tolist() == [4, 1]
    simulation.apply(Plan(asleep=[False, True]))
    shares = []
    for _ in range(20):
        simulation.advance(0.01)
        shares.append(simulation.snapshot().grants["share"][-1].mean())
    assert np.mean(shares) == pytest.approx(1 / 5, abs=0.04)
