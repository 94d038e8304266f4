"""Round robin: a cell deals its subchannels to the users that have data, as cards are dealt."""

import numpy as np

from ...models.arrays import Floats, Ints, index, kernel
from ..slot import SlotArrays


@kernel
def round_robin(slot: SlotArrays) -> Floats:
    """Minus the places by which a user stands behind the one whose turn it is."""
    place, circle, usable = _circles(slot)
    priority, turn = np.empty(slot.rate_kbps.shape), slot.number[0, 0] * usable.sum(axis=1) % circle
    for user in range(len(priority)):
        cell = index(slot.cell[user, 0])
        behind = place[user] - turn[cell]
        for k in range(slot.rate_kbps.shape[1]):
            behind += circle[cell] * (behind < 0)
            priority[user, k] = -behind
            behind -= usable[cell, k]
    return priority


@kernel
def _circles(slot: SlotArrays) -> tuple[Ints, Ints, Ints]:
    """Each user's place among those that wait, their number in each cell, and what they can use."""
    (users, subchannels), cells = slot.rate_kbps.shape, slot.cell.max() + 1
    place, circle = np.zeros(users, np.int64), np.zeros(cells, np.int64)
    usable = np.zeros((cells, subchannels), np.int64)
    for user in range(users):
        cell, waits = index(slot.cell[user, 0]), False
        for k in range(subchannels if slot.queue_bytes[user, 0] else 0):
            waits |= slot.rate_kbps[user, k] > 0
            usable[cell, k] |= slot.rate_kbps[user, k] > 0
        place[user] = circle[cell]
        circle[cell] += waits
    return place, np.maximum(circle, 1), usable
