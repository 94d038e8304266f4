"""The autonomous resource allocation architecture: López-Pérez et al. (2014), Section IX."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.link.throughput import subchannels_needed
from ...models.support.arrays import Floats, Ints
from ...models.support.jit import bind, kernel
from ..api.strategy import Timer, parameter
from ..api.views import Allocation, Cell, unit_power_mw
from ..common.min_power import MinPower, adopt, in_force, power_at, spap
from ..solvers.rap import tree


class _Problem(NamedTuple):
    allocation: Allocation  # in force
    gain: Floats  # [user, subchannel]
    interference_mw: Floats  # [user, subchannel]
    noise_mw: float
    need: Ints  # [user, mcs] subchannels
    sinr: Floats  # [mcs] aimed for
    cap_mw: Floats  # [subchannel]
    min_saving: float
    price: Floats  # [subchannel] kept from run to run
    out: Allocation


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

    def timers(self) -> Sequence[Timer]:
        return [
            Timer(self.schedule, self.rap_period_s / 2, self.rap_period_s),
            Timer(self.reassign, min(self.min_period_s, self.period_s), self.period_s),
        ]

    def schedule(self, cell: Cell) -> Allocation:
        """RAP, problem (6)."""
        if cell is not self._cell:
            self._prepare(cell)
        if not self._rap(float(self.work_limit)):
            cell.count("rap_stopped_short")
        return self._grants

    def reassign(self, cell: Cell) -> Allocation:
        """SPAP, problem (6*): the MCSs stay."""
        if cell is not self._cell:
            self._prepare(cell)
        self._spap()
        return self._grants

    def _prepare(self, cell: Cell) -> None:
        """A view's arrays are live, so the kernels' arguments last as long as the view does."""
        self._cell, self._cap_mw = cell, self._checked_cap_mw(cell)
        self._grants = np.empty(cell.allocation.shape, cell.allocation.dtype)
        need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps)
        problem = _Problem(
            cell.allocation, cell.gain, cell.interference_mw, float(cell.noise_mw), need,
            self.target_sinr, self._cap_mw, float(self.min_saving), self._price, self._grants,
        )  # fmt: skip
        self._rap, self._spap = bind(_rap, [problem], 0.0), bind(_spap, [problem])


@kernel
def _rap(own: _Problem, work_limit: float) -> bool:
    unit_mw = unit_power_mw(own.gain, own.interference_mw, own.noise_mw)
    option, owner = in_force(own.allocation, own.need)
    old = option, owner, power_at(unit_mw, own.sinr, own.cap_mw, option)
    power = tree.power_table(unit_mw, own.sinr, own.cap_mw)
    option, owner, finished = tree.solve(power, own.need, work_limit)
    new = option, owner, power_at(unit_mw, own.sinr, own.cap_mw, option)
    adopt(old, new, own.min_saving, own.out)
    return finished


@kernel
def _spap(own: _Problem) -> None:
    unit_mw = unit_power_mw(own.gain, own.interference_mw, own.noise_mw)
    option, owner = in_force(own.allocation, own.need)
    old = option, owner, power_at(unit_mw, own.sinr, own.cap_mw, option)
    adopt(old, spap(old, own.need, own.min_saving, own.price), own.min_saving, own.out)
