"""Arrivals and holding times. Nothing here depends on what the strategies do."""

from collections import deque
from collections.abc import Callable

import numpy as np
import simpy

from ..models.errors import InputError
from .clock import Process, to_us
from .deployment import Deployment, Place
from .hotspots import hotspot_arrivals
from .scenario import Hotspot
from .streams import Purpose, stream

Connection = Callable[[Place, float, int], Process]
"""The life of a user with a place, a demand in kbit/s and a holding time in µs."""

_BATCH = 128
_MAX_DRAWS_PER_CELL = 5_000


class Places:
    """Uniform places, drawn in batches because gains are cheaper by the array."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._rng = stream(deployment.scenario.seed, Purpose.PLACES)
        self._anywhere: list[Place] = []
        self._covered: list[deque[Place]] = [deque(maxlen=32) for _ in range(deployment.cells)]

    def anywhere(self) -> Place:
        if not self._anywhere:
            self._anywhere = self._draw()
        return self._anywhere.pop()

    def covered_by(self, cell: int) -> Place:
        """A place where this cell's pilot is the strongest."""
        draws = 0
        while not self._covered[cell]:
            if (draws := draws + _BATCH) > _MAX_DRAWS_PER_CELL * len(self._covered):
                raise InputError(
                    f"cell {cell} is the best server almost nowhere, so it cannot keep a "
                    "population of its own; use traffic.arrivals = 'poisson'"
                )
            for place in self._draw():
                # A copy, so that a waiting place does not keep its whole batch in memory.
                self._covered[place.cell].append(place._replace(gain=place.gain.copy()))
        return self._covered[cell].popleft()

    def _draw(self) -> list[Place]:
        return self._deployment.places(self._deployment.draw_points(self._rng, _BATCH))


class Traffic:
    def __init__(self, env: simpy.Environment, deployment: Deployment, live: Connection) -> None:
        self._env, self._live, self._cells = env, live, deployment.cells
        self._deployment = deployment
        self._traffic = deployment.scenario.traffic
        self._places = Places(deployment)
        self._rng = stream(deployment.scenario.seed, Purpose.TRAFFIC)

    def start(self) -> None:
        if self._traffic.arrivals == "replacement":
            for cell in np.repeat(range(self._cells), int(self._traffic.users_per_cell)).tolist():
                self._env.process(self._one_after_another(cell))
        elif self._traffic.users_per_cell:
            self._env.process(self._poisson(self._traffic.users_per_cell * self._cells))
        for number, hotspot in enumerate(self._traffic.hotspots):
            self._env.process(self._crowd(number, hotspot))

    def _crowd(self, number: int, hotspot: Hotspot) -> Process:
        rng = stream(self._deployment.scenario.seed, Purpose.HOTSPOTS, number)
        for time_s, place in hotspot_arrivals(hotspot, self._deployment, rng):
            yield self._env.timeout(to_us(time_s) - self._env.now)
            demand_kbps = hotspot.demand_kbps or self._traffic.demand_kbps
            self._env.process(self._live(place, demand_kbps, self._holding_us(rng)))

    def _one_after_another(self, cell: int) -> Process:
        while True:
            yield from self._connection(self._places.covered_by(cell))

    def _poisson(self, erlangs: float) -> Process:
        """Holding times have no memory, so a Poisson count at the start is the steady state."""
        for _ in range(self._rng.poisson(erlangs)):
            self._env.process(self._connection(self._places.anywhere()))
        while True:
            yield self._env.timeout(to_us(self._rng.exponential(self._traffic.holding_s / erlangs)))
            self._env.process(self._connection(self._places.anywhere()))

    def _connection(self, place: Place) -> Process:
        return self._live(place, self._traffic.demand_kbps, self._holding_us(self._rng))

    def _holding_us(self, rng: np.random.Generator) -> int:
        return max(to_us(rng.exponential(self._traffic.holding_s)), 1)
