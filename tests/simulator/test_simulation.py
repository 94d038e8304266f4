import functools
import pickle
import threading

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from rrmsim.schedulers import NetworkStrategy, Plan
from rrmsim.simulator import InputError, Probe, Simulation, StrategyError, run

BUSY = {"duration_s": 2, "warmup_s": 0.5, "traffic.holding_s": 2, "traffic.outage_s": 0.8}
FILES = {"traffic.flow": {"kind": "ftp", "model": 1, "files_per_s": 3, "file_bytes": 20_000}}
WORLDS = {
    "fluid": ("coraa", BUSY | {"channel.fading": True}),
    "instants": ("im", BUSY | {"traffic.window_s": 0, "mobility.model": "waypoint"}),
    "slots": ("proportional-fair", BUSY | FILES | {"mode": "slots"}),
    "turns": ("demand-share", BUSY | {"mode": "slots"}),
}


def outcome(result):
    return {key: value for key, value in result.summary.items() if not key.endswith("cpu_s")}


def brief(scheduler="round-robin", **more):
    return Simulation("enterprise", scheduler, overrides={"duration_s": 3}, **more)


@functools.cache
def in_one_go(world):
    scheduler, overrides = WORLDS[world]
    return run("enterprise", scheduler, seed=3, overrides=overrides)


@pytest.mark.parametrize("world", WORLDS)
@settings(max_examples=4)
@given(st.lists(st.sampled_from([0, 1e-6, 0.01, 0.4, 0.5]) | st.floats(0, 0.7), min_size=3))
def test_any_pieces_give_the_result_of_run_to_the_last_bit(world, pieces_s):
    (scheduler, overrides), whole = WORLDS[world], in_one_go(world)
    simulation = Simulation("enterprise", scheduler, seed=3, overrides=overrides)
    for piece_s in pieces_s:
        simulation.advance(piece_s)
        network = simulation.network
        assert min(cell.load for cell in network.cells) >= 0 <= network.rng.random()
        assert (network.slot is None) == ("mode" not in overrides)
    stepped = simulation.finish()
    assert outcome(stepped) == outcome(whole) and whole.summary["throughput_mbps"] > 0
    assert all(stepped.traces[name].equals(trace) for name, trace in whole.traces.items())


def test_snapshots_last_add_up_and_change_no_result():
    probe = Probe("seen", lambda now: {"user": now.user, "kbps": now.throughput_kbps}, 0.777)
    simulation, kept = brief(), []
    while not simulation.done:
        simulation.advance(0.777)
        kept.append(simulation.snapshot())
    summary, plain = outcome(simulation.finish()), outcome(brief().finish())
    assert [now.time_s for now in kept] == [0.777, 1.554, 2.331, 3]
    seen = brief(probes=[probe]).finish().traces["seen"].query("time_s == 0.777")
    assert pickle.loads(pickle.dumps(kept[0])).throughput_kbps == pytest.approx(seen["kbps"].array)
    kbit = sum(now.totals["uncapped_kbit"].sum() for now in kept)
    assert kbit / 3e3 == pytest.approx(summary["uncapped_mbps"])
    numbers = [name for name, value in plain.items() if isinstance(value, int | float)]
    assert [summary[n] for n in numbers] == pytest.approx([plain[n] for n in numbers], rel=1e-12)


def test_a_plan_before_the_first_step_is_the_plan_that_the_run_starts_with():
    plan = Plan(mask=np.arange(8) % 3 == np.arange(9)[:, None] % 3, bias_db=np.arange(9))

    class Fixed(NetworkStrategy):
        def start(self, network):
            return plan

        def plan(self, network):
            return None

    simulation = brief()
    simulation.apply(plan)
    by_hand, planned = simulation.finish(), brief(["round-robin", Fixed]).finish()
    assert by_hand.traces["users"].equals(planned.traces["users"])
    assert not by_hand.traces["users"].equals(brief().finish().traces["users"])


@pytest.mark.parametrize("mode", ["fluid", "slots"])
def test_a_plan_holds_from_its_instant(mode):
    threads = threading.active_count()
    simulation = Simulation("enterprise", "round-robin", overrides={"duration_s": 1, "mode": mode})
    simulation.advance(0.3)
    before = simulation.snapshot().totals["energy_mj"]
    simulation.apply(Plan(budget_mw=simulation.network.nominal_power_mw / 4))
    simulation.advance(0.3)
    assert simulation.snapshot().totals["energy_mj"] == pytest.approx(before / 4, rel=1e-4)
    assert threading.active_count() == threads


def test_thirds_add_up_and_time_stops_at_the_end():
    simulation = brief()
    for _ in range(3):
        simulation.advance(1 / 3)
    assert (simulation.now_s, simulation.done) == (1, False)
    simulation.advance(99)
    assert (simulation.now_s, simulation.done) == (3, True)
    assert simulation.finish() is simulation.finish()
    with pytest.raises(InputError, match="has finished"):
        simulation.apply(Plan())


def test_bad_calls_are_refused_and_lose_nothing():
    simulation = brief()
    simulation.advance(1)
    for seconds in (-1, float("nan"), "1", None):
        with pytest.raises(InputError, match="seconds"):
            simulation.advance(seconds)
    with pytest.raises(StrategyError, match=r"plan applied at 1.000000 s: bias_db must be shaped"):
        simulation.apply(Plan(budget_mw=1.0, bias_db=[1, 2]))
    with pytest.raises(InputError, match="needs a Plan"):
        simulation.apply({"budget_mw": 1.0})
    assert outcome(simulation.finish()) == outcome(brief().finish())


def test_a_run_that_failed_cannot_go_on():
    def broken(network):
        raise KeyError("mine")

    simulation = brief(["round-robin", broken])
    with pytest.raises(StrategyError, match="mine"):
        simulation.advance(2)
    with pytest.raises(InputError, match="stopped by StrategyError at 1 s"):
        simulation.finish()
