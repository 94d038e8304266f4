"""Stolyar and Viswanathan's scheme, as López-Pérez et al. (2014), Section X-A d, adapt it."""

import math

import numpy as np

from ..models.arrays import Floats, lean_kernel
from ..models.link import ROUNDING, subchannels_needed
from .min_power import MinPower, adopt, in_force, power_at, spap
from .strategy import parameter
from .views import Allocation, Cell


class Stolyar(MinPower):
    """Assigns subchannels for least power, then packs each user into the fewest subcarriers.

    Those hop within the subchannel, so neighbours meet their power times their share.
    """

    subcarriers: int = parameter(24, "Subcarriers that a subchannel divides into", ge=1, le=10**6)

    def schedule(self, cell: Cell) -> Allocation:
        need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps)
        unit_mw, cap_mw = cell.unit_power_mw, self.cap_mw(cell)
        option = need.argmin(axis=1)
        power = power_at(unit_mw, self.target_sinr, cap_mw, option)
        old = option, in_force(cell.allocation, need)[1], power
        grants = np.empty_like(cell.allocation)
        adopt(old, spap(old, need, self.min_saving, self._price), self.min_saving, grants)
        whole = cell.demand_kbps[:, None] / cell.link.goodput_kbps
        _pack(grants, whole, unit_mw, self.target_sinr, cap_mw, self.subcarriers)
        return grants


@lean_kernel
def _pack(
    grants: Allocation,
    whole: Floats,
    unit_mw: Floats,
    sinr: Floats,
    cap_mw: Floats,
    subcarriers: int,
) -> None:
    """Raise each user to the highest MCS within the caps, and shrink its shares to its demand.

    `whole[user, option]` is the demand in subchannels.
    """
    for user in range(grants.shape[0]):
        count, top = 0, len(sinr) - 1
        for k in range(len(cap_mw)):
            if grants[user, k]["share"] > 0:
                count += 1
                while unit_mw[user, k] * sinr[top] > cap_mw[k]:
                    top -= 1
        for k in range(len(cap_mw)):
            grant = grants[user, k]
            if grant["share"] > 0:
                needed = whole[user, top] / count * subcarriers * (1 - ROUNDING)
                grant["share"] = math.ceil(needed) / subcarriers
                grant["power_mw"], grant["mcs"] = unit_mw[user, k] * sinr[top], top + 1
