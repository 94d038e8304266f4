"""A plan may leave a cell no power at all."""

import numpy as np
import pytest

from helpers import needs, short
from rrmsim.schedulers import NetworkStrategy, Plan
from rrmsim.schedulers.loading.catalogue import BUILT_IN

OTHERS = np.arange(3) > 0
KEYS = {"layout.rows": 1, "traffic.users_per_cell": 2, "probes.period_s": 0.1}


class Off(NetworkStrategy):
    period_s = 0.1

    def plan(self, network):
        return Plan(budget_mw=network.nominal_power_mw * OTHERS)


@pytest.mark.parametrize("mode", ["fluid", "slots"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_it_breaks_no_later_strategy(name, mode):
    later = name if "network." not in BUILT_IN[name] else f"{name}(period_s=0.1)"
    first = [] if BUILT_IN[name].startswith(("cell.", "slot.")) else ["proportional-fair"]
    result = short([*first, Off, later], 0.3, **KEYS | {"mode": mode} | needs(name))
    last = result.traces["cells"].query("time_s > 0.25")
    assert (last.power_mw <= last.budget_mw + 1e-9).all() and last.uncapped_mbps.sum() > 0


def test_power_balancing_does_not_climb_up_from_nothing():
    result = short(["demand-share", Off(period_s=0.25), "power-balance(period_s=0.1)"], 0.4, **KEYS)
    assert result.traces["cells"].query("cell == 0").budget_mw.iloc[-1] > 49
