"""A step's totals, and the rewards that are made of them."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...models.support.arrays import Floats
from ...schedulers.api.views import Network
from ...simulator.engine.clock import US_PER_S, to_us
from ...simulator.engine.metrics.ledger import TOTALS
from ...simulator.engine.run import window_us
from ...simulator.scenario.schema import Scenario
from .users import service

Reward = Callable[[Mapping[str, Floats], Network], ArrayLike]

_ESTIMATED = [
    TOTALS.index(name) for name in ("unserved_s", "congested_s", "delivered_kbit", "lacking_kbit")
]


class StepTotals:
    """Splits a run's totals into steps.

    Demands are judged when a window ends, which can be after the step. So that an action shows at
    once, the open window is paid in advance by how users are served as the step ends, and the
    verdict later replaces that estimate. The steps therefore add up exactly.
    """

    def __init__(self, scenario: Scenario, cells: int) -> None:
        self._window_us, self._last_us = window_us(scenario), to_us(scenario.warmup_s)
        self._end_us = to_us(scenario.duration_s)
        self._paid, self._advance = np.zeros((2, len(TOTALS), cells))

    def step(self, measured: Floats, network: Network) -> dict[str, Floats]:
        """Each total's [cell] part in the step that ends now. `measured` is `Engine.measured`."""
        now_us = to_us(network.now_s)
        open_us = now_us % self._window_us if self._window_us and now_us < self._end_us else 0
        step_us, self._last_us = now_us - self._last_us, now_us
        if open_us < step_us:  # What was paid in advance has been judged.
            self._advance[:] = 0.0
        if open_us:
            self._advance[_ESTIMATED] += _rates(network) * min(open_us, step_us) / US_PER_S
        due = measured + self._advance
        since, self._paid = due - self._paid, due
        return dict(zip(TOTALS, since, strict=True))


def _rates(network: Network) -> Floats:
    """[estimated total, cell] for each second."""
    cell, *columns = service(network)
    unmet, *kbps = (np.bincount(cell, column, len(network.cells)) for column in columns)
    return np.array([unmet, unmet > 0, *kbps])


def _service(totals: Mapping[str, Floats], network: Network) -> float:
    return -float(totals["unserved_s"].mean())


def _throughput(totals: Mapping[str, Floats], network: Network) -> float:
    return float(totals["delivered_kbit"].mean()) / 1e3


def _energy(totals: Mapping[str, Floats], network: Network) -> float:
    """One unserved user costs as much as one cell at its nominal power."""
    stations = network.stations
    cell_w = (stations.idle_w + stations.slope * network.nominal_power_mw / 1e3).mean()
    return _service(totals, network) - float(totals["mains_j"].mean() / (cell_w or 1.0))


REWARDS: dict[str, Callable[[Mapping[str, Floats], Network], float]] = {
    "service": _service,
    "throughput": _throughput,
    "energy": _energy,
}
"""Each is a mean over the cells, and is then divided by `step_s`."""
