"""Maximum rate: the most throughput, and nothing for the cell's edge."""

import numpy as np

from ...models.support.arrays import Floats
from ...models.support.jit import kernel
from ..api.slot import SlotArrays
from ..api.strategy import Formula
from ..api.views import Cell
from ..common.sharing import SharingScheduler
from .terms import rate_times


@kernel
def max_rate(slot: SlotArrays) -> Floats:
    return rate_times(slot, np.ones_like(slot.weight))


class MaxRate(SharingScheduler, Formula):
    """Gives each subchannel to the user with the highest rate on it; equals share it."""

    formula = max_rate

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        best = rate_kbps == rate_kbps.max(axis=0)
        return np.asarray(best / best.sum(axis=0))
