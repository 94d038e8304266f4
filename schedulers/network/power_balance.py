"""Power balancing in the engine: Hasselbach, Klein and Gaspard (PIMRC 2009)."""

from typing import Any, Literal

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...models.link.throughput import Link
from ...models.support.arrays import Bools, Floats, Ints
from ...models.units import from_db, to_db
from ..api.plan import Plan
from ..api.strategy import parameter
from ..api.views import Cell, Network
from ..common.forecast import Forecast
from ..solvers.power import balance
from .dra import Dra
from .fixed_reuse import FixedReuse

_RATIOS_BELOW_TOP_DB = np.linspace(-120.0, 0.0, 121)
_CAPACITIES = (0.7, 0.85, 1.0)  # The lower ones stand for the users that are yet to come.
_LEAST_GAIN = 0.05  # A smaller one is within the error of the forecast.


class PowerBalance(FixedReuse):
    """Keeps the static plan, and sets the cells' powers so that the worst outage is least."""

    method: Literal["guarded", "paper"] = parameter(
        "guarded", "Balance only as far as the reports say that it serves more users, or always"
    )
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
        plain_mw, max_mw = nominal_mw / width, network.max_power_mw / width
        coupling = self._coupling * (mask.astype(int) @ mask.T) / width[:, None]
        _, group = connected_components(coupling > 0, directed=False)
        wanted_mw = _min_max_mw(network, width, coupling, group)
        wanted_mw = np.maximum(wanted_mw, plain_mw * from_db(self.floor_db))
        wanted_mw = np.where(network.asleep, plain_mw, wanted_mw)
        if self.method == "guarded":
            wanted_mw = _guarded_mw(Forecast(network), mask, group, plain_mw, wanted_mw)
        present_mw = np.array([c.power_limit_mw.max() * (c.budget_mw > 0) for c in network.cells])
        step = from_db(self.max_step_db)
        most_mw = np.where(present_mw > 0, present_mw * step, np.inf)
        return np.asarray(np.minimum(wanted_mw.clip(present_mw / step, most_mw), max_mw) * width)


class DraPower(PowerBalance, Dra):
    """DRA's masks, and balanced powers on them."""

    def plan(self, network: Network) -> Plan:
        mask = self.reassign(network)
        return Plan(mask, self.balanced_mw(network, mask, self.even_budget_mw(network, mask)))


def _min_max_mw(network: Network, width: Ints, coupling: Floats, group: Ints) -> Floats:
    """Problem (15), for each group of cells that interfere with each other."""
    noise_mw, max_mw = network.cells[0].noise_mw, network.max_power_mw / width
    ratio_db = to_db(float(max_mw.max()) / noise_mw) + _RATIOS_BELOW_TOP_DB
    overload = np.array([_overload(c, width[c.index], ratio_db) for c in network.cells])
    power_mw = np.empty(len(width))
    for own in group == np.unique(group)[:, None]:
        among = coupling[np.ix_(own, own)]
        power_mw[own], _ = balance(ratio_db, overload[own], among, noise_mw, max_mw[own])
    return power_mw


def _guarded_mw(
    forecast: Forecast, mask: Bools, group: Ints, plain_mw: Floats, balanced_mw: Floats
) -> Floats:
    """For each group, the powers that leave out the fewest users: plain, balanced or between.

    The worst cell's outage says nothing of how many users the others lose by helping it.
    """
    raised_mw = np.maximum(balanced_mw, plain_mw)
    choices_mw = np.array([plain_mw, np.sqrt(plain_mw * raised_mw), raised_mw, balanced_mw])
    risk = np.empty((len(choices_mw), group.max() + 1))
    for choice, power_mw in enumerate(choices_mw):
        outlook = forecast.after(limit_mw=mask * power_mw[:, None])
        left_out = sum(map(outlook.left_out, _CAPACITIES))
        risk[choice] = np.bincount(group[outlook.serving], left_out, risk.shape[1])
    risk[0] *= 1 - _LEAST_GAIN
    return np.asarray(choices_mw[np.argmin(risk, axis=0)[group], np.arange(len(group))])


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
