"""A value for each nearby cell and subchannel, kept in step over a lossy backhaul."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Bools, Floats, Ints, check_shape
from ...models.support.jit import bind, lean_kernel
from ..api.views import Cell

_VALUE_BITS = 10
_REFRESHES_MISSED = 2  # before a value lapses


class Update(NamedTuple):
    """The message. coRAA's HIIs carry power caps in it, and guard's carry prices."""

    subchannels: list[int]
    values: list[float]


class Exchange:
    """Write what to tell each [nearby cell, subchannel] into `told`.

    `heard[subchannel]` is what `combine` makes of the default and all that other cells have told.
    A value is sent when it has moved by `min_change_db`. Those that differ from the default are
    also repeated every `refresh_s`, and lapse without that, so a lost message does no lasting harm.
    """

    def __init__(
        self, cell: Cell, default: float, combine: Callable[[Iterable[float]], float],
        min_change_db: float, refresh_s: float,
    ) -> None:  # fmt: skip
        self._default, self._combine, subchannels = default, combine, len(cell.mask)
        self._min_ratio = 10 ** (min_change_db / 10)
        self._refresh_s = self._due_s = refresh_s
        self._bits = _VALUE_BITS + math.ceil(math.log2(subchannels))
        self.heard: Floats = np.full(subchannels, default)
        self._values: list[dict[int, float]] = [{} for _ in cell.mask]  # by sender
        self._heard_s: dict[tuple[int, int], float] = {}  # by sender and subchannel
        self._receivers: Ints = np.zeros(0, np.int64)
        self._told, self._sent = np.zeros((2, 0, subchannels))
        self.follow(self._receivers)

    def follow(self, nearby: Ints) -> None:
        """Make `told` a new array for these cells. Any others will be told the default."""
        old, told, sent = self._receivers, self._told, self._sent
        if not (len(old) and np.array_equal(old, nearby)):
            owed = np.setdiff1d(old[(sent != self._default).any(axis=1)], nearby, True)
            self._receivers = np.append(nearby, owed)
            shape = len(self._receivers), len(self.heard)
            self._told, self._sent = np.full((2, *shape), self._default)
            _, rows, old_rows = np.intersect1d(self._receivers, old, True, return_indices=True)
            self._told[rows], self._sent[rows] = told[old_rows], sent[old_rows]
            self._told[len(nearby) :] = self._default
            self._changed = np.empty(self._told.size, np.int32)
            self._compare = bind(_compare, [self._sent, self._told, self._min_ratio, self._changed])
        self.told = self._told[: len(nearby)]

    def send(self, cell: Cell) -> None:
        if not (count := self._compare()):
            return
        updates: dict[int, Update] = {}
        for entry in self._changed[:count].tolist():
            row, k = divmod(entry, len(self.heard))
            update = updates.get(row) or updates.setdefault(row, Update([], []))
            update.subchannels.append(k)
            update.values.append(self._told.item(entry))
        for row, update in updates.items():
            cell.send(self._receivers.item(row), update, self._bits * len(update.values))

    def receive(self, cell: Cell, sender: int, update: Update) -> None:
        now_s = cell.now_s
        for k, value in zip(*update, strict=True):
            self._values[k][sender], self._heard_s[sender, k] = value, now_s
            self.heard[k] = self._combine(self._values[k].values())

    def repeat(self) -> None:
        """Have the next `send` repeat all that differ from the default."""
        self._sent[self._sent != self._default] = np.nan

    def refresh(self, cell: Cell) -> bool:
        """Call this now and then. True if it was due, and so values may have lapsed."""
        if due := cell.now_s >= self._due_s:
            self._due_s = cell.now_s + self._refresh_s
            self.repeat()
            self._forget(cell.now_s - _REFRESHES_MISSED * self._refresh_s)
        return due

    def _forget(self, before_s: float) -> None:
        for sender, k in [key for key, time_s in self._heard_s.items() if time_s < before_s]:
            del self._heard_s[sender, k], self._values[k][sender]
            self.heard[k] = self._combine([self._default, *self._values[k].values()])


def checked_nearby(cell: Cell) -> tuple[Ints, Floats, Bools]:
    """The nearby cells, the users' gains from them and their bands, known to fit the kernels."""
    nearby, gain = cell.nearby, cell.nearby_gain
    check_shape("mean_gain", gain, (len(cell.users), len(nearby)))
    check_shape("bands", cell.bands, (len(cell.pilot_mw), len(cell.mask)))
    return nearby, gain, cell.bands[nearby]


@lean_kernel
def _compare(sent: Floats, told: Floats, min_ratio: float, changed: Ints) -> int:
    """Lists the flat indices of the values that are to be sent. Gives their number."""
    count = 0
    for row in range(sent.shape[0]):
        for k in range(sent.shape[1]):
            old, new = sent[row, k], told[row, k]
            if not (old == new or (new < min_ratio * old and old < min_ratio * new)):
                sent[row, k], changed[count] = new, row * sent.shape[1] + k
                count += 1
    return count
