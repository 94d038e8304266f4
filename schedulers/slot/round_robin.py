"""Round robin: a cell gives its subchannels one by one to the users that have data, in turn."""

import math

import numpy as np

from ...models.support.arrays import Bools, Floats, Ints
from ...models.support.hashing import GOLDEN
from ...models.support.jit import kernel, unsigned
from ..api.slot import SlotArrays
from ..api.strategy import Formula
from ..api.views import Cell
from ..common.sharing import SharingScheduler
from .terms import count_cells, slots_so_far


@kernel
def round_robin(slot: SlotArrays) -> Floats:
    """0 for the user whose turn it is, and for the others minus their place as its stand-ins.

    The first stand-in changes from slot to slot, in step with nothing. Were it the next user, that
    one would gain all the turns that its neighbour cannot take.
    """
    place, circle, usable, uneven = circles(slot)
    priority, number = np.empty(slot.rate_kbps.shape), slots_so_far(slot)
    turn = _turns(number, circle, usable, uneven)
    for user in range(len(priority)):
        cell = unsigned(slot.cell[user, 0])
        behind, others = place[user] - turn[cell], circle[cell] - 1
        skipped = int(number * GOLDEN % 1 * others)
        for k in range(slot.rate_kbps.shape[1]):
            behind += circle[cell] * (behind < 0)
            stand_in = behind - skipped + others * (behind <= skipped)
            priority[user, k] = -stand_in * (behind > 0)
            behind -= usable[cell, k]
    return priority


@kernel
def _turns(number: int, circle: Ints, usable: Ints, uneven: Bools) -> Ints:
    """[cell] the place of the user that gets the first subchannel.

    If the numbers of users and subchannels share a factor, each user would meet only some of the
    subchannels, and one always the short last group. So unless all are alike, the turn then moves
    on by one user after each round.
    """
    turn = np.empty(len(circle), np.int64)
    for cell in range(len(circle)):
        subchannels = usable[cell].sum()
        factor = math.gcd(subchannels, circle[cell])
        rounds = number * factor // circle[cell] if factor > 1 and uneven[cell] else 0
        turn[cell] = (number * subchannels + rounds) % circle[cell]
    return turn


@kernel
def circles(slot: SlotArrays) -> tuple[Ints, Ints, Ints, Bools]:
    """Each user's place among those that wait. For each cell, their number, the subchannels that
    they can use, and whether any of them has other rates on some than on others."""
    (users, subchannels), cells = slot.rate_kbps.shape, count_cells(slot.cell)
    place, circle = np.zeros(users, np.int64), np.zeros(cells, np.int64)
    usable, uneven = np.zeros((cells, subchannels), np.int64), np.zeros(cells, np.bool_)
    for user in range(users):
        cell, least_kbps, most_kbps = unsigned(slot.cell[user, 0]), np.inf, 0.0
        for k in range(subchannels if slot.queue_bytes[user, 0] else 0):
            rate_kbps = slot.rate_kbps[user, k]
            if rate_kbps > 0:
                usable[cell, k] = 1
                least_kbps, most_kbps = min(least_kbps, rate_kbps), max(most_kbps, rate_kbps)
        place[user] = circle[cell]
        circle[cell] += most_kbps > 0
        uneven[cell] |= least_kbps < most_kbps
    return place, np.maximum(circle, 1), usable, uneven


class RoundRobin(SharingScheduler, Formula):
    """Gives every user the same share of every subchannel."""

    formula = round_robin

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        return np.full(rate_kbps.shape, 1 / len(rate_kbps))
