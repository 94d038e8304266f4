"""Crowds that appear, grow, move and fade: Poisson arrivals whose rate and place vary in time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...models.arrays import Floats
from ..scenario.traffic import Hotspot
from .deployment import Deployment, Place

_BATCH = 128


def hotspot_arrivals(
    hotspot: Hotspot, deployment: Deployment, rng: np.random.Generator
) -> Iterator[tuple[float, Place]]:
    """Times and places, by thinning. Whoever would land outside the area stays away."""
    peak = float(np.max(hotspot.users))
    start_s, end_s = hotspot.times_s[0], min(hotspot.times_s[-1], deployment.scenario.duration_s)

    def at(values: ArrayLike, time_s: Floats) -> Floats:
        keys = np.broadcast_to(values, len(hotspot.times_s))
        return np.asarray(np.interp(time_s, hotspot.times_s, keys))

    def places(time_s: Floats) -> Iterator[tuple[float, Place]]:
        centre_m = np.column_stack([at(axis, time_s) for axis in np.transpose(hotspot.path_m)])
        points_m = deployment.area.fold(rng.normal(centre_m, at(hotspot.radius_m, time_s)[:, None]))
        allowed = deployment.allows(points_m)
        return zip(time_s[allowed].tolist(), deployment.places(points_m[allowed]), strict=True)

    if start_s == 0:  # A crowd that is there from the start is there in full.
        yield from places(np.zeros(rng.poisson(np.ravel(hotspot.users)[0])))
    while peak and start_s < end_s:
        gaps_s = rng.exponential(deployment.scenario.traffic.holding_s / peak, _BATCH)
        time_s = start_s + gaps_s.cumsum()
        start_s = time_s[-1]
        kept = (rng.random(_BATCH) * peak < at(hotspot.users, time_s)) & (time_s < end_s)
        yield from places(time_s[kept])
