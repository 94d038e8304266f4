import pytest

from rrmsim.experiments import compare
from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.simulator import InputError

SHORT = {"duration_s": 3, "layout.rows": 1}


def test_replications_are_added_until_the_precision_is_met():
    found = compare("enterprise", ["im"], replications=2, precision=2.5, overrides=SHORT, jobs=1)
    ci95, n = found.means.query("metric == 'unserved_pct'")[["ci95", "n"]].iloc[0]
    assert ci95 <= 2.5 < estimate(found.runs["unserved_pct"][:5]).ci95 and n > 5


def test_a_sweep_that_changes_nothing_is_refused():
    with pytest.raises(InputError, match="changes no run"):
        compare("enterprise", ["auraa(margin_db=2)"], sweep={"strategy.auraa.margin_db": [1, 3]})


def test_the_metric_does_not_follow_a_flow_that_nobody_has():
    user = {"x_m": 5, "y_m": 5, "flow": "full-buffer"}
    traffic = {"users_per_cell": 0, "flow": "voip", "fixed_users": [user]}
    keys = {"mode": "slots", "duration_s": 0.05, "traffic": traffic}
    found = compare("enterprise", ["max-rate"], overrides=keys, replications=2, jobs=1)
    assert found.metric == "unserved_pct"
