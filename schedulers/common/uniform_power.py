"""What the baselines of López-Pérez et al. (2014), Section X-A, have in common.

Each user gets whole subchannels at the same fixed power. The baselines differ only in which.
"""

import numpy as np

from ...models.link.throughput import best_mcs, subchannels_needed
from ...models.support.arrays import Floats, Ints, check_shape
from ...models.support.jit import kernel
from ..api.strategy import parameter
from ..api.views import Allocation, Cell, check_cell
from ..solvers.rap.spap import assign
from .jitter import Jittered


class UniformPower(Jittered):
    min_planned_mcs: int = parameter(
        2, "Subchannels are counted out for at least this MCS; 1 gives edge users more", ge=1, le=64
    )

    share_step = 1.0

    def cost(self, cell: Cell, count: Ints) -> Floats:
        """[user, subchannel] what the scheme minimises, when users get `count` subchannels."""
        raise NotImplementedError

    def schedule(self, cell: Cell) -> Allocation:
        check_cell(cell)
        need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps)
        least_sinr = cell.link.sinr[: self.min_planned_mcs][-1]
        planned_sinr = np.maximum(cell.wideband_sinr, least_sinr)
        check_shape("wideband_sinr", planned_sinr, cell.users.shape)
        count = _share_out(need, cell.link.sinr, planned_sinr, int(cell.mask.sum()))
        cost = np.where(cell.mask, self.cost(cell, count), np.inf)
        check_shape("cost", cost, cell.gain.shape)
        owner = assign(cost, count)
        mcs = _lowest_mcs(need, owner, cell.link.sinr, cell.power_limit_mw / cell.unit_power_mw)
        return cell.allocate(owner == np.arange(len(count))[:, None], mcs=mcs[:, None])


@kernel
def _share_out(need: Ints, thresholds: Floats, wideband_sinr: Floats, spare: int) -> Ints:
    """Each user's number of subchannels: first the fewest that could carry its demand, then,
    while any are spare, as many as the MCS of its wideband SINR needs."""
    count = np.zeros(len(need), np.int64)
    for top_up in (False, True):
        for user in range(len(need)):
            mcs = best_mcs(thresholds, wideband_sinr[user]) if top_up else len(thresholds)
            more = need[user, mcs - 1] - count[user]
            if more <= spare:
                count[user] += more
                spare -= more
    return count


@kernel
def _lowest_mcs(need: Ints, owner: Ints, thresholds: Floats, sinr: Floats) -> Ints:
    """One MCS a user: the most robust that carries its demand, or the best that it can decode."""
    mcs = np.ones(len(need), np.int64)
    for user in range(len(need)):
        count, worst = 0, np.inf
        for k in range(len(owner)):
            if owner[k] == user:
                count, worst = count + 1, min(worst, sinr[user, k])
        while need[user, mcs[user] - 1] > count and mcs[user] < best_mcs(thresholds, worst):
            mcs[user] += 1
    return mcs
