"""The autonomous resource allocation architecture: López-Pérez et al. (2014), Section IX."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.arrays import Floats, Ints, bind, kernel
from ..models.link import subchannels_needed
from .min_power import MinPower, adopt, in_force, power_at, spap
from .solvers import rap_tree
from .strategy import Timer, parameter
from .views import Allocation, Cell, unit_power_mw


class AuRaa(MinPower):
    """Minimises the cell's power: RAP picks the MCSs, and SPAP follows the channel between."""

    period_s: float = parameter(0.1, "Longest wait between SPAP runs", ge=1e-6, le=1e9)
    min_period_s: float = parameter(0.002, "Shortest wait between SPAP runs", ge=1e-6, le=1e9)
    rap_period_s: float = parameter(
        1.0, "Longest wait between RAP runs; the least is half", ge=1e-5, le=1e9
    )
    work_limit: int = parameter(
        1000, "Pivots and nodes that one RAP search may take", ge=0, le=10**15
    )

    def start(self, cell: Cell) -> None:
        super().start(cell)
        self._prepare(cell)
        self._spap = bind(_spap, [self._price], *self._problem)

    def timers(self) -> Sequence[Timer]:
        return [
            Timer(self.schedule, self.rap_period_s / 2, self.rap_period_s),
            Timer(self.reassign, min(self.min_period_s, self.period_s), self.period_s),
        ]

    def schedule(self, cell: Cell) -> Allocation:
        """RAP, problem (6)."""
        if cell is not self._cell:
            self._prepare(cell)
        if not _rap(float(self.work_limit), *self._problem):
            cell.count("rap_stopped_short")
        return self._grants

    def reassign(self, cell: Cell) -> Allocation:
        """SPAP, problem (6*): the MCSs stay."""
        if cell is not self._cell:
            self._prepare(cell)
        self._spap(*self._problem)
        return self._grants

    def _prepare(self, cell: Cell) -> None:
        """A view's arrays are live, so the kernels' arguments last as long as the view does."""
        self._cell, self._cap_mw = cell, self.cap_mw(cell)
        self._grants = np.empty(cell.allocation.shape, cell.allocation.dtype)
        need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps)
        self._problem: tuple[Any, ...] = (
            cell.allocation, cell.gain, cell.interference_mw, cell.noise_mw,
            need, self.target_sinr, self._cap_mw, self.min_saving, self._grants,
        )  # fmt: skip


@kernel
def _rap(
    work_limit: float,
    allocation: Allocation, gain: Floats, interference_mw: Floats, noise_mw: float,
    need: Ints, sinr: Floats, cap_mw: Floats, min_saving: float, out: Allocation,
) -> bool:  # fmt: skip
    unit_mw = unit_power_mw(gain, interference_mw, noise_mw)
    option, owner = in_force(allocation, need)
    old = option, owner, power_at(unit_mw, sinr, cap_mw, option)
    power = rap_tree.power_table(unit_mw, sinr, cap_mw)
    option, owner, finished = rap_tree.solve(power, need, work_limit)
    adopt(old, (option, owner, power_at(unit_mw, sinr, cap_mw, option)), min_saving, out)
    return finished


@kernel
def _spap(
    price: Floats,
    allocation: Allocation, gain: Floats, interference_mw: Floats, noise_mw: float,
    need: Ints, sinr: Floats, cap_mw: Floats, min_saving: float, out: Allocation,
) -> None:  # fmt: skip
    option, owner = in_force(allocation, need)
    unit_mw = unit_power_mw(gain, interference_mw, noise_mw)
    old = option, owner, power_at(unit_mw, sinr, cap_mw, option)
    adopt(old, spap(old, need, min_saving, price), min_saving, out)
