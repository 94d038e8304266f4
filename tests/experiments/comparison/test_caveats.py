import numpy as np
import pandas as pd
import pytest

from rrmsim.experiments import compare
from rrmsim.experiments.comparison.caveats import COUNTS_EVERYONE, caveats
from rrmsim.experiments.comparison.outcome import Comparison
from rrmsim.experiments.figures.labels import METRICS
from rrmsim.experiments.reports.charts import _Charts

KINDS = [
    {"flow": "voip"},
    {"flow": {"kind": "xr", "rate_mbps": 1, "frames_per_s": 30, "delay_budget_ms": 100}},
    {"flow": {"kind": "ftp", "files_per_s": 4, "file_bytes": 50_000}},
    {"flow": {"kind": "poisson", "packets_per_s": 50}},
    {"flow": "full-buffer"},
]
KEYS = {"duration_s": 2.5, "layout.cells": 1, "channel.fading": False, "traffic.classes": KINDS}


def fair(slot):
    return slot.rate_kbps / slot.average_kbps


def one_in_three(slot):
    return np.where(slot.user % 3 == 0, fair(slot), -np.inf)


def only_the_near(slot):
    mean_kbps = slot.rate_kbps.mean(axis=1, keepdims=True)
    return np.where(mean_kbps >= np.median(mean_kbps), slot.rate_kbps, -np.inf)


def no_files(slot):
    return np.where(slot.flow == 3, -np.inf, fair(slot))


def trickle(slot):
    """Maximum rate, with just enough for each user that none waits for a whole second."""
    due = (slot.number + 10 * slot.user) % 600 < 4
    return slot.rate_kbps * np.where(due, 1e6, np.isinf(slot.delay_budget_ms))


def comparison(schedulers, **options):
    options = {"replications": 5, "overrides": KEYS, "jobs": 1} | options
    return compare("lte-mixed", schedulers, **options)


@pytest.fixture(scope="module")
def cheated():
    return comparison(["proportional-fair", one_in_three, only_the_near, no_files, trickle])


def ranked_by(found, metric):
    ranked = Comparison(found.scenario, found._plan | {"metric": metric}, found._store)
    vars(ranked).update(means=found.means, differences=found.differences)  # They are the same.
    return ranked


def test_no_metric_is_won_by_serving_few(cheated):
    means, won = cheated.means.set_index(["metric", "scheduler"])["mean"].dropna(), set()
    for metric in means.index.unique("metric"):
        found = ranked_by(cheated, metric)
        finding, (ranking, paired) = found.finding(), found.tables().values()
        for cheater in ("one_in_three", "only_the_near", "no_files"):
            assert f"{cheater} starves" in finding and "best" not in finding
            gain = means[metric].get(cheater, np.nan) - means[metric]["proportional-fair"]
            won |= {metric} if METRICS[metric].better * gain > 0 else set()
        assert metric in COUNTS_EVERYONE or ranking["Line-up"][0] == "proportional-fair"
        assert paired["Verdict"].str.contains("starves").tolist() == [True, True, True, False]
    assert {"uncapped_mbps", "late_pct", "resource_use_pct", "cell_bps_hz"} <= won
    assert not won & {"geomean_kbps", "edge_bps_hz", "undelivered_pct", "starved_pct"}


def test_the_finding_and_the_figure_name_a_kind_of_flow(cheated):
    assert "no_files starves file flows" in cheated.finding()
    names = _Charts(cheated).ranking().axes[0].get_yticklabels()  # from the bottom up
    assert sum("starves" in name.get_text() for name in names[:-1]) == 3
    legend = _Charts(cheated).cdf("uncapped_kbps").legends[0].get_texts()
    assert "no_files (starves file flows)" in [text.get_text() for text in legend]


def test_a_trickle_is_no_starving_but_is_caught(cheated):
    finding = ranked_by(cheated, "uncapped_mbps").finding()
    assert "higher with trickle" in finding and "trickle starves" not in finding
    assert "trickle neglects users: against proportional-fair, unserved time came out" in finding


