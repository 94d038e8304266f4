"""Path loss, in dB."""

import numpy as np

from .arrays import Floats

LIGHT_M_PER_S = 299_792_458.0


def free_space_at_1m_db(carrier_ghz: float) -> float:
    """20 log10(4π / λ)."""
    return float(20 * np.log10(4 * np.pi * carrier_ghz * 1e9 / LIGHT_M_PER_S))


def log_distance_db(distance_m: Floats, loss_at_1m_db: float, exponent: float) -> Floats:
    """a₀ + 10 α log10(d). It holds in the far field, so it is flat within a metre."""
    return loss_at_1m_db + 10 * exponent * np.log10(np.maximum(distance_m, 1.0))


def walls_between(points_m: Floats, sites_m: Floats, room_m: Floats) -> Floats:
    """Walls crossed on each [point, site] line, on a floor tiled with rooms of (width, depth)."""
    rooms_apart = np.floor(points_m / room_m)[:, None] - np.floor(sites_m / room_m)
    return np.asarray(np.abs(rooms_apart).sum(axis=2))
