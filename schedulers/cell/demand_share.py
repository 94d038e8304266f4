"""Shares by demand: the simplest scheduler that tries to meet every user's rate."""

import numpy as np

from ...models.link.throughput import Link, adapt
from ...models.support.arrays import Bools, Floats, check_shape
from ...models.support.jit import bind, kernel
from ...models.units import from_db
from ..api.strategy import parameter
from ..api.views import GRANT, Allocation, Cell, check_cell
from ..common.sharing import SharingScheduler


class DemandShare(SharingScheduler):
    """Gives each user the share that its demand needs, and sheds the costliest under overload."""

    fill: bool = parameter(False, "Hand out what is left over too, so the cell never idles")

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        check_shape("demand_kbps", cell.demand_kbps, rate_kbps.shape[:1])
        return _cheapest_first(cell.demand_kbps, rate_kbps, self.fill)

    def schedule(self, cell: Cell) -> Allocation | None:
        """The base class's steps in one kernel. A subclass may have changed any of them."""
        if type(self) is not DemandShare or not len(cell.users):
            return super().schedule(cell)
        if cell is not getattr(self, "_cell", None):
            self._prepare(cell)
        self._allocate()
        return self._grants

    def _prepare(self, cell: Cell) -> None:
        """A view's arrays are live, so the kernel's arguments last as long as the view does."""
        check_cell(cell)
        self._cell, self._grants = cell, np.empty(cell.allocation.shape, GRANT)
        reports = [cell.demand_kbps, cell.gain, cell.interference_mw, float(cell.noise_mw)]
        rules = [cell.link, cell.power_limit_mw, cell.mask, from_db(self.margin_db), self.fill]
        self._allocate = bind(_allocate, [*reports, *rules, self._grants])


@kernel
def _allocate(
    demand_kbps: Floats, gain: Floats, interference_mw: Floats, noise_mw: float,
    link: Link, limit_mw: Floats, mask: Bools, margin: float, fill: bool, out: Allocation,
) -> None:  # fmt: skip
    sinr = np.zeros(gain.shape)
    for k in range(len(mask)):
        power_mw = limit_mw[k] / margin
        for user in range(len(out) if power_mw else 0):
            sinr[user, k] = power_mw / ((interference_mw[user, k] + noise_mw) / gain[user, k])
    mcs, rate_kbps = adapt(link.sinr, link.goodput_kbps, link.shannon_khz, sinr)
    share = _cheapest_first(demand_kbps, rate_kbps, fill)
    for user in range(len(out)):
        for k in range(out.shape[1]):
            grant = out[user, k]
            grant["share"], grant["mcs"] = share[user, 0] * mask[k], mcs[user, k]
            grant["power_mw"] = limit_mw[k]


@kernel
def _cheapest_first(demand_kbps: Floats, rate_kbps: Floats, fill: bool) -> Floats:
    """[user, 1] the same share of every subchannel."""
    need = np.empty(len(demand_kbps))
    for user in range(len(need)):
        need[user] = (
            min(demand_kbps[user] / rate_kbps[user].sum(), 2.0) if demand_kbps[user] else 0.0
        )
    while need.sum() > 1:
        need[need.argmax()] = 0.0
    return (need / need.sum() if fill and need.any() else need).reshape(-1, 1)
