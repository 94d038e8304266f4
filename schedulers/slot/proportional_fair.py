"""Proportional fair: Jalali, Padovani and Pankaj (2000)."""

import numpy as np

from ...models.support.arrays import Floats, check_shape
from ...models.support.jit import kernel
from ..api.slot import SlotArrays
from ..api.strategy import Formula, parameter
from ..api.views import Cell, Network
from ..common.sharing import SharingScheduler
from .terms import rate_times


@kernel
def proportional_fair(slot: SlotArrays) -> Floats:
    return rate_times(slot, 1 / slot.average_kbps)


class ProportionalFair(SharingScheduler, Formula):
    """Gives each slot of each subchannel to the highest ratio of rate to average throughput."""

    formula = proportional_fair
    slots: int = parameter(50, "Fluid: slots that one period is divided into", ge=1, le=100_000)

    def start(self, cell: Cell | Network) -> None:
        self._average_kbps: dict[int, float] = {}

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        # A newcomer starts from an equal share: from nothing, it would starve the others.
        equal_kbps = (rate_kbps.sum(axis=1) / len(rate_kbps)).tolist()
        check_shape("users", cell.users, rate_kbps.shape[:1])
        users = cell.users.tolist()
        average_kbps = np.array(list(map(self._average_kbps.get, users, equal_kbps)), float)
        weight = min(self.period_s / self.slots / self.window_s, 1.0)
        shares = _shares_of_slots(rate_kbps, average_kbps, self.slots, weight)
        self._average_kbps = dict(zip(users, average_kbps.tolist(), strict=True))
        return shares


@kernel
def _shares_of_slots(rate_kbps: Floats, average_kbps: Floats, slots: int, weight: float) -> Floats:
    """The shares that the coming slots add up to. Updates the averages."""
    shares = np.zeros(rate_kbps.shape)
    for _ in range(slots):
        average_kbps *= 1 - weight
        for k in range(rate_kbps.shape[1]):
            best, priority = -1, 0.0
            for user in range(len(average_kbps)):
                if rate_kbps[user, k] > priority * average_kbps[user]:
                    best, priority = user, rate_kbps[user, k] / max(average_kbps[user], 1e-12)
            if best >= 0:
                shares[best, k] += 1 / slots
                average_kbps[best] += weight * rate_kbps[best, k]
    return shares
