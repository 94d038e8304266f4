"""The autonomous resource allocation architecture: López-Pérez et al. (2014), Section IX."""

from collections.abc import Sequence

import numpy as np

from ..models.arrays import Floats, Ints, kernel
from ..models.link import subchannels_needed
from .min_power import MinPower, adopt, in_force
from .solvers import rap_tree
from .strategy import Timer, parameter
from .views import Allocation, Cell


class AuRaa(MinPower):
    """Minimises the cell's power: RAP picks the MCSs, and SPAP follows the channel between."""

    period_s: float = parameter(0.1, "Longest wait between SPAP runs", ge=1e-6)
    min_period_s: float = parameter(0.002, "Shortest wait between SPAP runs", ge=1e-6)
    rap_period_s: float = parameter(
        1.0, "Longest wait between RAP runs; the least is half", ge=1e-5
    )
    work_limit: int = parameter(1000, "Pivots and nodes that one RAP search may take", ge=0)

    def timers(self) -> Sequence[Timer]:
        return [
            Timer(self.schedule, self.rap_period_s / 2, self.rap_period_s),
            Timer(self.reassign, min(self.min_period_s, self.period_s), self.period_s),
        ]

    def schedule(self, cell: Cell) -> Allocation:
        """RAP, problem (6)."""
        self._cap_mw = self.cap_mw(cell)
        self._need = subchannels_needed(cell.demand_kbps, cell.link.goodput_kbps)
        self._grants = np.empty_like(cell.allocation)
        power = rap_tree.power_table(cell.unit_power_mw, self.target_sinr, self._cap_mw)
        option, owner, finished = rap_tree.solve(power, self._need, float(self.work_limit))
        if not finished:
            cell.count("rap_stopped_short")
        old = in_force(cell.allocation, self._need)
        adopt(power, old, (option, owner), self.min_saving, self._grants)
        return self._grants

    def reassign(self, cell: Cell) -> Allocation:
        """SPAP, problem (6*): the MCSs stay."""
        _spap(
            cell.allocation, cell.gain, cell.interference_mw, cell.noise_mw,
            self._need, self.target_sinr, self._cap_mw, self.min_saving, self._grants,
        )  # fmt: skip
        return self._grants


@kernel
def _spap(
    allocation: Allocation,
    gain: Floats,
    interference_mw: Floats,
    noise_mw: float,
    need: Ints,
    target_sinr: Floats,
    cap_mw: Floats,
    min_saving: float,
    out: Allocation,
) -> None:
    power = rap_tree.power_table((interference_mw + noise_mw) / gain, target_sinr, cap_mw)
    option, owner = in_force(allocation, need)
    new_owner, _ = rap_tree.spap_at(power, need, option)
    adopt(power, (option, owner), (option, new_owner), min_saving, out)
