import math

import pytest

from helpers import INSTANT, ONE_CELL, STATIC, Silent, short
from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.schedulers import CellScheduler
from rrmsim.simulator import run


def outcome(result):
    return {key: value for key, value in result.summary.items() if not key.endswith("cpu_s")}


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


def test_a_starved_user_is_dropped_after_4_s_and_replaced_only_when_its_time_is_up():
    overrides = {**INSTANT, **ONE_CELL, "traffic.users_per_cell": 1, "traffic.holding_s": 10}
    starved, served = (short(s, 200, **overrides) for s in (Silent, "im"))
    ends = starved.traces["connections"]
    assert ends["arrival_s"].equals(served.traces["connections"]["arrival_s"])
    dropped = ends[ends["outcome"] == "outage"]
    assert (dropped["end_s"] - dropped["arrival_s"]).tolist() == pytest.approx([4] * len(dropped))
    holding_s = served.traces["connections"].eval("end_s - arrival_s")
    assert starved.summary["outages"] == (holding_s > 4).sum() > 0
    assert starved.summary["unserved_pct"] == pytest.approx(100)
    assert starved.summary["mean_users"] == pytest.approx(holding_s.clip(upper=4).sum() / 200)


def test_without_windows_one_good_moment_resets_the_outage_clock_but_not_the_unserved_time():
    class Blinking(CellScheduler):
        def schedule(self, cell):
            return cell.allocate(share=cell.now_s % 3 < 0.1)

    summary = short(
        Blinking, 30, **INSTANT, **ONE_CELL, **STATIC, **{"traffic.users_per_cell": 1}
    ).summary
    assert summary["outages"] == 0
    assert summary["unserved_pct"] == pytest.approx(100 * 29 / 30, abs=0.4)


def test_blocking_of_bulk_arrivals_follows_kaufman_and_roberts():
    erlangs, capacity = {1: 3.0, 4: 1.0}, 10
    busy = [1.0]
    for n in range(1, capacity + 1):
        busy.append(sum(a * size * busy[n - size] for size, a in erlangs.items() if size <= n) / n)
    overrides = {
        "duration_s": 300,
        "layout": {"columns": 1, "rows": 1},
        "cqi.period_ms": 1000,
        "traffic": {"arrivals": "poisson", "users_per_cell": 4, "holding_s": 1},
        "traffic.classes": [{"share": a, "bulk": n, "demand_kbps": n} for n, a in erlangs.items()],
        "probes.traces": ["connections"],
    }
    scheduler = f"round-robin(period_s=100)+fixed-cap(max_users={capacity})"
    ends = [
        run("enterprise", scheduler, seed=s, overrides=overrides).traces["connections"]
        for s in range(6)
    ]
    for size in erlangs:
        mean, ci95 = estimate(
            [(e[e["demand_kbps"] == size]["outcome"] == "blocked").mean() for e in ends]
        )
        expected = sum(busy[-size:]) / sum(busy)
        assert abs(mean - expected) < 1.5 * ci95 < 0.4 * expected
