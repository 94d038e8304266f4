"""Classic schedulers. They share subchannels in time, at an even power over the cell's mask.

In slot mode, those with a `formula` decide by it in each slot instead.
"""

import numpy as np

from ..models.arrays import Floats, kernel
from .formulas.max_rate import max_rate
from .formulas.proportional_fair import proportional_fair
from .formulas.round_robin import round_robin
from .slot_scheduler import Formula
from .strategy import CellScheduler, parameter
from .views import Allocation, Cell


class SharingScheduler(CellScheduler):
    margin_db: float = parameter(0.5, "Taken off the reported SINR to choose rates", ge=0, le=30)

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        """[user, subchannel], given what each whole subchannel would carry for each user."""
        raise NotImplementedError

    def schedule(self, cell: Cell) -> Allocation | None:
        if not len(cell.users):
            return None
        mcs, rate_kbps = cell.adapt(self.margin_db)
        return cell.allocate(self.shares(cell, rate_kbps) * cell.mask, mcs=mcs)


class RoundRobin(SharingScheduler, Formula):
    """Gives every user the same share of every subchannel."""

    formula = round_robin

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        return np.full(rate_kbps.shape, 1 / len(rate_kbps))


class MaxRate(SharingScheduler, Formula):
    """Gives each subchannel to the user with the highest rate on it; equals share it."""

    formula = max_rate

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        best = rate_kbps == rate_kbps.max(axis=0)
        return np.asarray(best / best.sum(axis=0))


class DemandShare(SharingScheduler):
    """Gives each user the share that its demand needs, and sheds the costliest under overload."""

    fill: bool = parameter(False, "Hand out what is left over too, so the cell never idles")

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        return _cheapest_first(cell.demand_kbps, rate_kbps, self.fill)


@kernel
def _cheapest_first(demand_kbps: Floats, rate_kbps: Floats, fill: bool) -> Floats:
    """[user, 1] the same share of every subchannel."""
    need = np.empty(len(demand_kbps))
    for user in range(len(need)):
        need[user] = min(demand_kbps[user] / rate_kbps[user].sum(), 2.0)
    while need.sum() > 1:
        need[need.argmax()] = 0.0
    return (need / need.sum() if fill and need.any() else need).reshape(-1, 1)


class ProportionalFair(SharingScheduler, Formula):
    """Gives each slot of each subchannel to the highest ratio of rate to average throughput."""

    formula = proportional_fair
    slots: int = parameter(50, "Fluid: slots that one period is divided into", ge=1, le=100_000)

    def start(self, cell: Cell) -> None:
        self._average_kbps: dict[int, float] = {}

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        # A newcomer starts from an equal share: from nothing, it would starve the others.
        equal_kbps = (rate_kbps.sum(axis=1) / len(rate_kbps)).tolist()
        users = cell.users.tolist()
        average_kbps = np.array(list(map(self._average_kbps.get, users, equal_kbps)), float)
        weight = min(self.period_s / self.slots / self.window_s, 1.0)
        shares = _play_slots(rate_kbps, average_kbps, self.slots, weight)
        self._average_kbps = dict(zip(users, average_kbps.tolist(), strict=True))
        return shares


@kernel
def _play_slots(rate_kbps: Floats, average_kbps: Floats, slots: int, weight: float) -> Floats:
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
