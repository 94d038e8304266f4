import math
import weakref

import numpy as np
import pytest
from scipy.special import expit, logit

from rrmsim.experiments.statistics import estimate
from rrmsim.models.link import WIMAX_MCS
from rrmsim.schedulers import CellScheduler, NetworkStrategy, Plan, Timer
from rrmsim.schedulers.registry import BUILT_IN
from rrmsim.simulator import Probe, StrategyError, run
from rrmsim.simulator.deployment import Deployment

ONE_CELL = {"layout.columns": 1, "layout.rows": 1}
STATIC = {"traffic.holding_s": 1e9}
FEMTO = ["random", "nlm", "im", "stolyar", "auraa", "coraa"]


def short(scheduler=None, duration_s=5, probes=(), seed=0, **overrides):
    overrides["duration_s"] = duration_s
    return run("enterprise", scheduler, seed=seed, overrides=overrides, probes=probes)


def outcome(result):
    return {key: value for key, value in result.summary.items() if not key.endswith("cpu_s")}


class Silent(CellScheduler):
    def timers(self):
        return []

    def schedule(self, cell):
        return None


def test_blocking_follows_erlang_b():
    erlangs, servers = 4.0, 5
    terms = [erlangs**n / math.factorial(n) for n in range(servers + 1)]
    blocked = terms[-1] / sum(terms)
    overrides = {
        **ONE_CELL,
        "traffic": {"arrivals": "poisson", "users_per_cell": erlangs, "holding_s": 1},
        "cqi.period_ms": 1000,
        "probes.traces": [],
    }
    scheduler = f"im(period_s=100)+fixed-cap(max_users={servers})"
    runs = [short(scheduler, 400, seed=seed, **overrides).summary for seed in range(6)]
    for key, expected in [
        ("blocked_pct", 100 * blocked),
        ("unserved_pct", 100 * blocked),
        ("mean_users", erlangs * (1 - blocked)),
    ]:
        mean, ci95 = estimate([summary[key] for summary in runs])
        assert abs(mean - expected) < 1.5 * ci95 < 0.2 * expected


@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("scheduler", ["im", "stolyar", "coraa"])
def test_a_plain_recomputation_agrees_at_arbitrary_instants(scheduler, fading):
    seen = []

    def look(now):
        seen.append((now.cell, now.point_m, now.grants, now.gain, now.sinr, now.throughput_kbps))
        return {}

    overrides = {"channel.fading": fading, "traffic.holding_s": 2, "traffic.arrivals": "poisson"}
    result = short(scheduler, 4, [Probe("look", look, 0.377171)], **overrides)
    deployment, table = Deployment(result.scenario), WIMAX_MCS
    assert len(seen) == 11
    for cells, points_m, grants, gain, sinr, throughput_kbps in seen:
        if not fading:
            gain = deployment.gain(points_m)[:, :, None].repeat(8, axis=2)
        expected_kbps = np.zeros(len(cells))
        for user, k in np.argwhere(grants["share"]):
            share, power_mw, mcs = grants[user, k]
            others_mw = sum(
                grants[other, k]["share"] * grants[other, k]["power_mw"] * gain[user, cell, k]
                for other, cell in enumerate(cells)
                if cell != cells[user]
            )
            plain = power_mw * gain[user, cells[user], k] / (others_mw + deployment.noise_mw)
            assert sinr[user, k] == pytest.approx(plain, rel=1e-6)
            excess_db = 10 * math.log10(plain) - table[mcs - 1][0]
            success = expit(logit(0.9) * (1 + excess_db))
            expected_kbps[user] += share * 187.2 * table[mcs - 1][1] * success
        assert throughput_kbps == pytest.approx(expected_kbps, abs=0.05)


@pytest.mark.parametrize("arrivals", ["replacement", "poisson"])
def test_one_seed_gives_every_strategy_the_same_users_and_fading(arrivals):
    overrides = {"traffic.arrivals": arrivals, "traffic.holding_s": 3, "traffic.outage_s": 0.5}
    probe = Probe("gain", lambda now: {"user": now.user, "gain": now.gain[:, 0, 3]})
    first, *others = (short(s, 4, [probe], **overrides, **{"channel.fading": True}) for s in FEMTO)
    assert first.summary["outages"] > 0
    for other in others:
        both = first.traces["connections"].merge(
            other.traces["connections"], on="user", how="outer"
        )
        for column in ("x_m", "y_m", "arrival_s"):
            assert both[f"{column}_x"].equals(both[f"{column}_y"])
        done = both[(both["outcome_x"] == "completed") & (both["outcome_y"] == "completed")]
        assert len(done) > 20 and done["end_s_x"].equals(done["end_s_y"])
        gains = first.traces["gain"].merge(other.traces["gain"], on=["time_s", "user"])
        assert len(gains) > 100 and gains["gain_x"].equals(gains["gain_y"])


