"""Arrivals and holding times. Nothing here depends on what the strategies do."""

from collections import deque
from collections.abc import Callable

import numpy as np
import simpy

from ..models.arrays import Floats
from ..models.errors import InputError
from .clock import Process, to_us
from .deployment import Deployment
from .streams import Purpose, stream

Place = tuple[Floats, Floats]
"""A point, and the gain from each cell to it."""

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
            self._anywhere = list(zip(*self._draw(), strict=True))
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
            points_m, gains = self._draw()
            servers = self._deployment.best_server(gains).tolist()
            for point_m, gain, server in zip(points_m, gains, servers, strict=True):
                self._covered[server].append((point_m.copy(), gain.copy()))
        return self._covered[cell].popleft()

    def _draw(self) -> tuple[Floats, Floats]:
        points_m = self._deployment.draw_points(self._rng, _BATCH)
        return points_m, self._deployment.gain(points_m)


class Traffic:
    def __init__(self, env: simpy.Environment, deployment: Deployment, live: Connection) -> None:
        self._env, self._live, self._cells = env, live, deployment.cells
        self._traffic = deployment.scenario.traffic
        self._places = Places(deployment)
        self._rng = stream(deployment.scenario.seed, Purpose.TRAFFIC)

    def start(self) -> None:
        if self._traffic.arrivals == "replacement":
            for cell in np.repeat(range(self._cells), int(self._traffic.users_per_cell)).tolist():
                self._env.process(self._one_after_another(cell))
        elif self._traffic.users_per_cell:
            self._env.process(self._poisson(self._traffic.users_per_cell * self._cells))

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
        holding_us = max(to_us(self._rng.exponential(self._traffic.holding_s)), 1)
        return self._live(place, self._traffic.demand_kbps, holding_us)
