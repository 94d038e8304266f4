"""Maximum rate: the most throughput, and nothing for the cell's edge."""

import numpy as np

from ...models.arrays import Floats, kernel
from ..slot import SlotArrays
from .terms import rate_times


@kernel
def max_rate(slot: SlotArrays) -> Floats:
    return rate_times(slot, np.ones_like(slot.weight))
