"""Proportional fair: Jalali, Padovani and Pankaj (2000)."""

from ...models.arrays import Floats, kernel
from ..slot import SlotArrays
from .terms import rate_times


@kernel
def proportional_fair(slot: SlotArrays) -> Floats:
    return rate_times(slot, 1 / slot.average_kbps)
