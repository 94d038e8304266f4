"""Path loss, in dB."""

import numpy as np

from ..support.arrays import Floats
from ..support.jit import kernel

LIGHT_M_PER_S = 299_792_458.0


def free_space_at_1m_db(carrier_ghz: float) -> float:
    """20 log10(4π / λ)."""
    return float(20 * np.log10(4 * np.pi * carrier_ghz * 1e9 / LIGHT_M_PER_S))


def log_distance_db(distance_m: Floats, loss_at_1m_db: float, exponent: float) -> Floats:
    """a₀ + 10 α log10(d). It holds in the far field, so it is flat within a metre."""
    return loss_at_1m_db + 10 * exponent * np.log10(np.maximum(distance_m, 1.0))


def walls_between(points_m: Floats, sites_m: Floats, room_m: Floats) -> Floats:
    """Walls crossed on each [point, site] line, on a floor tiled with rooms of (width, depth)."""
    point, site = np.floor(points_m / room_m).T[..., None], np.floor(sites_m / room_m).T
    return np.asarray(np.abs(point[0] - site[0]) + np.abs(point[1] - site[1]))


@kernel
def through_walls_db(points_m: Floats, sites_m: Floats, walls_m: Floats, wall_db: Floats) -> Floats:
    """[point, site] the sum over the walls (x1, y1, x2, y2) that the straight line crosses.

    Touching counts on one side only, so a line through the joint of two walls crosses one.
    """
    loss_db = np.zeros((len(points_m), len(sites_m)))
    for point in range(len(points_m)):
        for site in range(len(sites_m)):
            px, py = points_m[point, 0], points_m[point, 1]
            sx, sy = sites_m[site, 0], sites_m[site, 1]
            for wall in range(len(walls_m)):
                ax, ay = walls_m[wall, 0], walls_m[wall, 1]
                bx, by = walls_m[wall, 2], walls_m[wall, 3]
                ends_apart = _left(px, py, sx, sy, ax, ay) != _left(px, py, sx, sy, bx, by)
                if ends_apart and _left(ax, ay, bx, by, px, py) != _left(ax, ay, bx, by, sx, sy):
                    loss_db[point, site] += wall_db[wall]
    return loss_db


@kernel
def _left(x1: float, y1: float, x2: float, y2: float, x: float, y: float) -> bool:
    return (x2 - x1) * (y - y1) > (y2 - y1) * (x - x1)