def test_a_run_repeats_exactly_and_leaves_nothing_behind():
    first = outcome(short("coraa"))
    assert outcome(short("coraa", seed=1))["unserved_pct"] != first["unserved_pct"]
    assert outcome(short("coraa")) == first


def test_a_starved_user_is_dropped_after_4_s_and_replaced_only_when_its_time_is_up():
    overrides = {**ONE_CELL, "traffic.users_per_cell": 1, "traffic.holding_s": 10}
    starved, served = (short(s, 200, **overrides) for s in (Silent, "im"))
    ends = starved.traces["connections"]
    assert ends["arrival_s"].equals(served.traces["connections"]["arrival_s"])
    dropped = ends[ends["outcome"] == "outage"]
    assert (dropped["end_s"] - dropped["arrival_s"]).tolist() == pytest.approx([4] * len(dropped))
    holding_s = served.traces["connections"].eval("end_s - arrival_s")
    assert starved.summary["outages"] == (holding_s > 4).sum() > 0
    assert starved.summary["unserved_pct"] == pytest.approx(100)
    assert starved.summary["mean_users"] == pytest.approx(holding_s.clip(upper=4).sum() / 200)


def test_one_good_moment_resets_the_outage_clock_but_not_the_unserved_time():
    class Blinking(CellScheduler):
        def schedule(self, cell):
            return cell.allocate(share=cell.now_s % 3 < 0.1)

    summary = short(Blinking, 30, **ONE_CELL, **STATIC, **{"traffic.users_per_cell": 1}).summary
    assert summary["outages"] == 0
    assert summary["unserved_pct"] == pytest.approx(100 * 29 / 30, abs=0.4)


@pytest.mark.parametrize("delay_ms", [0, 4, 10, 37])
def test_reports_are_averaged_and_late(delay_ms):
    heard = {}

    class Step(Silent):
        """Cell 1 switches on at 95 ms, and cell 0 notes what its user reports."""

        def timers(self):
            return [Timer(self.tick, 0.0005)]

        def tick(self, cell):
            if cell.index == 0:
                heard[cell.now_s] = cell.interference_mw[0, 0] / cell.mean_gain[0, 1]
            return cell.allocate(1.0, 1.0) if cell.index and cell.now_s > 0.095 else None

    layout = {"layout.columns": 2, "layout.rows": 1, "traffic.users_per_cell": 1}
    short(Step, 0.3, **layout, **STATIC, **{"cqi.delay_ms": delay_ms})
    for time_s, level in heard.items():
        reports = max(math.floor((time_s - delay_ms / 1e3) / 0.01) - 9, 0)
        assert level == pytest.approx(1 - 0.9**reports, abs=1e-9)


def test_the_backhaul_delays_and_loses_messages():
    delays_s = []

    class Chatty(Silent):
        def timers(self):
            return [Timer(lambda cell: cell.send((cell.index + 1) % 9, cell.now_s, 8), 0.01, 0.03)]

        def receive(self, cell, sender, message):
            assert sender == (cell.index - 1) % 9
            delays_s.append(cell.now_s - message)

    summary = short(Chatty, 10, backhaul={"delay_ms": 25, "loss": 0.3}).summary
    assert delays_s == pytest.approx([0.025] * len(delays_s))
    assert summary["messages_per_cell_s"] == pytest.approx(50, rel=0.02)
    assert summary["signalling_kbps_per_cell"] == pytest.approx(0.4, rel=0.02)
    assert len(delays_s) == pytest.approx(0.7 * 4500, rel=0.04)


def test_idle_cells_do_not_interfere():
    class OnlyTheFirst(CellScheduler):
        def schedule(self, cell):
            return cell.allocate(share=(cell.index == 0) / 8)

    users = short(OnlyTheFirst, 2, **STATIC).traces["users"]
    assert set(users.loc[users["cell"] == 0, "interference_mw"]) == {0}


