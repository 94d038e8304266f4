"""From longitude and latitude to metres."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from .arrays import Floats

WGS84 = "EPSG:4326"

_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([NSEW]?) ?([+-]?){_PART}(?: {_PART}(?: {_PART})?)? ?([NSEW]?)")
_MARKS = re.compile(r"""(?:DEG|[°D:'"′’”´\s])+""")


class Angle(NamedTuple):
    degrees: float
    axis: str  # "lon" or "lat" if a letter says so


def parse_degrees(text: str) -> Angle | None:
    """From 49°36'18.2"N, N 49 36.303, -6:07:48 or 49.6°. A bare number is no angle."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).strip()
    text = re.sub(r"(?<=\d)m(.*\d)s", r"'\1'", text).upper().replace("−", "-")  # as in 6d7m48s
    found = _ANGLE.fullmatch(_MARKS.sub(" ", text).strip())
    if not found or re.fullmatch(r"[-+.,\d]+", text):
        return None
    before, sign, *written, after = found.groups()
    parts, side = [float(part.replace(",", ".")) for part in written if part], before + after
    if len(side + sign) > 1 or max(parts[1:], default=0) > 60 or any(p % 1 for p in parts[:-1]):
        return None
    size = sum(part / 60**n for n, part in enumerate(parts))
    axis = "" if not side else "lat" if side in "NS" else "lon"
    return Angle(-size if side + sign in ("S", "W", "-") else size, axis)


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
