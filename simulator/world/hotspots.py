"""Where a hotspot's users are. Each has an offset from the centre, counted in radii."""

import numpy as np
from numpy.typing import ArrayLike

from ...models.support.arrays import Floats
from ..scenario.keys.traffic import Hotspot

_SAMPLES = 4000


def value_at(hotspot: Hotspot, values: ArrayLike, time_s: Floats) -> Floats:
    keys = np.broadcast_to(values, len(hotspot.times_s))
    return np.asarray(np.interp(time_s, hotspot.times_s, keys))


def crowd_points_m(hotspot: Hotspot, time_s: Floats, offsets: Floats) -> Floats:
    """[time, 2]"""
    centre_m = np.column_stack(
        [value_at(hotspot, axis, time_s) for axis in np.transpose(hotspot.path_m)]
    )
    return np.asarray(centre_m + value_at(hotspot, hotspot.radius_m, time_s)[:, None] * offsets)


def walk_with(hotspot: Hotspot, now_s: float, here_m: Floats, offset: Floats) -> Floats:
    """[waypoint, 3] a user keeps its offset, so the crowd keeps the hotspot's centre and radius."""
    time_s = np.array([now_s, *(later for later in hotspot.times_s if later > now_s)])
    points_m = crowd_points_m(hotspot, time_s, offset)
    # On a torus, it arrived at an image of its place.
    return np.column_stack([time_s, points_m + (here_m - points_m[0])])


def crowd_samples_m(hotspot: Hotspot) -> Floats:
    """[sample, 2] in order of time, as dense as the users' time is. No seed changes them."""
    time_s = np.linspace(hotspot.times_s[0], hotspot.times_s[-1], _SAMPLES)
    if not (so_far := value_at(hotspot, hotspot.users, time_s).cumsum())[-1]:
        return np.empty((0, 2))
    time_s = np.interp((np.arange(_SAMPLES) + 0.5) / _SAMPLES * so_far[-1], so_far, time_s)
    offsets = np.random.default_rng(0).normal(size=(_SAMPLES // 2, 2))
    # In opposite pairs, so that their mean is the centre exactly.
    return crowd_points_m(hotspot, time_s, np.hstack([offsets, -offsets]).reshape(-1, 2))
