"""Telling neighbours only what has changed."""

import numpy as np

from ..models.arrays import Floats, Ints, bind, lean_kernel


class Announcer:
    """Write the values for each [cell, subchannel] into `present`, and ask for the `news`."""

    def __init__(self, shape: tuple[int, int], default: float, min_change_db: float) -> None:
        self.present, self._sent = np.full(shape, default), np.full(shape, default)
        self._default, self._changed = default, np.empty((self.present.size, 2), np.int64)
        min_ratio = 10 ** (min_change_db / 10)
        self._compare = bind(_compare, [self._sent, self.present, min_ratio, self._changed])

    def news(self) -> dict[int, tuple[list[int], list[float]]]:
        """For each receiver, the subchannels and values that have moved far enough to be sent."""
        found: dict[int, tuple[list[int], list[float]]] = {}
        if count := self._compare():
            for receiver, k in self._changed[:count].tolist():
                subchannels, values = found.setdefault(receiver, ([], []))
                subchannels.append(k)
                values.append(self.present.item(receiver, k))
        return found

    def repeat(self) -> None:
        """Make all that stands news again, in case a message was lost."""
        self._sent[self._sent != self._default] = np.nan


@lean_kernel
def _compare(sent: Floats, present: Floats, min_ratio: float, changed: Ints) -> int:
    count = 0
    for cell in range(sent.shape[0]):
        for k in range(sent.shape[1]):
            old, new = sent[cell, k], present[cell, k]
            if not (old == new or (new < min_ratio * old and old < min_ratio * new)):
                sent[cell, k], changed[count, 0], changed[count, 1] = new, cell, k
                count += 1
    return count
