import math

import pytest

from helpers import STATIC, Silent, short
from rrmsim.schedulers import Timer


@pytest.mark.parametrize("delay_ms", [0, 4, 10, 37])
def test_reports_are_averaged_and_late(delay_ms):
    heard = {}

    class Step(Silent):
        """Cell 1 switches on at 95 ms, and cell 0 notes what its user reports."""

        def timers(self):
            return [Timer(self.tick, 0.0005)]

        def tick(self, cell):
            if cell.index == 0:
                heard[cell.now_s] = cell.interference_mw[0, 0] / cell.mean_gain[0, 1]
            return cell.allocate(1.0, 1.0) if cell.index and cell.now_s > 0.095 else None

    layout = {"layout.columns": 2, "layout.rows": 1, "traffic.users_per_cell": 1}
    short(Step, 0.3, **layout, **STATIC, **{"cqi.delay_ms": delay_ms})
    for time_s, level in heard.items():
        reports = max(math.floor((time_s - delay_ms / 1e3) / 0.01) - 9, 0)
        assert level == pytest.approx(1 - 0.9**reports, abs=1e-9)
