"""The traces `network` and `cells`: means and counts over each interval."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....models.support.arrays import Floats
from ...results.traces import Trace
from ..clock import US_PER_S
from ..tables.cells import CONNECTION_COUNTS, Cells
from .ledger import TOTALS, Ledger

# Each mean over the interval: its column, its total, and the total's units in one of its own.
_MEANS = (
    ("users", "user_s", 1),
    ("offered_users", "offered_s", 1),
    ("unserved_users", "unserved_s", 1),
    ("cell_outage", "congested_s", 1),
    ("throughput_mbps", "delivered_kbit", 1e3),
    ("uncapped_mbps", "uncapped_kbit", 1e3),
    ("power_mw", "energy_mj", 1),
    ("mains_power_w", "mains_j", 1),
    ("asleep", "asleep_s", 1),
)
_COUNTED = (*CONNECTION_COUNTS, "messages")
_COLUMNS = (*(column for column, _, _ in _MEANS), *_COUNTED)
_MEAN_ROWS = np.array([TOTALS.index(total) for _, total, _ in _MEANS])
_COUNT_ROWS = np.array([TOTALS.index(name) for name in _COUNTED])
_UNITS = np.array([[units] for _, _, units in _MEANS])


class Meters:
    """A sample's rows are written once the window that it falls in has been judged."""

    def __init__(self, cells: Cells, ledger: Ledger, traces: Mapping[str, Trace]) -> None:
        self._table, self._ledger = cells, ledger
        self._network, self._cells = traces.get("network"), traces.get("cells")
        self._last_us, self._last = 0, ledger.so_far()

    def sample(self, now_us: int) -> None:
        own = self._table
        held = {"subchannels": own.mask.sum(axis=1), "budget_mw": own.state["budget_mw"].copy()}
        self._ledger.when_judged(lambda totals: self._write(now_us, totals, held))

    def _write(self, now_us: int, totals: Floats, held: dict[str, Any]) -> None:
        since, interval_s = totals - self._last, (now_us - self._last_us) / US_PER_S
        self._last_us, self._last = now_us, totals
        when, cells = {"time_s": now_us / US_PER_S}, totals.shape[1]
        if self._network:
            columns = _means_and_counts(since.sum(axis=1, keepdims=True), interval_s)
            columns["cell_outage"] /= cells
            self._network.add(when | columns)
        if self._cells:
            self._cells.add(
                when | {"cell": np.arange(cells)} | _means_and_counts(since, interval_s) | held
            )


def _means_and_counts(totals: Floats, interval_s: float) -> dict[str, Any]:
    means = totals[_MEAN_ROWS] / (_UNITS * interval_s)
    return dict(zip(_COLUMNS, [*means, *totals[_COUNT_ROWS].astype(np.int64)], strict=True))
