"""Where background users arrive. Places are drawn in batches, since gains are cheaper so."""

from collections import deque

from ..models.errors import InputError
from .deployment import Deployment, Place
from .streams import Purpose, stream

_BATCH = 128
_KEPT = 24  # for each cell, both waiting and used
_PATIENCE, _LAST_HOPE = 30, 5_000  # draws for each cell of the network


class Places:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment = deployment
        self._rng = stream(deployment.scenario.seed, Purpose.PLACES)
        self._anywhere: list[Place] = []
        self._waiting: list[deque[Place]] = [deque(maxlen=_KEPT) for _ in range(deployment.cells)]
        self._used: list[deque[Place]] = [deque(maxlen=_KEPT) for _ in range(deployment.cells)]

    def anywhere(self) -> Place:
        if not self._anywhere:
            self._anywhere = self._draw()
        return self._anywhere.pop()

    def covered_by(self, cell: int) -> Place:
        """A place where this cell's pilot is the strongest. A tiny cell may use one again."""
        waiting, used, draws = self._waiting[cell], self._used[cell], 0
        while not waiting:
            if used and draws >= _PATIENCE * len(self._used):
                return used[self._rng.integers(len(used))]
            if (draws := draws + _BATCH) > _LAST_HOPE * len(self._used):
                raise InputError(
                    f"cell {self._deployment.layout.names[cell]} is the best server almost "
                    "nowhere, so it can have no users of its own; remove it, or use Poisson "
                    "arrivals over the whole area"
                )
            for point_m, gain, server in self._draw():
                if len(self._waiting[server]) < _KEPT:  # A view would keep its whole batch alive.
                    self._waiting[server].append(Place(point_m, gain.copy(), server))
        used.append(waiting.popleft())
        return used[-1]

    def _draw(self) -> list[Place]:
        return self._deployment.places(self._deployment.draw_points(self._rng, _BATCH))
