"""Each cell's totals since the start of the run, as an array [total, cell]."""

from collections.abc import Callable

import numpy as np
import simpy

from ....models.support.arrays import Floats
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from ..tables.cells import CELL_TOTALS, JUDGED
from .windows import Windows

TOTALS = (*CELL_TOTALS, "asleep_s", "mains_j")


class Ledger:
    """Without `windows`, demands are judged at each instant."""

    def __init__(
        self, env: simpy.Environment, network: RadioNetwork, air: AirInterface, window_us: int
    ) -> None:
        self._env, self._network, self._air, self.window_us = env, network, air, window_us
        self._cells = network.cells.state
        self.windows = Windows(self._cells, network.users) if window_us else None

    def integrate(self) -> None:
        self._air.integrate(0, len(self._cells))

    def close_window(self) -> None:
        self.integrate()
        if self.windows:
            self.windows.close(int(self._env.now))

    def so_far(self) -> Floats:
        """Those in `JUDGED` lack the open window."""
        self.integrate()
        cells, reference, now_us = self._cells, self._network.reference, int(self._env.now)
        # The totals are the last fields of a cell's record.
        totals = cells.view(float).reshape(len(cells), -1)[:, -len(CELL_TOTALS) :].T
        power = [reference.slept_s(now_us), reference.mains_j(cells["energy_mj"], now_us)]
        return np.concatenate([totals, power])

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
            self.windows.when_closed(int(self._env.now), complete)
        else:
            tell(totals)
