"""Crowds that appear, grow, move and fade: Poisson arrivals whose rate and place vary in time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...models.arrays import Floats
from ..scenario.traffic import Hotspot
from .crowds import crowd_points_m, value_at
from .deployment import Deployment, Place

_BATCH = 128


class Arrival(NamedTuple):
    time_s: float
    place: Place
    offset: Floats  # from the centre, in radii


def hotspot_arrivals(
    hotspot: Hotspot, deployment: Deployment, rng: np.random.Generator
) -> Iterator[Arrival]:
    """By thinning. Whoever would land outside the area stays away."""
    peak = float(np.max(hotspot.users))
    start_s, end_s = hotspot.times_s[0], min(hotspot.times_s[-1], deployment.scenario.duration_s)

    def arrivals(time_s: Floats) -> Iterator[Arrival]:
        offsets = rng.normal(size=(len(time_s), 2))
        points_m = deployment.area.fold(crowd_points_m(hotspot, time_s, offsets))
        allowed = deployment.allows(points_m)
        places = deployment.places(points_m[allowed])
        return map(Arrival, time_s[allowed].tolist(), places, offsets[allowed])

    if start_s == 0:  # A crowd that is there from the start is there in full.
        yield from arrivals(np.zeros(rng.poisson(np.ravel(hotspot.users)[0])))
    while peak and start_s < end_s:
        gaps_s = rng.exponential(deployment.scenario.traffic.holding_s / peak, _BATCH)
        time_s = start_s + gaps_s.cumsum()
        start_s = time_s[-1]
        kept = rng.random(_BATCH) * peak < value_at(hotspot, hotspot.users, time_s)
        yield from arrivals(time_s[kept & (time_s < end_s)])
