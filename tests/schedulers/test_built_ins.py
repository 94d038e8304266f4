import pytest

import rrmsim.schedulers
from helpers import short
from rrmsim.experiments import check_strategy
from rrmsim.schedulers.registry import BUILT_IN, find


@pytest.mark.parametrize("users", [0, 30])
@pytest.mark.parametrize("scheduler", BUILT_IN)
def test_overload_and_empty_cells_are_ordinary_runs(scheduler, users):
    summary = short(scheduler, 2.5, **{"traffic.users_per_cell": users}).summary
    assert (summary["unserved_pct"] > 10) == (summary["throughput_mbps"] > 0) == (users > 0)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_strategies_pass_the_check(name):
    assert check_strategy(f"{name}(trials=2, period_s=1)" if name == "joint" else name) is None


def test_every_built_in_class_is_public():
    assert {find(name).__name__ for name in BUILT_IN} <= set(rrmsim.schedulers.__all__)
    assert rrmsim.schedulers.AuRaa is find("auraa")
