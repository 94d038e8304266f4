"""Power balancing in the engine: Hasselbach, Klein and Gaspard (PIMRC 2009)."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..models.arrays import Bools, Floats
from ..models.link import Link
from ..models.units import from_db, to_db
from .dra import Dra
from .fixed_reuse import FixedReuse
from .solvers.power import balance
from .strategy import parameter
from .views import Cell, Network, Plan

_RATIOS_BELOW_TOP_DB = np.linspace(-120.0, 0.0, 121)


class PowerBalance(FixedReuse):
    """Keeps the static plan, and sets the cells' powers so that the worst outage is least."""

    floor_db: float = parameter(
        -3.0, "The least budget against the nominal power, so newcomers are heard", ge=-100, le=0
    )
    max_step_db: float = parameter(
        0.5, "The most a power moves in one plan, since reports lag behind it", gt=0, le=200
    )

    def start(self, network: Network) -> Plan:
        # Equation (12), over each cell's real coverage.
        self._coupling = np.array([g.sum(axis=0) / max(len(g), 1) for g in network.coverage_gain])
        np.fill_diagonal(self._coupling, 0.0)
        return super().start(network)

    def plan(self, network: Network) -> Plan:
        mask = np.array([cell.mask for cell in network.cells])
        return Plan(budget_mw=self.balanced_mw(network, mask, network.nominal_power_mw))

    def balanced_mw(self, network: Network, mask: Bools, nominal_mw: Floats) -> Floats:
        """Budgets for these masks. The balance is struck in power per subchannel."""
        width = np.maximum(mask.sum(axis=1), 1)
        coupling = self._coupling * (mask.astype(int) @ mask.T) / width[:, None]
        noise_mw, max_mw = network.cells[0].noise_mw, network.max_power_mw / width
        ratio_db = to_db(float(max_mw.max()) / noise_mw) + _RATIOS_BELOW_TOP_DB
        overload = np.array([_overload(c, width[c.index], ratio_db) for c in network.cells])
        power_mw = np.empty(len(width))
        count, group = connected_components(coupling > 0, directed=False)
        for own in (group == number for number in range(count)):
            among = coupling[np.ix_(own, own)]
            power_mw[own], _ = balance(ratio_db, overload[own], among, noise_mw, max_mw[own])
        wanted_mw = np.maximum(power_mw, nominal_mw / width * from_db(self.floor_db))
        present_mw = np.array([cell.power_limit_mw.max() for cell in network.cells])
        step = from_db(self.max_step_db)
        return np.asarray(
            np.minimum(
                wanted_mw.clip(
                    present_mw / step, np.where(present_mw > 0, present_mw * step, np.inf)
                ),
                max_mw,
            )
            * width
        )


class DraPower(PowerBalance, Dra):
    """DRA's masks, and balanced powers on them."""

    def plan(self, network: Network) -> Plan:
        mask = self.reassign(network)
        return Plan(mask, self.balanced_mw(network, mask, self.even_budget_mw(network, mask)))


def _overload(cell: Cell, subchannels: int, ratio_db: Floats) -> Floats:
    """The argument of (10) at each power ratio, compressed so that it interpolates well.

    The users' reported gains stand for their distribution. Their number is as uncertain as their
    places, so the variance is that of a Poisson sum.
    """
    sinr = from_db(ratio_db)[:, None] * cell.mean_gain[:, cell.index]
    need = cell.demand_kbps / _smooth_rate_kbps(cell.link, sinr)
    spread = np.sqrt((need**2).sum(axis=1)) + 1e-3
    return np.asarray(np.arcsinh((need.sum(axis=1) - subchannels) / spread))


def _smooth_rate_kbps(link: Link, sinr: Floats) -> Any:
    """Shannon's law, scaled to the MCS table if there is one: the balance needs a rising curve."""
    khz = link.shannon_khz or np.mean(link.goodput_kbps / np.log2(1 + link.sinr))
    return khz * np.log1p(sinr) / np.log(2) + 1e-30
