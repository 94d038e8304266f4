"""Network strategies together, over sleeping cells, small cells and packets."""

import numpy as np
import pytest

from helpers import STATIC, short
from rrmsim.schedulers import Network, NetworkStrategy, Plan, Sleep
from rrmsim.simulator import run

BY_REPORTS = ["fixed-reuse", "dra", "power-balance", "dra-power", "load-balance", "sleep"]
OTHERS = [*BY_REPORTS, "joint(trials=1)", "central"]


class Blinking(NetworkStrategy):
    """Half of the cells sleep, then all, and then none."""

    period_s = 0.6

    def plan(self, network):
        return Plan(asleep=[np.arange(9) % 2 == 0, True, False][min(int(network.now_s), 2)])


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("name", OTHERS)
def test_cells_may_sleep_under_any_strategy(name, first):
    scheme = ["demand-share", *([name, Blinking] if first else [Blinking, name])]
    keys = {"traffic.users_per_cell": 1, "traffic.holding_s": 0.5, "energy.wake_s": 0.2}
    network = short(scheme, 4, **keys).traces["network"]
    assert network["asleep"].max() > 7 and network["throughput_mbps"].iloc[-1] > 0


@pytest.mark.parametrize("name", [name for name in OTHERS if name != "sleep"])
def test_sleep_saves_power_before_and_after_any_other(name):
    keys = STATIC | {"traffic.users_per_cell": 1, "traffic.demand_kbps": 20}
    for scheme in ([name, Sleep], [Sleep, name]):
        summary = short(["demand-share", *scheme], 2, **keys).summary
        assert summary["asleep_pct"] > 10 and summary["throughput_mbps"] > 0


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("stadium", {"layout.band": [0, 0.6], "tiers.pico.band": [0.6, 1]}),
        ("lte-macro", {"traffic.users_per_cell": 2}),
    ],
)
def test_all_stack_on_small_cells_and_in_slots_without_true_gains(preset, keys, monkeypatch):
    monkeypatch.delattr(Network, "sound")
    scheme = "dra-power+load-balance+sleep"
    summary = run(preset, scheme, overrides=keys | {"duration_s": 2.2}).summary
    assert summary["asleep_pct"] > 0 < summary["handovers"] and summary["throughput_mbps"] > 0