@pytest.mark.parametrize("metric", ["geomean_kbps", "starved_pct", "mains_power_w", "own_mw"])
@pytest.mark.parametrize("order", [1, -1])
def test_refusing_users_wins_nothing_where_some_are_out_of_range(order, metric):
    keys = {"layout": {"cells": 1, "site_distance_m": 4000}, "channel.fading": False}
    found = compare(
        "lte-full-buffer",
        ["proportional-fair", "fixed-cap(max_users=1)"][::order],
        overrides=keys | {"duration_s": 1.2, "traffic.demand_kbps": 10},
        metrics={"own_mw": lambda result: result.summary["mean_users"]},
        metric=metric,
        replications=6,
        jobs=1,
    )
    assert next(iter(found.tables().values()))["Line-up"][0] == "proportional-fair"
    assert ("proportional-fair starves" in found.finding()) == (order == -1)


def test_a_small_price_is_told_and_costs_no_place():
    keys = {"duration_s": 1, "layout.cells": 1, "channel.fading": False}

    def leaning(slot):
        return slot.rate_kbps**2 / slot.average_kbps

    found = compare(
        "lte-full-buffer",
        ["proportional-fair", leaning],
        overrides=keys,
        metric="cell_bps_hz",
        replications=5,
        jobs=1,
    )
    assert next(iter(found.tables().values()))["Line-up"][0] == "leaning"
    assert "But the gain of leaning has a price: against proportional-fair, " in found.finding()


@pytest.mark.parametrize(
    ("metric", "fifth"),
    [
        ("perceived_mbps", "5th-percentile file throughput (Mbit/s)"),
        ("delay_mean_ms", "5th-percentile file throughput (Mbit/s)"),
        ("uncapped_mbps", "5th-percentile file throughput (Mbit/s)"),
    ],
)
def test_a_mean_ranks_beside_the_worst_off(cheated, metric, fifth):
    ranking = next(iter(ranked_by(cheated, metric).tables().values()))
    assert {fifth, "Undelivered packets (%)"} <= set(ranking)


def test_a_baseline_that_starves_hides_neither_itself_nor_its_like():
    shares = {"a": [30, 31, 29], "b": [0, 0, 0], "c": [30, 29, 31], "d": [0, 9, 0], "e": [0, 1, 0]}
    runs = pd.DataFrame(shares).rename_axis(index="replication", columns="scheduler").stack()
    runs = runs.swaplevel().to_frame("starved_pct").assign(blocked_pct=0.0)
    found = caveats(runs, pd.Series(0.0, list(shares)), {name: name for name in shares})
    assert {name: caveat.what for name, caveat in found.items()} == {
        "a": "starves users",
        "c": "starves users",
        "d": "may starve users",
    }


def test_one_replication_tells_nothing_for_certain_but_gives_no_win():
    found = comparison([one_in_three, "proportional-fair"], replications=1, metric="mains_power_w")
    ranking = next(iter(found.tables().values()))
    assert ranking["Line-up"][1] == "one_in_three" and "may starve" in ranking["Caveat"][1]


def test_in_a_sweep_each_point_is_judged_by_itself():
    found = compare(
        "enterprise",
        ["round-robin", "demand-share"],
        overrides={"duration_s": 1.5, "layout.rows": 1, "traffic.holding_s": 1e9},
        sweep={"traffic.demand_kbps": [10, 2000]},
        metric="throughput_mbps",
        replications=4,
        jobs=1,
    )
    assert "demand-share starves users" in found.finding()
    assert next(iter(found.tables().values()))["Caveat"].tolist() == [
        "",
        "",
        *["", "starves users"] * 2,
    ]


def test_own_metrics_and_counters_keep_names_that_the_summary_has_taken():
    def counts(cell):
        cell.count("geomean_kbps", 0)
        return cell.allocate(cell.mask * (cell.users[:, None] == cell.users[0]))

    found = compare(
        "enterprise",
        ["round-robin", counts],
        overrides={"duration_s": 1.5, "layout.rows": 1, "traffic.holding_s": 1e9},
        metrics={"starved_pct": lambda result: 7},
        replications=2,
        jobs=1,
    )
    assert set(found.runs["starved_pct"]) == {7} and set(found.runs["geomean_kbps"]) == {0}
    assert "counts starves users" in found.finding()


def test_the_full_buffer_preset_drops_nobody_and_names_its_metric():
    keys = {"duration_s": 0.2, "layout.cells": 1, "traffic.demand_kbps": 1e6}
    found = compare("lte-full-buffer", ["max-rate"], overrides=keys, replications=1, jobs=1)
    assert found.metric == "geomean_kbps" and found.scenario.traffic.outage_s > 1e6