@pytest.mark.parametrize("scheduler", FEMTO)
def test_schedulers_keep_to_changing_masks_and_budgets(scheduler):
    class Shuffling(NetworkStrategy):
        period_s = 0.3

        def plan(self, network):
            return Plan(network.rng.random((9, 8)) < 0.4, network.rng.uniform(0, 100, 9))

    def look(now):
        assert not now.sent_mw[~now.mask].any()
        return {"load": (now.sent_mw.sum(axis=1) / now.budget_mw).max()}

    result = run(
        "enterprise",
        Shuffling,
        overrides={"scheduler": scheduler, "duration_s": 3},
        probes=[Probe("look", look, 0.05)],
    )
    assert 0 < result.traces["look"]["load"].max() <= 1 + 1e-9


@pytest.mark.parametrize("users", [0, 30])
@pytest.mark.parametrize("scheduler", BUILT_IN)
def test_overload_and_empty_cells_are_ordinary_runs(scheduler, users):
    summary = short(scheduler, 2.5, **{"traffic.users_per_cell": users}).summary
    assert (summary["unserved_pct"] > 10) == (summary["throughput_mbps"] > 0) == (users > 0)


def test_traces_add_up_to_the_summary():
    result = short("im", 20.5, **{"traffic.holding_s": 10})
    network, cells, ends = (result.traces[name] for name in ("network", "cells", "connections"))
    weights = np.diff(network["time_s"], prepend=0)
    for column, key in [("users", "mean_users"), ("throughput_mbps", "throughput_mbps")]:
        assert np.average(network[column], weights=weights) == pytest.approx(result.summary[key])
    assert (
        cells["outages"].sum() == (ends["outcome"] == "outage").sum() == result.summary["outages"]
    )
    unserved_pct = 100 * (1 - ends["served_s"].sum() / (72 * 20.5))
    assert unserved_pct == pytest.approx(result.summary["unserved_pct"])


def test_the_warm_up_is_left_out():
    whole, late = short("im", 10), short("im", 10, warmup_s=6)
    tail = whole.traces["network"].tail(4)
    assert late.summary["mean_users"] == pytest.approx(tail["users"].mean())
    assert late.summary["outages"] == tail["outages"].sum() < whole.summary["outages"]


@pytest.mark.parametrize(
    ("answer", "rule"),
    [
        (lambda cell: cell.allocate(0.5), "subchannel 0: the shares of one subchannel"),
        (lambda cell: cell.allocate(-0.1), "user 0 in row 0, subchannel 0: a share"),
        (lambda cell: cell.allocate(0.1, np.nan, 1), "finite"),
        (lambda cell: cell.allocate(0.1, 50.0), "budget"),
        (lambda cell: cell.allocate(0.1, mcs=7), "MCS"),
        (lambda cell: cell.allocate(0.1)[:1], "cell.allocate"),
        (lambda cell: cell.gain.fill(0), "read-only"),
        (lambda cell: cell.mask.setflags(write=True), "WRITEABLE"),
        (lambda cell: cell.send(99, "hello"), "no cell 99"),
    ],
)
def test_a_broken_rule_names_the_strategy_the_time_and_the_cell(answer, rule):
    class Rogue(CellScheduler):
        def schedule(self, cell):
            return answer(cell) if len(cell.users) else None

    with pytest.raises(StrategyError, match=f"Rogue at 0.000000 s in cell 0: .*{rule}"):
        short(Rogue)


@pytest.mark.parametrize(("within_db", "mean_db", "p99_db"), [(30, 0.02, 0.3), (1000, 1e-6, 1e-6)])
def test_weak_interferers_lag_by_no_more_than_the_stated_error(within_db, mean_db, p99_db):
    def error(now):
        gain = now.gain[..., 0] * (np.arange(64) != now.cell[:, None])
        ratio = (now.interference_mw + now.noise_mw) / (gain @ now.sent_mw + now.noise_mw)
        return {"db": np.abs(10 * np.log10(ratio[now.grants["share"] > 0]))}

    overrides = {"layout": {"columns": 8, "rows": 8}, "channel.strong_within_db": within_db}
    errors_db = (
        short("auraa", 8, [Probe("error", error, 0.377)], **overrides)
        .traces["error"]
        .query("time_s > 1")["db"]
    )
    assert errors_db.mean() < mean_db and errors_db.quantile(0.99) < p99_db


def test_a_run_frees_its_state_when_it_ends():
    states = []
    short("im", 1, [Probe("look", lambda now: states.append(weakref.ref(now._state)) or {})])
    assert [state() for state in states] == [None]
