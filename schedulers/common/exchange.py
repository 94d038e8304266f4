"""A value for each neighbour and subchannel, kept in step over a lossy backhaul."""

import math
from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.jit import bind, lean_kernel
from ..api.views import Cell

_VALUE_BITS = 10
_REFRESHES_MISSED = 2  # before a value lapses


class Update(NamedTuple):
    """The message. coRAA's HIIs carry power caps in it, and guard's carry prices."""

    subchannels: list[int]
    values: list[float]


class Exchange:
    """Write what to tell each [cell, subchannel] into `told`, and read what they told in `heard`.

    A value is sent when it has moved by `min_change_db`. Those that differ from the default are
    also repeated every `refresh_s`, and lapse without that, so a lost message does no lasting harm.
    """

    def __init__(self, cell: Cell, default: float, min_change_db: float, refresh_s: float) -> None:
        shape = len(cell.pilot_mw), len(cell.mask)
        self.told, self.heard, self._sent = (np.full(shape, default) for _ in range(3))
        self._heard_s, self._changed = np.zeros(shape), np.empty((self.told.size, 2), np.int64)
        self._default, self._refresh_s, self._due_s = default, refresh_s, refresh_s
        self._bits = _VALUE_BITS + math.ceil(math.log2(len(cell.mask)))
        min_ratio = 10 ** (min_change_db / 10)
        self._compare = bind(_compare, [self._sent, self.told, min_ratio, self._changed])

    def send(self, cell: Cell) -> None:
        if not (count := self._compare()):
            return
        updates: dict[int, Update] = {}
        for receiver, k in self._changed[:count].tolist():
            update = updates.get(receiver) or updates.setdefault(receiver, Update([], []))
            update.subchannels.append(k)
            update.values.append(self.told.item(receiver, k))
        for receiver, update in updates.items():
            cell.send(receiver, update, self._bits * len(update.values))

    def receive(self, cell: Cell, sender: int, update: Update) -> None:
        for k, value in zip(*update, strict=True):
            self.heard[sender, k], self._heard_s[sender, k] = value, cell.now_s

    def repeat(self) -> None:
        """Have the next `send` repeat all that differ from the default."""
        self._sent[self._sent != self._default] = np.nan

    def refresh(self, cell: Cell) -> bool:
        """Call this now and then. True if it was due, and so values may have lapsed."""
        if due := cell.now_s >= self._due_s:
            self._due_s = cell.now_s + self._refresh_s
            self.repeat()
            self.heard[self._heard_s < cell.now_s - _REFRESHES_MISSED * self._refresh_s] = (
                self._default
            )
        return due


@lean_kernel
def _compare(sent: Floats, told: Floats, min_ratio: float, changed: Ints) -> int:
    count = 0
    for cell in range(sent.shape[0]):
        for k in range(sent.shape[1]):
            old, new = sent[cell, k], told[cell, k]
            if not (old == new or (new < min_ratio * old and old < min_ratio * new)):
                sent[cell, k], changed[count, 0], changed[count, 1] = new, cell, k
                count += 1
    return count
