"""A connection as the SimPy processes know it."""

from dataclasses import dataclass

import simpy

from ...models.arrays import Floats
from ..scenario.flows import Flow


@dataclass(slots=True, eq=False)
class User:
    """One connection, from its request to the end of its holding time."""

    id: int
    point_m: Floats
    demand_kbps: float
    arrival_us: int
    cell: int
    flow: Flow
    speed_mps: float
    seat: int | None = None  # None once refused, dropped or gone
    came_from: int = -1  # the cell before its last handover
    came_us: int = 0
    # By how much the best pilot led when a strategy chose this cell. Only a further lead of the
    # hysteresis makes the engine hand over, or it would undo the choice at once.
    lead: float = 1.0
    finished: simpy.Event | None = None  # for one that stays until its file is delivered

    def finish(self) -> None:
        if self.finished and not self.finished.triggered:
            self.finished.succeed()
