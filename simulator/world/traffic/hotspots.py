"""How many users a hotspot has, and where. Each has an offset from the centre, in radii."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ....models.support.arrays import Floats
from ...scenario.keys.traffic import Hotspot

_SAMPLES = 4000
_STEPS = 200
_FAR_FEWER, _HARDLY_ANY, _NOTICED_USERS = 0.5, 0.1, 5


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


def crowd_samples_m(hotspot: Hotspot, until_s: float = np.inf) -> Floats:
    """[sample, 2] in order of time, as dense as the users' time is. No seed changes them."""
    time_s = np.linspace(hotspot.times_s[0], min(hotspot.times_s[-1], until_s), _SAMPLES)
    so_far = value_at(hotspot, hotspot.size, time_s).cumsum()
    if not so_far[-1] or until_s <= time_s[0]:
        return np.empty((0, 2))
    time_s = np.interp((np.arange(_SAMPLES) + 0.5) / _SAMPLES * so_far[-1], so_far, time_s)
    offsets = np.random.default_rng(0).normal(size=(_SAMPLES // 2, 2))
    # In opposite pairs, so that their mean is the centre exactly.
    return crowd_points_m(hotspot, time_s, np.hstack([offsets, -offsets]).reshape(-1, 2))


def stays_s(hotspot: Hotspot, nth: int) -> Iterator[tuple[float, float]]:
    """The stretches of time in which its rounded headcount is over `nth`."""
    over = np.broadcast_to(hotspot.size, len(hotspot.times_s)) - (nth + 0.5)
    since_s = hotspot.times_s[0]
    for (start_s, before), (end_s, after) in pairwise(
        zip(hotspot.times_s, over.tolist(), strict=True)
    ):
        if (before >= 0) != (after >= 0):
            crossed_s = start_s + (end_s - start_s) * before / (before - after)
            if after < 0:
                yield since_s, crossed_s
            since_s = crossed_s
    if over[-1] >= 0:
        yield since_s, hotspot.times_s[-1]


def too_few(hotspot: Hotspot, holding_s: float, duration_s: float) -> str | None:
    """A warning, if an offered load has no time to build up within the run."""
    start_s, end_s = hotspot.times_s[0], min(hotspot.times_s[-1], duration_s)
    if hotspot.users is None or end_s <= start_s:
        return None
    time_s = np.union1d(np.linspace(start_s, end_s, _STEPS), np.clip(hotspot.times_s, 0, end_s))
    erlangs = value_at(hotspot, hotspot.users, time_s)
    present = most = float(erlangs[0]) * (start_s == 0)
    for step_s, offered in zip(np.diff(time_s), (erlangs[1:] + erlangs[:-1]) / 2, strict=True):
        present += (offered - present) * -np.expm1(-step_s / holding_s)
        most = max(most, present)
    if most >= min(_FAR_FEWER * erlangs.max(), erlangs.max() - _NOTICED_USERS):
        return None
    return (
        f"will hold at most about {most:.0f} users, and not {erlangs.max():.0f}: users is an "
        f"offered load, which takes several times traffic.holding_s ({holding_s:g} s) to build up. "
        "For a number of people, give headcount in its place"
    )


def misplaced(hotspot: Hotspot, within_area: float, clear_of_sites: float) -> str | None:
    """A warning, from those shares of its users. A crowd around a site loses some as a rule."""
    if within_area < _FAR_FEWER:
        where, share = "outside the network", 1 - within_area
    elif clear_of_sites < _HARDLY_ANY:
        where, share = "too near a site", 1 - clear_of_sites
    else:
        return None
    fate = "stay away" if hotspot.headcount is None else "come only if they find another place"
    advice = "check its path_m and radius_m"
    return f"lies {where} for {100 * share:.0f} % of its users, who {fate}; {advice}"
