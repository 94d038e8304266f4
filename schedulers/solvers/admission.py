"""Admission capacity: problems (P1), (P2) and (P3) of Lee and Leung (2006), over the integers."""

import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.analytic.group_outage import GroupCell
from ...models.support.arrays import Floats
from ...models.support.errors import InputError

MAX_CONNECTIONS = 1_000_000


@dataclass(frozen=True)
class AdmissionPlan:
    capacity: int
    outage_ratio: float
    excess_ratio: float


class Planner:
    """Tries every number of connections that the best gain could carry, so (P3) is exact too."""

    def __init__(self, cell: GroupCell) -> None:
        def hopeless(connections: int) -> bool:
            return bool(cell.gain_needed(np.array(connections)) > cell.gain.largest)

        most = bisect.bisect(range(1, MAX_CONNECTIONS + 2), False, key=hopeless)
        if most > MAX_CONNECTIONS:
            raise InputError(
                f"the cell could carry over the limit of {MAX_CONNECTIONS:,} connections"
            )
        if not most:
            raise InputError("the target is out of reach: the gain cannot carry one connection")
        self._cell, self.connections = cell, np.arange(1, most + 1)
        self.outage_ratio = cell.outage_ratio(self.connections)

    @cached_property
    def excess_ratio(self) -> Floats:
        return self._cell.excess_ratio(self.connections)

    def least_outage(self, max_excess_ratio: float) -> AdmissionPlan:
        """(P1). Outage rises with the connections, so this is the fewest that waste so little."""
        meeting = np.flatnonzero((self.excess_ratio <= max_excess_ratio) & (self.outage_ratio < 1))
        if not len(meeting):
            least = self.excess_ratio[self.outage_ratio < 1].min(initial=1)
            raise InputError(
                f"max_excess_ratio {max_excess_ratio:g} is out of reach unless every connection "
                f"is in outage; the least is {least:.3g}"
            )
        return self._plan(meeting[0])

    def least_excess(self, max_outage_ratio: float) -> AdmissionPlan:
        """(P2). Excess falls with the connections, so this is the most that fail so seldom."""
        meeting = np.flatnonzero(self.outage_ratio <= max_outage_ratio)
        if not len(meeting):
            raise InputError(
                f"max_outage_ratio {max_outage_ratio:g} is out of reach: one connection alone "
                f"has {self.outage_ratio[0]:.3g}"
            )
        return self._plan(meeting[-1])

    def cost(self, alpha: float) -> Floats:
        """Equation (25), which is not convex."""
        return alpha * self.outage_ratio + (1 - alpha) * self.excess_ratio

    def least_cost(self, alpha: float) -> AdmissionPlan:
        """(P3)."""
        return self._plan(int(self.cost(alpha).argmin()))

    def plan(
        self, max_excess_ratio: float | None, max_outage_ratio: float | None, alpha: float | None
    ) -> AdmissionPlan:
        """Whichever problem the one given target belongs to."""
        match max_excess_ratio, max_outage_ratio, alpha:
            case float(target), None, None:
                return self.least_outage(target)
            case None, float(target), None:
                return self.least_excess(target)
            case None, None, float(target):
                return self.least_cost(target)
        raise InputError("give exactly one of max_excess_ratio, max_outage_ratio and alpha")

    def _plan(self, index: int) -> AdmissionPlan:
        excess = self._cell.excess_ratio(self.connections[index : index + 1])[0]
        return AdmissionPlan(int(index) + 1, float(self.outage_ratio[index]), float(excess))
