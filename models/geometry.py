"""The ground that users stand on. A point is (x, y) in metres."""

from abc import ABC, abstractmethod

import numpy as np

from .arrays import Bools, Floats, Ints

_SIDE_NORMALS = np.array([[np.cos(a), np.sin(a)] for a in np.radians([0, 60, 120])])
_SEAMS = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)], float)


class Area(ABC):
    """Ground with sites on it. With `periods_m` it is a torus, which repeats by those two steps."""

    corners_m: Floats  # the lower left and the upper right of a box around it

    def __init__(self, sites_m: Floats, periods_m: Floats | None = None) -> None:
        self.sites_m, self.periods_m = sites_m, periods_m

    @abstractmethod
    def contains(self, points_m: Floats) -> Bools: ...

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """At most so many uniform points."""
        points_m = rng.uniform(self.corners_m[0], self.corners_m[1], (count, 2))
        return points_m[self.contains(points_m)]

    def offsets_m(self, points_m: Floats) -> Floats:
        """[point, site, 2] from each site to each point, the shortest way on a torus."""
        offsets_m = points_m[:, None] - self.sites_m
        if self.periods_m is None:
            return offsets_m
        offsets_m -= np.round(offsets_m @ np.linalg.inv(self.periods_m)) @ self.periods_m
        seams_m = _SEAMS @ self.periods_m
        best = (2 * offsets_m @ seams_m.T + (seams_m**2).sum(axis=1)).argmin(axis=-1)
        return np.asarray(offsets_m + seams_m[best])

    def nearest(self, points_m: Floats) -> tuple[Ints, Floats]:
        """Each point's nearest site, and its offset from it."""
        offsets_m = self.offsets_m(points_m)
        site = (offsets_m**2).sum(axis=2).argmin(axis=1)
        return site, offsets_m[np.arange(len(site)), site]

    def fold(self, points_m: Floats) -> Floats:
        """On a torus, the same places as they lie among the sites."""
        if self.periods_m is None:
            return points_m
        site, offset_m = self.nearest(points_m)
        return np.asarray(self.sites_m[site] + offset_m)


class Rectangle(Area):
    def __init__(self, sites_m: Floats, corners_m: Floats) -> None:
        super().__init__(sites_m)
        self.corners_m = corners_m

    def contains(self, points_m: Floats) -> Bools:
        within = (self.corners_m[0] <= points_m) & (points_m <= self.corners_m[1])
        return np.asarray(within.all(axis=1))


class Discs(Area):
    """A disc around each site."""

    def __init__(self, sites_m: Floats, radius_m: float, periods_m: Floats | None = None) -> None:
        super().__init__(sites_m, periods_m)
        self.radius_m = radius_m
        self.corners_m = np.array([sites_m.min(axis=0) - radius_m, sites_m.max(axis=0) + radius_m])

    def contains(self, points_m: Floats) -> Bools:
        return np.asarray(self._within(points_m[:, None] - self.sites_m).any(axis=1))

    def _within(self, offsets_m: Floats) -> Bools:
        return np.asarray((offsets_m**2).sum(axis=-1) <= self.radius_m**2)


class Hexagons(Discs):
    """A hexagon around each site, with its corners on the disc and one of them to the north."""

    def _within(self, offsets_m: Floats) -> Bools:
        to_side_m = self.radius_m * np.sqrt(3) / 2
        return np.asarray((np.abs(offsets_m @ _SIDE_NORMALS.T) <= to_side_m).all(axis=-1))


def office_floor(columns: int, rows: int, width_m: float, depth_m: float) -> Rectangle:
    """A grid of tiles with a site in the middle of each, row by row from the origin."""
    row, column = np.divmod(np.arange(columns * rows), columns)
    sites_m = np.column_stack([(column + 0.5) * width_m, (row + 0.5) * depth_m])
    return Rectangle(sites_m, np.array([(0, 0), (columns * width_m, rows * depth_m)], float))
