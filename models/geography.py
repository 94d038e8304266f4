"""From longitude and latitude to metres."""

import numpy as np

from .arrays import Floats

# WGS 84
_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def project_m(lon_lat_deg: Floats) -> tuple[Floats, tuple[float, float]]:
    """Metres east and north of the points' south-west corner, and that corner in degrees.

    The projection is equirectangular about the middle latitude. East-west distances are off by
    about 0.1 % for each 6 km north or south of it, at 45° of latitude.
    """
    lon_deg, lat_deg = lon_lat_deg.T
    lon_deg = lon_deg[0] + (lon_deg - lon_deg[0] + 180) % 360 - 180  # across the date line too
    middle = np.radians((lat_deg.min() + lat_deg.max()) / 2)
    squash = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
    east_m = _EQUATOR_M / np.sqrt(squash) * np.cos(middle) * np.radians(lon_deg - lon_deg.min())
    meridian_m = _EQUATOR_M * (1 - _ECCENTRICITY_SQUARED) / squash**1.5
    north_m = meridian_m * np.radians(lat_deg - lat_deg.min())
    return np.column_stack([east_m, north_m]), (float(lon_deg.min()), float(lat_deg.min()))
