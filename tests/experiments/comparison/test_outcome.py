import numpy as np
import pytest
from scipy import stats

from rrmsim.experiments import compare, load_comparison
from rrmsim.simulator import InputError, Probe, ScenarioWarning, run

KEYS = {"duration_s": 1, "layout.rows": 1}


def counting(cell):
    cell.count("calls")
    cell.count("seed", 0.5)
    return cell.allocate(cell.mask / len(cell.users))


def far(now):
    return {"x_m": now.point_m[:, 0].max()}


def test_own_metrics_and_counters_are_averaged_and_paired_in_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("rrmsim.experiments.side_by_side.write_report", lambda *_, **__: None)
    metrics = {
        "far_m": lambda result: result.traces["far"]["x_m"].mean(),
        "sinr_db": lambda result: result.traces["users"]["sinr_db"].median(),
        "objects": lambda result: len(result.strategies["cell"]),
    }
    options = {"overrides": KEYS, "probes": [Probe("far", far)]}
    schemes = ["im", [counting, "admit-all"]]
    compare(
        "enterprise",
        schemes,
        labels=["A", "B"],
        replications=3,
        metrics=metrics,
        metric="calls",
        jobs=2,
        out=tmp_path,
        **options,
    )
    found = load_comparison(tmp_path)
    alone = [[run("enterprise", each, seed=s, **options) for s in range(3)] for each in schemes]
    means, paired = (t.set_index(["scheduler", "metric"]) for t in (found.means, found.differences))
    for name, metric in metrics.items():
        assert means["mean"]["B", name] == pytest.approx(np.mean([metric(r) for r in alone[1]]))
    sinr_db = [[metrics["sinr_db"](result) for result in runs] for runs in alone]
    low, high = stats.ttest_rel(sinr_db[1], sinr_db[0]).confidence_interval()
    assert paired["ci95"]["B", "sinr_db"] == pytest.approx((high - low) / 2)
    calls = np.mean([result.summary["counters"]["calls"] for result in alone[1]])
    assert means["mean"]["A", "calls"] == 0 < calls == paired["mean"]["B", "calls"]
    assert means["mean"]["B", "counters.seed"] == pytest.approx(calls / 2)
    assert found.runs["seed"].tolist() == [0, 1, 2] * 2 and "higher with B" in found.finding()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": ["A", "B"]}, "one label for each"),
        ({"metric": "unserved"}, "did you mean 'unserved_pct'"),
        ({"metrics": {"cpu_s": len}}, "taken"),
        ({"metrics": {"a": 3}}, "a function"),
        ({"metrics": [len]}, "dictionary"),
        ({"probes": [Probe("users", far)]}, "a name of its own"),
    ],
)
def test_wrong_options_are_refused_before_any_run(options, message):
    with pytest.raises(InputError, match=message):
        compare("enterprise", ["im"], **options)


@pytest.mark.parametrize(
    ("metric", "message"), [(lambda r: r.summary["x"], "m: KeyError"), (repr, "not a str")]
)
def test_a_failing_metric_is_named(metric, message):
    found = compare(
        "enterprise", ["im"], replications=1, overrides=KEYS, metrics={"m": metric}, jobs=1
    )
    assert message in found.failures["error"][0] and "no finding" in repr(found)


def test_a_runs_warning_reaches_the_caller():
    with pytest.warns(ScenarioWarning, match="never returned"):
        compare("enterprise", [lambda cell: None], replications=1, overrides=KEYS, jobs=1)


def test_probes_that_no_metric_reads_are_pointed_out():
    with pytest.warns(ScenarioWarning, match="need metrics"):
        compare(
            "enterprise", ["im"], replications=1, overrides=KEYS, probes=[Probe("p", far)], jobs=1
        )


def test_an_open_verdict_says_how_many_more_replications_it_needs():
    values = {"im": [5, 5, 5, 5], "nlm": [5, 5, 5, 5], "random": [4, 6, 6, 8]}
    metrics = {"lag_ms": lambda r: values[r.summary["scheduler"]][r.summary["seed"]]}
    found = compare(
        "enterprise",
        [*values],
        replications=4,
        overrides=KEYS,
        metrics=metrics,
        metric="lag_ms",
        jobs=1,
    )
    # A difference of 1 with a spread of 1.63 needs 23 pairs for a power of 80 %.
    assert found.finding() == (
        "Against 5.000 ± 0.000 ms with im, lag came out just the same with nlm, and not "
        "significantly different with random (about 19 more replications would tell)."
    )
    assert list(found.tables().values())[1]["More replications needed"].tolist() == ["", "about 19"]
