import numpy as np
import pytest
from hypothesis import given, strategies as st

from helpers import STATIC
from rrmsim.schedulers import NetworkStrategy, Plan
from rrmsim.schedulers.common.forecast import Forecast, Outlook
from rrmsim.simulator import run

SMALL = {"layout": {"columns": 3, "rows": 2}, "duration_s": 7, "traffic.users_per_cell": 8} | STATIC


class Foreteller(NetworkStrategy):
    """Says what a change will do, makes it, and then looks at what the cells grant."""

    period_s = 3.0

    def start(self, network):
        self.foretold = None

    def plan(self, network):
        self.granted = np.array([c.allocation["share"].sum() / c.mask.sum() for c in network.cells])
        if self.foretold:
            return None
        self.before = self.granted
        self.foretold, plan = self.change(network, Forecast(network))
        return plan


class Sleeper(Foreteller):
    def change(self, network, forecast):
        on, serving = np.arange(6) != 1, forecast.now.serving
        serving = np.where(on[serving], serving, (forecast.gain * on).argmax(axis=1))
        return forecast.after(serving), Plan(asleep=~on)


class Whisperer(Foreteller):
    def change(self, network, forecast):
        factor = np.array([1, 0.1, 2, 1, 1, 1])
        limit_mw = forecast.limit_mw * factor[:, None]
        return forecast.after(limit_mw=limit_mw), Plan(power_limit_mw=limit_mw)


@pytest.mark.parametrize("change", [Sleeper, Whisperer])
@pytest.mark.parametrize("margin_db", [0.5, 2])
def test_the_engine_does_what_was_foretold(change, margin_db):
    scheme = [f"demand-share(margin_db={margin_db})", change]
    (seer,) = run("hotspot", scheme, overrides=SMALL).strategies["network"]
    moved = np.abs(seer.granted - seer.before).max()
    assert np.abs(seer.foretold.load - seer.granted).max() < moved / 4


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0.01, 1.5) | st.just(np.inf)), max_size=12))
def test_cells_leave_out_the_costliest(users):
    serving, need = np.array([u[0] for u in users], int), np.array([u[1] for u in users])
    room, expected = [1.0] * 3, np.ones(len(users))
    for user in np.argsort(need, kind="stable"):
        if need[user] <= 1:
            taken = min(need[user], room[serving[user]])
            room[serving[user]] -= taken
            expected[user] = 1 - taken / need[user]
    assert Outlook(serving, need, None, None).left_out() == pytest.approx(expected, abs=1e-9)
