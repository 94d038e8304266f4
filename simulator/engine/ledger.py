"""Each cell's integrals and counts since the start of the run."""

from collections.abc import Callable

import numpy as np

from ...models.arrays import Floats
from . import air
from .connections import COUNTS, Connections
from .services import Services
from .state import State

TOTALS = (*air.TOTALS, *COUNTS, "messages", "message_bits", "asleep_s", "mains_j")
"""The rows of an array [total, cell]."""


class Ledger:
    def __init__(self, state: State, connections: Connections, services: Services) -> None:
        self._state, self._connections, self._services = state, connections, services

    def so_far(self) -> Floats:
        """[total, cell]. Those in `air.JUDGED` lack the open window."""
        services, cells = self._services, self._state.cells
        self._state.integrate_all(services.now_us)
        # The integrals are the last fields of a cell's record.
        integrals = cells.view(float).reshape(len(cells), -1)[:, -len(air.TOTALS) :].T
        pilots, now_us = self._state.pilots, services.now_us
        power = [pilots.slept_s(now_us), pilots.mains_j(cells["energy_mj"], now_us)]
        messages = [services.messages, services.message_bits]
        return np.concatenate([integrals, self._connections.counts, messages, power])

    def peek(self) -> Floats:
        """`so_far`, without splitting the sums, which would change their rounding."""
        live = self._state.cells, self._state.seats.users
        kept, totals = [array.copy() for array in live], self.so_far()
        for array, old in zip(live, kept, strict=True):
            array[...] = old
        return totals

    def when_judged(self, tell: Callable[[Floats], None]) -> None:
        """`tell` gets the exact totals up to the present, as soon as they are known."""
        totals = self.so_far()

        def complete(judged: Floats) -> None:
            totals[: len(air.JUDGED)] += judged
            tell(totals)

        if self._state.windows:
            self._state.windows.when_closed(self._services.now_us, complete)
        else:
            tell(totals)
