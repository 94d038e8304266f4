"""A spatial index of a large network: the ground in tiles, each with the cells that lie near it.

Farther cells are thinned out: beyond the near ones every 17th stands for 17, then every 83rd for
83, and so on. So a tile takes hardly more work in a city than in a town.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from .ground import Area, kd_tree

NEAR_CELLS = 384  # of each kind
_STRIDES = 17, 83, 419, 2099  # Being primes, they meet all sectors and columns alike.
_THINNED_CELLS = 64  # at each stride, with those that a finer one has covered
_TILE_REACH = 1 / 4  # from its middle to a corner, of the way to the last near cell
_LEAST_SIDE_M = 1.0
_QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / 4


class Tile(NamedTuple):
    near: Ints  # cells, in order
    far: Ints  # cells, in order, that stand for all the rest
    weight: Floats  # [far cell] for so many each


class _Level:
    """Every `stride`-th of some cells."""

    def __init__(self, area: Area, cells: Ints, stride: int, count: int) -> None:
        self.stride, self._cells, self._count = stride, cells[stride // 2 :: stride], count
        self.is_last = len(self._cells) <= count
        self.tree = area.index(area.sites_m[self._cells])

    def around(self, point_m: Floats, beyond_m: float) -> tuple[Ints, float]:
        """Its nearest cells that lie beyond that distance, and the distance up to which it goes."""
        count = self.tree.n
        if not self.is_last:  # Of cells that lie equally far, it takes all.
            reach_m = self.tree.query(point_m, [self._count])[0][0] * (1 + 1e-9)
            count = self.tree.query_ball_point(point_m, reach_m, return_length=True)
        distance_m, image = self.tree.query(point_m, np.arange(count) + 1)
        own, nearest = np.unique(image % len(self._cells), return_index=True)
        return self._cells[own[distance_m[nearest] > beyond_m]], max(distance_m[-1], beyond_m)


class Tiles:
    """Each `kind` of cell is indexed apart, so that many weak ones cannot hide a few strong."""

    def __init__(self, area: Area, kind: Ints) -> None:
        self._area = area
        self._kinds = [list(self._levels(np.flatnonzero(kind == own))) for own in np.unique(kind)]
        self._middles = kd_tree(self._middles_m())
        self._made: dict[int, Tile] = {}

    def of(self, points_m: Floats) -> Iterator[tuple[Ints, Tile]]:
        """The rows of the points on each tile that has any."""
        number = self._middles.query(self._area.fold(points_m))[1]
        order = number.argsort(kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            if len(rows):
                yield rows, self._tile(int(number[rows[0]]))

    def _levels(self, cells: Ints) -> Iterator[_Level]:
        cells = cells[kd_tree(self._area.sites_m[cells]).indices]  # Now neighbours lie together.
        yield (level := _Level(self._area, cells, 1, NEAR_CELLS))
        for stride in _STRIDES:
            if not level.is_last:
                yield (level := _Level(self._area, cells, stride, _THINNED_CELLS))

    def _middles_m(self) -> Floats:
        """Squares are quartered until they are small beside the reach of their near cells."""
        corners_m, found = self._area.corners_m, []
        middles_m, side_m = corners_m.mean(axis=0)[None], np.ptp(corners_m, axis=0).max()
        while len(middles_m):
            reach_m, asked_m = np.full(len(middles_m), np.inf), self._area.reduced_m(middles_m)
            for near, *_ in (levels for levels in self._kinds if len(levels) > 1):
                reach_m = np.minimum(reach_m, near.tree.query(asked_m, [NEAR_CELLS])[0][:, 0])
            small = (side_m / 2**0.5 <= _TILE_REACH * reach_m) | (side_m <= _LEAST_SIDE_M)
            found.append(middles_m[small])
            middles_m = (middles_m[~small, None] + side_m * _QUARTERS).reshape(-1, 2)
            side_m /= 2
            outside_m = np.maximum(corners_m[0] - middles_m, middles_m - corners_m[1])
            middles_m = middles_m[(outside_m <= side_m / 2).all(axis=1)]
        return np.vstack(found)

    def _tile(self, number: int) -> Tile:
        if number not in self._made:
            cells, strides, middle_m = [], [], self._area.reduced_m(self._middles.data[number])
            for levels in self._kinds:
                covered_m = -1.0
                for level in levels:
                    own, covered_m = level.around(middle_m, covered_m)
                    cells.append(own)
                    strides.append(np.full(len(own), level.stride))
            cell, stride = np.hstack(cells), np.hstack(strides)
            cell, stride = np.sort(cell), stride[cell.argsort()]
            self._made[number] = Tile(cell[stride == 1], cell[stride > 1], 1.0 * stride[stride > 1])
        return self._made[number]
