"""Where cells and users stand. A point is (x, y) in metres."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Bools, Floats


class Area(Protocol):
    """The ground that users may stand on."""

    @property
    def corners_m(self) -> Floats:
        """[2, 2]: the lower left and the upper right of a box around it."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Uniform points, as [point, 2]."""

    def contains(self, points_m: Floats) -> Bools: ...

    def offsets_m(self, points_m: Floats, sites_m: Floats) -> Floats:
        """From each site to each point, as [point, site, 2]."""


@dataclass(frozen=True)
class Rectangle:
    corners_m: Floats

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.corners_m[0], self.corners_m[1], (count, 2))

    def contains(self, points_m: Floats) -> Bools:
        within = (self.corners_m[0] <= points_m) & (points_m <= self.corners_m[1])
        return np.asarray(within.all(axis=1))

    def offsets_m(self, points_m: Floats, sites_m: Floats) -> Floats:
        return points_m[:, None] - sites_m


def grid_sites_m(columns: int, rows: int, width_m: float, depth_m: float) -> Floats:
    """The centres of a grid of tiles, row by row from the origin."""
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.column_stack([(column + 0.5) * width_m, (row + 0.5) * depth_m])
