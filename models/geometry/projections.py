"""From coordinates on the Earth to a plane of true metres, and back. East comes first."""

import re
import unicodedata
from abc import ABC, abstractmethod
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError

WGS84 = "EPSG:4326"

MAX_STRETCH = 0.002  # of any distance
MAX_RADIUS_M = 950e3  # Not far beyond, no plane at all keeps within MAX_STRETCH.

_LEEWAY_DEG = 4.0  # A country is often mapped whole in one zone.
_FLAT_RADIUS_M = 100e3
_MEAN_RADIUS_M = 6_371_000.0
_EQUATOR_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3

_WHOLE, _PART = r"(\d{1,3}(?:[.,]\d+)?)", r"(\d\d?(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([NSEW]?) ?([+-]?){_WHOLE}(?: {_PART}(?: {_PART})?)? ?([NSEW]?)")
_PACKED = re.compile(r"^(\d{2,3})(\d\d)(\d\d(?:\.\d+)? ?[NSEW])$")  # as in 493618N
_MARKS = re.compile(r"""(?:DEG|(?<=\d)-(?!$)|[°D:'"′’”´\s])+""")


class Angle(NamedTuple):
    degrees: float
    axis: str  # "lon" or "lat" if a letter says so


def parse_degrees(text: str) -> Angle | None:
    """From 49°36'18.2"N, N 49 36.303, -6:07:48 or 49.6°. A bare number is no angle."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).strip()
    text = re.sub(r"(?<=\d)m(.*\d)s", r"'\1'", text).upper().replace("−", "-")  # as in 6d7m48s
    found = _ANGLE.fullmatch(_MARKS.sub(" ", _PACKED.sub(r"\1 \2 \3", text)).strip())
    if not found or re.fullmatch(r"[-+]?[.,\d]+", text.strip("'\"")):
        return None
    before, sign, *written, after = found.groups()
    parts, side = [float(part.replace(",", ".")) for part in written if part], before + after
    if len(side + sign) > 1 or max(parts[1:], default=0) > 60 or any(p % 1 for p in parts[:-1]):
        return None
    size = sum(part / 60**n for n, part in enumerate(parts))
    axis = "" if not side else "lat" if side in "NS" else "lon"
    return Angle(-size if side + sign in ("S", "W", "-") else size, axis)


@cache
def system(crs: str) -> Any:
    """pyproj's description of a geographic or a projected system."""
    import pyproj

    try:
        found = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(f"unknown crs '{crs}'; give a code such as 'EPSG:32632'") from None
    if not (found.is_geographic or found.is_projected):
        raise InputError(f"crs '{crs}' is neither in degrees nor a map projection")
    return found


def is_projected(crs: str) -> bool:
    return crs != WGS84 and bool(system(crs).is_projected)


