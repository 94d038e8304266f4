from pathlib import Path

import numpy as np
import pytest

from rrmsim.experiments import check_strategy
from rrmsim.schedulers import CellScheduler, SlotPlan
from rrmsim.simulator import StrategyError


def test_the_template_is_short_and_passes_the_check(rrmsim):
    rrmsim("new", "scheduler", "mine.py")
    assert len(Path("mine.py").read_text().splitlines()) <= 40
    assert check_strategy("mine.py") is None


def test_the_check_names_the_case_that_fails():
    class Unguarded(CellScheduler):
        def schedule(self, cell):
            return cell.allocate(1 / len(cell.users))

    rng = np.random.default_rng(0)
    for strategy, message in [
        (Unguarded, "no users.*ZeroDivisionError"),
        (lambda cell: cell.allocate(1 / len(cell.users)), "tight masks.*mask"),
        (lambda cell: cell.allocate(rng.random() / 99), "two results"),
    ]:
        with pytest.raises(StrategyError, match=message):
            check_strategy(strategy)


def test_the_template_of_a_plan_passes_the_check(rrmsim):
    rrmsim("new", "slot-plan", "mine.py")
    assert check_strategy("mine.py") is None


def test_the_check_finds_a_plan_that_takes_its_budget_for_granted():
    with pytest.raises(StrategyError, match=r"out of reach.*over the budget"):
        check_strategy(lambda slot: SlotPlan(1.0, power_mw=1.0))
