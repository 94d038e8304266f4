"""Each cell's totals as an array [total, cell], and their traces `network` and `cells`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ....models.support.arrays import Floats, Ints
from ...results.causes import by_cause
from ...results.traces import Trace
from ..clock import US_PER_S
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from ..tables.cells import CELL_TOTALS, CONNECTION_COUNTS, JUDGED, Cells, totals_of
from .windows import Windows

TOTALS = (*CELL_TOTALS, "asleep_s", "mains_j")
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
    ("uplink_mbps", "uplink_kbit", 1e3),
    *((users, total, 1) for users, total in zip(by_cause("users"), by_cause("s"), strict=True)),
)
_COUNTED = (*CONNECTION_COUNTS, "messages")
_COLUMNS = (*(column for column, _, _ in _MEANS), *_COUNTED)
_MEAN_ROWS = np.array([TOTALS.index(total) for _, total, _ in _MEANS])
_COUNT_ROWS = np.array([TOTALS.index(name) for name in _COUNTED])
_UNITS = np.array([[units] for _, _, units in _MEANS])


class Ledger:
    """Without `windows`, demands are judged at each instant."""

    def __init__(self, network: RadioNetwork, air: AirInterface, window_us: int) -> None:
        self._network, self._air, self.window_us = network, air, window_us
        self._cells, self._totals = network.cells.state, totals_of(network.cells.state)
        by_flow = air.queues is not None
        self.windows = Windows(self._cells, network.users, by_flow) if window_us else None

    def integrate(self) -> None:
        self._air.integrate(0, len(self._cells))

    def close_window(self) -> None:
        self.integrate()
        if queues := self._air.queues:
            queues.judge(self._network.users.indices)
        if self.windows:
            self.windows.close(self._network.now_us)

    def so_far(self) -> Floats:
        """Those in `JUDGED` lack the open window."""
        self.integrate()
        cells, reference, now_us = self._cells, self._network.reference, self._network.now_us
        power = [reference.slept_s(now_us), reference.mains_j(cells["energy_mj"], now_us)]
        return np.concatenate([self._totals, power])

    def peek(self) -> Floats:
        """`so_far`, without splitting the sums, which would change their rounding."""
        live = self._cells, self._network.users.columns.state
        kept, totals = [array.copy() for array in live], self.so_far()
        for array, old in zip(live, kept, strict=True):
            array[...] = old
        return totals

    def when_judged(self, tell: Callable[[Floats], None]) -> None:
        """`tell` gets the exact totals up to the present, as soon as they are known."""
        totals = self.so_far()

        def complete(judged: Floats) -> None:
            totals[: len(JUDGED)] += judged
            tell(totals)

        if self.windows:
            self.windows.when_closed(self._network.now_us, complete)
        else:
            tell(totals)

    def when_caused(self, tell: Callable[[Ints], None]) -> None:
        """`tell` gets the present cause of each connected user, as soon as that is known."""
        users = self._network.users
        if self.windows and self.windows.closed_us < self._network.now_us:
            self.windows.when_caused(users.columns.id[users.indices], tell)
        else:
            tell(users.columns.state["cause"][users.indices])


class Meters:
    """Means and counts over each interval. A sample's rows wait for the verdicts of its window."""

    def __init__(
        self, cells: Cells, ledger: Ledger, traces: Mapping[str, Trace], has_uplink: bool
    ) -> None:
        self._table, self._ledger, self._has_uplink = cells, ledger, has_uplink
        self._network, self._cells = traces.get("network"), traces.get("cells")
        self._last_us, self._last = 0, ledger.so_far()

    def sample(self, now_us: int) -> None:
        held = {name: self._table.state[name].copy() for name in ("subchannels", "budget_mw")}
        self._ledger.when_judged(lambda totals: self._write(now_us, totals, held))

    def _write(self, now_us: int, totals: Floats, held: dict[str, Any]) -> None:
        since, interval_s = totals - self._last, (now_us - self._last_us) / US_PER_S
        self._last_us, self._last = now_us, totals
        when, cells = {"time_s": now_us / US_PER_S}, totals.shape[1]
        if self._network:
            columns = self._means_and_counts(since.sum(axis=1, keepdims=True), interval_s)
            columns["cell_outage"] /= cells
            self._network.add(when | columns)
        if self._cells:
            columns = self._means_and_counts(since, interval_s)
            self._cells.add(when | {"cell": np.arange(cells)} | columns | held)

    def _means_and_counts(self, totals: Floats, interval_s: float) -> dict[str, Any]:
        means, counts = totals[_MEAN_ROWS] / (_UNITS * interval_s), totals[_COUNT_ROWS]
        columns = dict(zip(_COLUMNS, [*means, *counts.astype(np.int64)], strict=True))
        if not self._has_uplink:
            del columns["uplink_mbps"]
        return columns
