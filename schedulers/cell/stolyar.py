"""Stolyar and Viswanathan's scheme, as López-Pérez et al. (2014), Section X-A d, adapt it."""

import math
from typing import Literal

import numpy as np

from ...models.link.throughput import ROUNDING, subchannels_needed
from ...models.support.arrays import Floats, Ints, check_shape
from ...models.support.jit import lean_kernel
from ..api.strategy import parameter
from ..api.views import Allocation, Cell
from ..common.jitter import Jittered
from ..common.min_power import MinPower, adopt, in_force, power_at, spap, whole_only


class Stolyar(MinPower, Jittered):
    """Assigns subchannels for least power, then packs each user into the fewest subcarriers.

    Those hop within the subchannel, so neighbours meet their power times their share.
    """

    subcarriers: int = parameter(24, "Subcarriers that a subchannel divides into", ge=1, le=10**6)
    mcs_from: Literal["wideband", "limit"] = parameter(
        "wideband",
        "The MCS of the wideband SINR, or the highest within the power limit, which races",
    )

    def schedule(self, cell: Cell) -> Allocation:
        cap_mw, unit_mw = self._checked_cap_mw(cell), cell.unit_power_mw
        need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps)
        option = need.argmin(axis=1)  # the most robust that takes the fewest subchannels
        if self.mcs_from == "wideband":
            check_shape("wideband_sinr", sinr := cell.wideband_sinr, option.shape)
            option = np.maximum(option, cell.link.sinr.searchsorted(sinr, "right") - 1)
        owner = whole_only(option, in_force(cell.allocation, need)[1], need)
        old = option, owner, power_at(unit_mw, self.target_sinr, cap_mw, option)
        grants = np.empty_like(cell.allocation)
        adopt(old, spap(old, need, self.min_saving, self._price), self.min_saving, grants)
        whole = cell.demand_kbps[:, None] / cell.link.goodput_kbps
        top = option if self.mcs_from == "wideband" else np.full_like(option, need.shape[1] - 1)
        _pack(grants, whole, top, unit_mw, self.target_sinr, cap_mw, self.subcarriers)
        return grants


@lean_kernel
def _pack(
    grants: Allocation,
    whole: Floats,
    highest: Ints,
    unit_mw: Floats,
    sinr: Floats,
    cap_mw: Floats,
    subcarriers: int,
) -> None:
    """Give each user its `highest` option that the caps allow, and just the shares that it needs.

    `whole[user, option]` is the demand in subchannels.
    """
    for user in range(grants.shape[0]):
        count, top = 0, highest[user]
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
