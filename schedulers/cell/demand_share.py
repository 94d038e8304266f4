"""Shares by demand: the simplest scheduler that tries to meet every user's rate."""

from collections.abc import Callable
from types import MethodType
from typing import Any

import numpy as np

from ...models.link.throughput import Link, adapt
from ...models.support.arrays import Bools, Floats, check_shape
from ...models.support.jit import bind, kernel
from ...models.support.reductions import total
from ..api.strategy import fast_path, parameter
from ..api.views import GRANT, Allocation, Cell, check_cell
from ..common.sharing import SharingScheduler


class DemandShare(SharingScheduler):
    """Gives each user the share that its demand needs, and sheds the costliest under overload."""

    fill: bool = parameter(False, "Hand out what is left over too, so the cell never idles")

    def shares(self, cell: Cell, rate_kbps: Floats) -> Floats:
        check_shape("demand_kbps", cell.demand_kbps, rate_kbps.shape[:1])
        return _cheapest_first(cell.demand_kbps, rate_kbps, self.fill)


_SCHEDULE, _SHARES = DemandShare.schedule, DemandShare.shares  # before anybody replaces them


@fast_path.register
def _(scheduler: DemandShare, action: Callable[[Cell], Any]) -> Callable[[Cell], Any]:
    unaltered = type(scheduler) is DemandShare and action == MethodType(_SCHEDULE, scheduler)
    return _CompiledSchedule(scheduler) if unaltered else action


class _CompiledSchedule:
    """`schedule` in one kernel. It gives None for the grants in force, as most answers are."""

    def __init__(self, scheduler: DemandShare) -> None:
        self._scheduler, self._shares = scheduler, MethodType(_SHARES, scheduler)
        self._cell: Cell | None = None

    def __call__(self, cell: Cell) -> Allocation | None:
        own = self._scheduler
        if own.shares != self._shares:
            return _SCHEDULE(own, cell)
        if not len(cell.users):
            return None
        if cell is not self._cell:
            self._prepare(cell)
        return self._grants if self._allocate(own.margin_db, own.fill) else None

    def _prepare(self, cell: Cell) -> None:
        """A view's arrays are live, so the kernel's arguments last as long as the view does."""
        check_cell(cell)
        reports = [cell.demand_kbps, cell.gain, cell.interference_mw, float(cell.noise_mw)]
        rest = [cell.link, cell.power_limit_mw, cell.mask, cell.allocation]
        self._cell, self._grants = cell, np.empty(cell.allocation.shape, GRANT)
        self._allocate = bind(_allocate, [*reports, *rest, self._grants], 1.0, False)


@kernel
def _allocate(
    demand_kbps: Floats, gain: Floats, interference_mw: Floats, noise_mw: float,
    link: Link, limit_mw: Floats, mask: Bools, in_force: Allocation, out: Allocation,
    margin_db: float, fill: bool,
) -> bool:  # fmt: skip
    """True if they differ from the grants in force."""
    sinr, margin = np.zeros(gain.shape), 10.0 ** (margin_db / 10)
    for k in range(len(mask)):
        power_mw = limit_mw[k] / margin
        for user in range(len(out) if power_mw else 0):
            sinr[user, k] = power_mw / ((interference_mw[user, k] + noise_mw) / gain[user, k])
    mcs, rate_kbps = adapt(link.sinr, link.goodput_kbps, link.shannon_khz, sinr)
    share, changed = _cheapest_first(demand_kbps, rate_kbps, fill), False
    for user in range(len(out)):
        for k in range(out.shape[1]):
            grant, old, own = out[user, k], in_force[user, k], share[user, 0] * mask[k]
            grant["share"], grant["mcs"], grant["power_mw"] = own, mcs[user, k], limit_mw[k]
            alike = (old["mcs"] == mcs[user, k]) & (old["power_mw"] == limit_mw[k])
            changed |= (old["share"] != own) | ((own > 0) & ~alike)
    return changed


@kernel
def _cheapest_first(demand_kbps: Floats, rate_kbps: Floats, fill: bool) -> Floats:
    """[user, 1] the same share of every subchannel."""
    need = np.empty(len(demand_kbps))
    for user in range(len(need)):
        need[user] = (
            min(demand_kbps[user] / total(rate_kbps[user]), 2.0) if demand_kbps[user] else 0.0
        )
    while total(need) > 1:
        need[need.argmax()] = 0.0
    return (need / total(need) if fill and total(need) else need).reshape(-1, 1)
