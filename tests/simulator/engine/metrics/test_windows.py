import numpy as np
import pytest
from hypothesis import given, strategies as st

from helpers import ONE_CELL, STATIC, short
from rrmsim.schedulers import CellScheduler
from rrmsim.simulator import Probe, run
from rrmsim.simulator.scenario.loading import preset_names


def test_taking_turns_scores_as_sharing_evenly_does():
    def even(cell, period_s=0.001):
        return cell.allocate(cell.mask / len(cell.users))

    def in_turn(cell, period_s=0.001):
        return cell.allocate(np.arange(4)[:, None] == round(cell.now_s * 1000) % 4)

    overrides = {"warmup_s": 1, "layout.rows": 1, "traffic.users_per_cell": 4, **STATIC}
    first, second = (short(s, 2, **overrides).summary for s in (even, in_turn))
    for key in ("unserved_pct", "shortfall_pct", "cell_outage_pct", "throughput_mbps"):
        assert first[key] == pytest.approx(second[key], abs=0.01)
    assert short(in_turn, 2, **overrides, **{"traffic.window_s": 0}).summary["unserved_pct"] >= 75


def test_one_good_moment_saves_nobody_from_being_dropped():
    class Blinking(CellScheduler):
        period_s = 0.001

        def schedule(self, cell):
            return cell.allocate(share=cell.now_s % 1 < 0.01)

    result = short(Blinking, 6, **ONE_CELL, **STATIC, **{"traffic.users_per_cell": 1})
    assert result.traces["connections"][["outcome", "end_s"]].values.tolist() == [["outage", 4.0]]


@given(
    seed=st.integers(0, 999),
    window_ms=st.sampled_from([70, 400, 5000]),
    period_ms=st.sampled_from([30, 250, 1000]),
    warmup_ms=st.sampled_from([0, 130, 800]),
)
def test_totals_agree_with_a_tally_of_each_tick(seed, window_ms, period_ms, warmup_ms):
    """Users come, move and change rates only on ticks, so samples between those are exact."""
    tick_ms, end_ms, demand_kbps = 10, 1500, 900
    rng = np.random.default_rng(seed)
    groups = [
        {"users": 1, "path_m": rng.uniform(0, 48, (9, 2)), "speed_mps": 60, "start_s": start / 100}
        for start in rng.integers(0, 100, 5)
    ]

    class Erratic(CellScheduler):
        def timers(self):
            return []

        def schedule(self, cell):
            return cell.allocate(cell.rng.random((len(cell.users), 1)) / max(len(cell.users), 1))

    def look(now):
        return {"user": now.user, "cell": now.cell, "kbps": now.throughput_kbps}

    overrides = {
        "layout": {"columns": 2, "rows": 1},
        "warmup_s": warmup_ms / 1e3,
        "traffic": {"users_per_cell": 0, "groups": groups, "holding_s": 1e9, "outage_s": 99},
        "traffic.demand_kbps": demand_kbps,
        "traffic.window_s": window_ms / 1e3,
        "cqi.settling_rounds": 0,
        "mobility.step_ms": tick_ms,
        "handover.time_to_trigger_ms": 0,
        "probes.period_s": period_ms / 1e3,
    }
    result = short(Erratic, end_ms / 1e3, [Probe("look", look, tick_ms / 2e3)], seed, **overrides)
    ticks = result.traces["look"].assign(ms=lambda rows: (rows["time_s"] * 1e3).round())
    ticks = ticks[ticks["ms"] % tick_ms > 0]
    mean_kbps = ticks.groupby(["user", ticks["ms"] // window_ms])["kbps"].transform("mean")
    ticks = ticks.assign(short=mean_kbps < demand_kbps, kbps=mean_kbps.clip(upper=demand_kbps))
    measured, count = ticks[ticks["ms"] > warmup_ms], (end_ms - warmup_ms) / tick_ms
    congested = measured.groupby(["ms", "cell"])["short"].any().sum()
    assert result.summary["handovers"] + warmup_ms > 0
    assert [
        result.summary[f"{key}_pct"] / 100 for key in ("unserved", "shortfall", "cell_outage")
    ] == (
        pytest.approx(
            [
                measured["short"].mean(),
                1 - measured["kbps"].mean() / demand_kbps,
                congested / count / 2,
            ],
            abs=1e-9,
        )
    )
    cells = result.traces["cells"].set_index(["time_s", "cell"])
    sample_s = np.minimum(np.ceil(ticks["ms"] / period_ms) * period_ms, end_ms) / 1e3
    for (time_s, cell), own in ticks.groupby([sample_s, "cell"]):
        row = cells.loc[time_s, cell]
        assert row["unserved_users"] / row["users"] == pytest.approx(own["short"].mean())
        assert 1e3 * row["throughput_mbps"] / row["users"] == pytest.approx(own["kbps"].mean())


def test_a_user_that_leaves_is_judged_on_its_part_of_the_window():
    """Each user has the cell to itself at 6.7 Mbit/s, which is short of one of the demands."""
    traffic = {"users_per_cell": 1, "holding_s": 0.15, "window_s": 1}
    traffic["classes"] = [{"demand_kbps": 100}, {"demand_kbps": 9000}]
    result = short("round-robin", 20, **ONE_CELL, traffic=traffic)
    ends = result.traces["connections"].eval("time_s = end_s - arrival_s")
    met = ends["demand_kbps"] == 100
    assert ends["served_s"].tolist() == pytest.approx((met * ends["time_s"]).tolist())
    assert result.summary["cell_outage_pct"] == pytest.approx(5 * ends["time_s"][~met].sum())


def test_the_shortfall_counts_refused_users_by_their_demands():
    traffic = {"users_per_cell": 0, "holding_s": 1e9}
    traffic["fixed_users"] = [{"x_m": 9, "y_m": 5, "demand_kbps": kbps} for kbps in (100, 300)]
    summary = short("round-robin+fixed-cap(max_users=1)", 1, **ONE_CELL, traffic=traffic).summary
    assert (summary["unserved_pct"], summary["shortfall_pct"]) == (50, 75)


def test_a_run_starts_without_a_spike():
    overrides = {"duration_s": 0.4, "probes.traces": []}
    settled, silent = (
        run("hotspot", overrides=overrides | {"cqi.settling_rounds": rounds}).summary[
            "unserved_pct"
        ]
        for rounds in (30, 0)
    )
    assert settled < 1 < 20 < silent


@pytest.mark.parametrize("duration_s", [1e-6, 0.013])
@pytest.mark.parametrize("preset", preset_names())
def test_a_run_may_be_shorter_than_a_window(preset, duration_s):
    result = run(preset, overrides={"duration_s": duration_s, "traffic.users_per_cell": 2})
    assert result.traces["network"]["time_s"].tolist() == [duration_s]
    assert 0 <= result.summary["unserved_pct"] <= 100
