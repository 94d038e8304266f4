import warnings

import numpy as np
import pytest

from helpers import FEMTO, short
from rrmsim.schedulers import CellScheduler, NetworkStrategy, Plan
from rrmsim.simulator import Probe, ScenarioWarning, StrategyError, run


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
        (lambda cell: cell.send(0, 1, bits=-8), "-8 bits"),
        (lambda cell: cell.count("x", np.nan), "counter .x."),
        (lambda cell: cell.count("x", "many"), "counter .x."),
        (lambda cell: cell.colour(0), "colours is 0"),
    ],
)
def test_a_broken_rule_names_the_strategy_the_time_and_the_cell(answer, rule):
    class Rogue(CellScheduler):
        def schedule(self, cell):
            return answer(cell) if len(cell.users) else None

    with pytest.raises(StrategyError, match=f"Rogue at 0.000000 s in cell 0: .*{rule}"):
        short(Rogue)


def test_stacked_strategies_act_in_order_on_what_the_earlier_left():
    def shape(network, period_s=0.25):
        return Plan(power_limit_mw=[40, 20, 10, 10, 0, 0, 0, 0])

    def halve(network, period_s=0.5):
        return Plan(budget_mw=[cell.budget_mw / 2 for cell in network.cells])

    def narrow(network, period_s=0.5):
        return Plan(mask=network.cells[0].mask & (np.arange(8) > 0))

    def look(network, period_s=1.0):
        seen.append(network.cells[4].power_limit_mw.tolist())

    seen = []
    summary = short(["round-robin", shape, halve, narrow, look], 2.5).summary
    assert seen == [[0, 20, 10, 10, 0, 0, 0, 0]] * 2
    assert summary["strategies"]["network_2"]["name"] == "halve"
    with pytest.raises(StrategyError, match=r"strategy <lambda> at 1\.0"):
        short([shape, lambda network: 3], 2)


def test_a_forgotten_return_is_pointed_out():
    def forgetful(cell):
        cell.allocate(cell.mask / len(cell.users))

    with pytest.warns(ScenarioWarning, match="forgetful never returned an allocation"):
        short(forgetful, 1)
    with warnings.catch_warnings(action="error", category=ScenarioWarning):
        short(forgetful, 1, **{"traffic.users_per_cell": 0})
        short("central", 0.1, **{"traffic.users_per_cell": 1})
