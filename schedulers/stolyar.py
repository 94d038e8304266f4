"""Stolyar and Viswanathan's scheme, as López-Pérez et al. (2014), Section X-A d, adapt it."""

import math

import numpy as np

from ..models.arrays import Floats, kernel
from ..models.link import ROUNDING, subchannels_needed
from .min_power import MinPower, adopt, in_force
from .solvers import rap_tree
from .strategy import parameter
from .views import Allocation, Cell


class Stolyar(MinPower):
    """Assigns subchannels for least power, then packs each user into the fewest subcarriers.

    Those hop within the subchannel, so neighbours meet their power times their share.
    """

    subcarriers: int = parameter(24, "Subcarriers that a subchannel divides into", ge=1)

    def schedule(self, cell: Cell) -> Allocation:
        power = rap_tree.power_table(cell.unit_power_mw, self.target_sinr, self.cap_mw(cell))
        return _assign_and_pack(
            cell.allocation,
            power,
            cell.demand_kbps,
            cell.link.goodput_kbps,
            self.subcarriers,
            self.min_saving,
        )


@kernel
def _assign_and_pack(
    allocation: Allocation,
    power: Floats,
    demand_kbps: Floats,
    goodput_kbps: Floats,
    subcarriers: int,
    min_saving: float,
) -> Allocation:
    need = subchannels_needed(demand_kbps, goodput_kbps)
    _, owner = in_force(allocation, need)
    option = need.argmin(axis=1)
    new_owner, _ = rap_tree.spap_at(power, need, option)
    grants = np.empty_like(allocation)
    adopt(power, (option, owner), (option, new_owner), min_saving, grants)
    for user in range(len(need)):
        count, top = 0, len(goodput_kbps) - 1
        for k in range(len(owner)):
            if grants[user, k]["share"] > 0:
                count += 1
                while power[user, top, k] == math.inf:
                    top -= 1
        for k in range(len(owner)):
            grant = grants[user, k]
            if grant["share"] > 0:
                share = demand_kbps[user] / (count * goodput_kbps[top]) * (1 - ROUNDING)
                grant["share"] = math.ceil(share * subcarriers) / subcarriers
                grant["power_mw"], grant["mcs"] = power[user, top, k], top + 1
    return grants
