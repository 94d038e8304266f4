import numpy as np
import pytest

from helpers import short
from rrmsim.simulator import run


def outcome(result):
    return {key: value for key, value in result.summary.items() if not key.endswith("cpu_s")}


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


def test_fairness_leaves_the_warm_up_out():
    """One user has the cell to itself, and then shares it equally with seven."""
    group = {"users": 7, "path_m": [[12, 5]], "speed_mps": 1, "start_s": 2}
    traffic = {"users_per_cell": 0, "holding_s": 1e9, "groups": [group]}
    traffic["fixed_users"] = [{"x_m": 12, "y_m": 5}]
    overrides = {"duration_s": 4, "warmup_s": 3, "layout": {"rows": 1, "columns": 1}}
    summary = run("enterprise", "round-robin", overrides=overrides | {"traffic": traffic}).summary
    assert summary["jain_fairness"] == pytest.approx(1)
    assert summary["p5_throughput_kbps"] == pytest.approx(1e3 * summary["uncapped_mbps"] / 8, 0.01)
