"""The dual-stripe apartment block of 3GPP TR 36.814, Annex A.2.1.1.2, one storey high.

Two stripes of 2 × 10 apartments, each 10 m square, face each other across a 10 m street, with
10 m of open ground around them. Points here count from the block's south-west corner.
"""

import numpy as np

from ..support.arrays import Bools, Floats, Ints

BLOCK_M = np.array([120.0, 70.0])
_APARTMENT_M = np.array([10.0, 10.0])
_STRIPES_M = np.array([[(10.0, 10.0), (110.0, 30.0)], [(10.0, 40.0), (110.0, 60.0)]])
_OUTER_WALL_DB, _INNER_WALL_DB, _INDOOR_DB_PER_M = 20.0, 5.0, 0.7
APARTMENTS = 40


def femto_sites_m(rng: np.random.Generator, count: int) -> Floats:
    """Anywhere within each of so many different apartments."""
    stripe, row, column = np.unravel_index(np.sort(rng.permutation(APARTMENTS)[:count]), (2, 2, 10))
    within = np.column_stack([column, row]) + rng.uniform(0.05, 0.95, (count, 2))
    return np.asarray(_STRIPES_M[stripe, 0] + within * _APARTMENT_M)


def in_one_apartment(points_m: Floats, sites_m: Floats) -> Bools:
    """[point, site] for sites within apartments."""
    return np.asarray((points_m[:, None] // _APARTMENT_M == sites_m // _APARTMENT_M).all(axis=2))


def stripe_of(points_m: Floats) -> Ints:
    """0 or 1, or -1 outdoors."""
    inside = ((_STRIPES_M[:, 0] <= points_m[:, None]) & (points_m[:, None] < _STRIPES_M[:, 1])).all(
        2
    )
    return np.where(np.any(inside, axis=1), np.argmax(inside, axis=1), -1)


def path_loss_db(points_m: Floats, sites_m: Floats, distance_m: Floats) -> tuple[Floats, Bools]:
    """Table A.2.1.1.2-8 at 2 GHz, as [point, site], and whether both are in one stripe.

    A site within a stripe is a femtocell, and any other a macro cell.
    """
    user, site = stripe_of(points_m)[:, None], stripe_of(sites_m)
    log_d = np.log10(np.maximum(distance_m, 1.0))
    outdoor_db, indoor_db = 15.3 + 37.6 * log_d, 38.46 + 20 * log_d
    together = (user == site) & (site >= 0)
    inside_db = sum(_inside_db(points_m, sites_m, corners_m) for corners_m in _STRIPES_M)
    apart_db = np.maximum(outdoor_db, indoor_db) + _OUTER_WALL_DB * (1 + (user >= 0))
    femto_db = np.where(together, indoor_db, apart_db) + inside_db
    return np.where(site >= 0, femto_db, outdoor_db + _OUTER_WALL_DB * (user >= 0)), together


def _inside_db(points_m: Floats, sites_m: Floats, corners_m: Floats) -> Floats:
    """For the metres and the inner walls on the part of each line that lies within one stripe."""
    step_m = points_m[:, None] - sites_m
    step_m = np.where(step_m == 0, 1e-9, step_m)
    meets = (corners_m[:, None, None] + [[[[1e-6]]], [[[-1e-6]]]] - sites_m) / step_m
    enter = np.clip(meets.min(axis=0).max(axis=-1), 0, 1)
    leave = np.clip(meets.max(axis=0).min(axis=-1), enter, 1)
    first, last = (
        np.floor((sites_m + t[..., None] * step_m) / _APARTMENT_M) for t in (enter, leave)
    )
    metres = (leave - enter) * np.linalg.norm(step_m, axis=-1)
    return np.asarray(
        _INDOOR_DB_PER_M * metres + _INNER_WALL_DB * np.abs(last - first).sum(axis=-1)
    )