@cache
def _transformer(crs: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(system(crs), WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"crs '{crs}' cannot be turned into longitude and latitude") from None


def to_degrees(points: Floats, crs: str) -> Floats:
    """[point, 2] longitude and latitude in WGS 84; NaN where the system has no such place."""
    if crs != WGS84:
        points = np.column_stack(_transformer(crs).transform(*points.T.tolist()))
    return np.where((np.abs(points) <= (360, 90)).all(axis=1, keepdims=True), points, np.nan)


def is_meant_for(crs: str, lon_lat_deg: Floats) -> bool:
    """Whether the points lie in or near the region that the system is made for."""
    if not (region := system(crs).area_of_use):
        return True
    west, south, east, north = region.bounds
    half_deg = ((east - west) % 360 or 360) / 2
    off_deg = np.abs(_east_of(lon_lat_deg[:, 0] - west - half_deg, 0)) - half_deg
    beyond_deg = np.abs(lon_lat_deg[:, 1] - (north + south) / 2) - (north - south) / 2
    return bool((np.maximum(off_deg, beyond_deg) < _LEEWAY_DEG).all())


def is_true(crs: str, points: Floats) -> bool:
    """Whether a projection's units are ground metres at all of these points."""
    import pyproj

    start, ellipsoid = to_degrees(points, crs).T.tolist(), pyproj.Geod(ellps="WGS84")
    steps_m = [
        ellipsoid.inv(*start, *to_degrees(points + step, crs).T.tolist())[2] for step in np.eye(2)
    ]
    return bool((np.abs(np.array(steps_m) - 1) < MAX_STRETCH).all())


def from_middle_m(lon_lat_deg: Floats) -> Floats:
    """Roughly how far each point lies from the middle of the box around them all."""
    directions = _directions(lon_lat_deg)
    cosines = directions @ _middle(directions)
    return np.asarray(_MEAN_RADIUS_M * np.arccos(cosines.clip(-1, 1)))


def _directions(lon_lat_deg: Floats) -> Floats:
    lon, lat = np.radians(lon_lat_deg).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _middle(directions: Floats) -> Floats:
    middle = directions.min(axis=0) + directions.max(axis=0)
    return np.asarray(middle / (np.linalg.norm(middle) or 1))


def _east_of(lon_deg: Floats, start_deg: float) -> Floats:
    return np.asarray(start_deg + (lon_deg - start_deg + 180) % 360 - 180)  # across the date line


class Plane(ABC):
    """Metres east and north of an origin."""

    origin_deg: tuple[float, float]

    @abstractmethod
    def metres(self, lon_lat_deg: Floats) -> Floats: ...

    @abstractmethod
    def degrees(self, points_m: Floats) -> Floats: ...

    def north_deg(self, points_m: Floats) -> Floats:
        """[point] where true north lies, clockwise from the plane's y axis."""
        return np.zeros(len(points_m))


class _Flat(Plane):
    """Equirectangular about the middle latitude, on which north is up everywhere."""

    def __init__(
        self, origin_deg: tuple[float, float], first_lon_deg: float, lat_deg: float
    ) -> None:
        self.origin_deg, self._first_lon_deg = origin_deg, first_lon_deg
        squash = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat_deg)) ** 2
        parallel_m = _EQUATOR_M / np.sqrt(squash) * np.cos(np.radians(lat_deg))
        meridian_m = _EQUATOR_M * (1 - _ECCENTRICITY_SQUARED) / squash**1.5
        self._radii_m = np.array([parallel_m, meridian_m])

    def metres(self, lon_lat_deg: Floats) -> Floats:
        lon_deg = _east_of(lon_lat_deg[:, 0], self._first_lon_deg)
        away_deg = np.column_stack([lon_deg, lon_lat_deg[:, 1]]) - self.origin_deg
        return np.asarray(self._radii_m * np.radians(away_deg))

    def degrees(self, points_m: Floats) -> Floats:
        lon_deg, lat_deg = (np.degrees(points_m / self._radii_m) + self.origin_deg).T
        return np.column_stack([_east_of(lon_deg, 0), lat_deg])


class _Equidistant(Plane):
    """Azimuthal equidistant about the points' middle, shrunk by half of its largest stretch."""

    def __init__(self, origin_deg: tuple[float, float], lon_lat_deg: Floats) -> None:
        import pyproj

        x, y, z = _middle(_directions(lon_lat_deg))
        lon_deg, lat_deg = np.degrees([np.arctan2(y, x), np.arcsin(z)]).tolist()
        self._project = pyproj.Proj(proj="aeqd", lon_0=lon_deg, lat_0=lat_deg, ellps="WGS84")
        self._scale = 2 / (
            1 + 1 / np.sinc(from_middle_m(lon_lat_deg).max() / _MEAN_RADIUS_M / np.pi)
        )
        self.origin_deg, self._origin_m = origin_deg, np.array(self._project(*origin_deg))

    def metres(self, lon_lat_deg: Floats) -> Floats:
        points_m = np.column_stack(self._project(*lon_lat_deg.T.tolist()))
        return np.asarray(self._scale * (points_m - self._origin_m))

    def degrees(self, points_m: Floats) -> Floats:
        projected_m = points_m / self._scale + self._origin_m
        return np.column_stack(
            self._project(projected_m[:, 0].tolist(), projected_m[:, 1].tolist(), inverse=True)
        )

    def north_deg(self, points_m: Floats) -> Floats:
        east_m, north_m = (points_m - self.metres(self.degrees(points_m) - (0, 1e-4))).T
        return np.asarray(np.degrees(np.arctan2(east_m, north_m)))


def plane_for(corner_of_deg: Floats, all_deg: Floats) -> Plane:
    """One that is true to MAX_STRETCH among all points, from the south-west corner of the first."""
    first_lon_deg, lat_deg = float(corner_of_deg[0, 0]), corner_of_deg[:, 1]
    origin_deg = float(_east_of(corner_of_deg[:, 0], first_lon_deg).min()), float(lat_deg.min())
    middle_deg = (lat_deg.min() + lat_deg.max()) / 2
    stretch = np.cos(np.radians(middle_deg)) / np.cos(np.radians(all_deg[:, 1])) - 1
    width_deg = np.ptp(_east_of(all_deg[:, 0], first_lon_deg))
    small = from_middle_m(all_deg).max() < _FLAT_RADIUS_M and width_deg < 2
    if small and np.abs(stretch).max() < 0.95 * MAX_STRETCH:
        return _Flat(origin_deg, first_lon_deg, middle_deg)
    return _Equidistant(origin_deg, all_deg)
