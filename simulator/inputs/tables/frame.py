"""The one frame of coordinates, in which sites, maps, users, walls and paths all meet."""

from typing import NamedTuple

import numpy as np

from ....models.geometry import projections
from ....models.support.arrays import Floats
from ....models.support.errors import InputError

_NEAR_M = 20e3


class Points(NamedTuple):
    """Places as they were given."""

    values: Floats  # [point, 2] east first
    crs: str | None  # None for plain metres
    what: str  # for messages


class Frame:
    """Metres east and north of the south-west corner of the first points that have a crs.

    Plain metres are the frame's own, unless they fit the network only in that crs.
    """

    def __init__(self, *network: Points) -> None:
        self.plane: projections.Plane | None = None
        self.crs: str | None = None
        if mapped := [points for points in network if points.crs]:
            degrees = list(map(_degrees, mapped))
            if projections.from_middle_m(np.vstack(degrees)).max() > projections.MAX_RADIUS_M:
                raise InputError(
                    f"{' and '.join(points.what for points in mapped)}: over the limit of "
                    f"{projections.MAX_RADIUS_M / 1e3:,.0f} km from the network's middle; are the "
                    "axes swapped in one, or is its crs wrong?"
                )
            self.plane = projections.plane_for(degrees[0], np.vstack(degrees))
            self.crs = mapped[0].crs
            self._network_m = self.plane.metres(degrees[0])

    @property
    def origin_deg(self) -> tuple[float, float] | None:
        return self.plane.origin_deg if self.plane else None

    def metres(self, points: Points) -> Floats:
        if points.crs is None:
            return self._plain(points.values)
        if not self.plane:
            raise InputError(
                f"{points.what} is in {points.crs}, but the network has no place on the Earth; "
                "give layout.sites in degrees or with a crs, or give these places in its metres"
            )
        return self.plane.metres(_degrees(points))

    def trying(self, values: Floats, crs: str | None) -> Floats | None:
        """In metres, if these values make sense in that system."""
        if crs is None or self.plane is None:
            return None if crs else values
        degrees = projections.to_degrees(values, crs)
        return self.plane.metres(degrees) if np.isfinite(degrees).all() else None

    def _plain(self, values: Floats) -> Floats:
        if self.crs and projections.is_projected(self.crs) and not self._is_near(values):
            points_m = self.trying(values, self.crs)
            if points_m is not None and self._is_near(points_m):
                return points_m
        return values

    def _is_near(self, points_m: Floats) -> bool:
        away_m = np.abs(np.median(points_m, axis=0) - self._network_m.mean(axis=0)).max()
        return bool(away_m < _NEAR_M + np.ptp(self._network_m, axis=0).max())


def _degrees(points: Points) -> Floats:
    assert points.crs
    try:
        degrees = projections.to_degrees(points.values, points.crs)
    except InputError as error:
        raise InputError(f"{points.what}: {error}") from None
    if not (known := np.isfinite(degrees).all(axis=1)).all():
        raise InputError(
            f"{points.what}: {points.values[known.argmin()].tolist()} is no place in {points.crs}; "
            "east, or longitude, comes first"
        )
    return degrees
