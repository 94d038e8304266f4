"""Where background users arrive. Places are drawn in batches, since gains are cheaper so."""

import math
import warnings
from collections import Counter, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....models.access import NO_CSG
from ....models.support.arrays import Floats
from ....models.support.errors import ScenarioWarning
from ...scenario.keys.traffic import Hotspot
from ...scenario.limits import is_tiled
from ..deployment import Deployment, Place
from ..neighbours import NeighbourLists
from ..streams import Purpose, stream
from .hotspots import crowd_points_m, value_at

_BATCH = 128
_PLACES_TRIED = 4, 1000  # for one of a headcount: at first, and if none of those will do
_KEPT = 24  # places that wait for each cell
_TINY = 1 / 20  # of the mean coverage
DRAWS_TO_TELL = 100  # for each cell, before any is taken to be tiny


class Places:
    """A city's batches grow with it, since its gains are worked out tile by tile."""

    def __init__(self, deployment: Deployment, neighbours: NeighbourLists) -> None:
        self._deployment, self._compact = deployment, neighbours.compact
        self._rng = stream(deployment.scenario.seed, Purpose.PLACES)
        self._anywhere: list[Place] = []
        self._waiting: list[deque[Place]] = [deque() for _ in range(deployment.cells)]
        self._hits, self._draws = [0] * deployment.cells, 0
        self._without_coverage: set[int] = set()
        self._batch, self._ready, self._kept = _BATCH, _KEPT, _KEPT
        if is_tiled(deployment.scenario, deployment.cells):
            self._ready = max(math.ceil(deployment.scenario.traffic.users_per_cell), 1)
            self._batch, self._kept = self._ready * deployment.cells, max(_KEPT, 3 * self._ready)

    def anywhere(self) -> Place:
        if not self._anywhere:
            places = self._deployment.places(*self._deployment.draw_users(self._rng, self._batch))
            self._anywhere = list(self._compact(places))
        return self._anywhere.pop()

    def covered_by(self, cell: int) -> Place:
        """A place where this cell's RSRP is the highest, if there is any.

        The load is that cell's own, so the user of a closed one is its subscriber.
        """
        waiting = self._waiting[cell]
        while not waiting and cell not in self._without_coverage:
            mean_hits = self._draws / len(self._hits)
            if mean_hits > DRAWS_TO_TELL and self._hits[cell] < _TINY * mean_hits:
                self._search_around(cell)
                continue
            places = self._by_strongest_cell(*self._deployment.draw_users(self._rng, self._batch))
            for place in places:
                self._hits[place.cell] += 1
            self._draws += len(places)
            self._keep(places)
        return waiting.popleft() if waiting else self.anywhere()

    def _by_strongest_cell(self, points_m: Floats, csg: ArrayLike = NO_CSG) -> list[Place]:
        """Each has the cell that it would have if all were open, so closing one moves no user."""
        return self._deployment.places(points_m, csg, joining=True)

    def _keep(self, places: list[Place]) -> None:
        """Each cell's first ones are made ready together. The rest keep only their points."""
        coming, ready, later = Counter[int](), [], []
        for place in places:
            ahead = len(self._waiting[place.cell]) + coming[place.cell]
            coming[place.cell] += 1
            if ahead < self._ready:
                ready.append(place)
            elif ahead < self._kept:
                later.append(place._replace(point_m=place.point_m.copy()))
        for place in (*self._compact(ready), *later):
            self._waiting[place.cell].append(place)

    def _search_around(self, cell: int) -> None:
        """Uniform draws seldom hit a tiny cell, so look in ever smaller squares around its site."""
        deployment = self._deployment
        half_side_m = deployment.area.reach_m / np.sqrt(deployment.cells)
        for shrink in 2.0 ** np.arange(10):
            offsets_m = self._rng.uniform(-half_side_m, half_side_m, (4 * _BATCH, 2)) / shrink
            points_m = deployment.sites_m[cell] + offsets_m
            places = self._by_strongest_cell(points_m[deployment.allows(points_m)])
            self._keep([place for place in places if place.cell == cell])
            if self._waiting[cell]:
                return
        self._without_coverage.add(cell)
        note = f"cell {deployment.layout.names[cell]} is the best server almost nowhere"
        warnings.warn(f"{note}, so its users arrive elsewhere", ScenarioWarning, stacklevel=1)


class Arrival(NamedTuple):
    time_s: float
    place: Place
    offset: Floats  # from the centre, in radii


def one_of_a_crowd(
    hotspot: Hotspot, deployment: Deployment, time_s: float, rng: np.random.Generator
) -> Arrival | None:
    """Under a headcount, it tries other places until one is within the area."""
    for count in _PLACES_TRIED:
        offsets = rng.normal(size=(count, 2))
        points_m = deployment.area.fold(crowd_points_m(hotspot, np.full(count, time_s), offsets))
        for at in np.flatnonzero(deployment.allows(points_m)):
            (place,) = deployment.subscribers(points_m[at, None], hotspot.subscriber_of)
            return Arrival(time_s, place, offsets[at])
    return None


def hotspot_arrivals(
    hotspot: Hotspot, deployment: Deployment, rng: np.random.Generator
) -> Iterator[Arrival]:
    """By thinning. Whoever would land outside the area stays away."""
    peak = float(np.max(hotspot.size))
    start_s, end_s = hotspot.times_s[0], min(hotspot.times_s[-1], deployment.scenario.duration_s)

    def arrivals(time_s: Floats) -> Iterator[Arrival]:
        offsets = rng.normal(size=(len(time_s), 2))
        points_m = deployment.area.fold(crowd_points_m(hotspot, time_s, offsets))
        allowed = deployment.allows(points_m)
        places = deployment.subscribers(points_m[allowed], hotspot.subscriber_of)
        return map(Arrival, time_s[allowed].tolist(), places, offsets[allowed])

    if start_s == 0:  # A crowd that is there from the start is there in full.
        yield from arrivals(np.zeros(rng.poisson(np.ravel(hotspot.size)[0])))
    while peak and start_s < end_s:
        gaps_s = rng.exponential(deployment.scenario.traffic.holding_s / peak, _BATCH)
        time_s = start_s + gaps_s.cumsum()
        start_s = time_s[-1]
        kept = rng.random(_BATCH) * peak < value_at(hotspot, hotspot.size, time_s)
        yield from arrivals(time_s[kept & (time_s < end_s)])
