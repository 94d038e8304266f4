import numpy as np
import pytest

from helpers import FEMTO, short
from rrmsim.schedulers import CellScheduler, NetworkStrategy, Plan
from rrmsim.simulator import Probe, StrategyError, run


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
