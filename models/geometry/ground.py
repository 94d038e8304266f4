"""The ground that users stand on. A point is (x, y) in metres."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..support.arrays import Bools, Floats, Ints

_SIDE_NORMALS = np.array([[np.cos(a), np.sin(a)] for a in np.radians([0, 60, 120])])
_SEAMS = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)], float)
_FEW_SITES = 200  # among which the nearest is found faster without an index
NO_HOME = -1


def kd_tree(points_m: Floats) -> Any:
    from scipy.spatial import KDTree  # which is slow to load

    return KDTree(points_m)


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

    def draw_with_homes(self, rng: np.random.Generator, count: int) -> tuple[Floats, Ints]:
        """The same points, and the site that each was gathered at, or NO_HOME."""
        points_m = self.draw(rng, count)
        return points_m, np.full(len(points_m), NO_HOME)

    def with_sites(self, sites_m: Floats) -> Self:
        """The same ground, with other sites on it."""
        other = copy.copy(self)
        other.sites_m = sites_m
        vars(other).pop("_sites", None)
        return other

    def images_m(self, points_m: Floats) -> Floats:
        """The points, and on a torus then the same in each of the copies around it."""
        if self.periods_m is None:
            return points_m
        return np.asarray((_SEAMS @ self._short_periods_m)[:, None] + points_m).reshape(-1, 2)

    def reduced_m(self, points_m: Floats) -> Floats:
        """On a torus, the same places within half a period of the origin."""
        if self.periods_m is None:
            return points_m
        periods_m = self._short_periods_m
        return np.asarray(points_m - np.round(points_m @ np.linalg.inv(periods_m)) @ periods_m)

    def index(self, sites_m: Floats) -> Any:
        """A k-d tree of the sites and then of their images, to ask about `reduced_m` points."""
        return kd_tree(self.images_m(self.reduced_m(sites_m)))

    def offsets_m(self, points_m: Floats) -> Floats:
        """[point, site, 2] from each site to each point, the shortest way on a torus."""
        # Each axis lies together in memory, which makes whatever follows several times faster.
        by_axis_m = points_m.T[..., None] - self.sites_m.T.copy()[:, None]
        offsets_m = self.reduced_m(np.moveaxis(by_axis_m, 0, -1))
        if self.periods_m is None:
            return offsets_m
        seams_m = _SEAMS @ self._short_periods_m
        best = (2 * offsets_m @ seams_m.T + (seams_m**2).sum(axis=1)).argmin(axis=-1)
        return np.asarray(offsets_m + seams_m[best])

    @cached_property
    def _short_periods_m(self) -> Floats:
        """Lagrange's reduction: the same torus, whose nearest image is at most one step away."""
        assert self.periods_m is not None
        short, long = sorted(self.periods_m, key=lambda step: step @ step)
        while True:
            long = long - round(long @ short / (short @ short)) * short
            if long @ long >= short @ short * (1 - 1e-9):
                return np.array([short, long])
            short, long = long, short

    def nearest(self, points_m: Floats) -> tuple[Ints, Floats]:
        """Each point's nearest site, and its offset from it."""
        if len(self.sites_m) > _FEW_SITES:
            return self._nearest_by_index(points_m)
        offsets_m = self.offsets_m(points_m)
        site = (offsets_m**2).sum(axis=2).argmin(axis=1)
        return site, offsets_m[np.arange(len(site)), site]

    def _nearest_by_index(self, points_m: Floats) -> tuple[Ints, Floats]:
        """Of cells at one place, it gives any."""
        points_m = self.reduced_m(points_m)
        image = self._sites.query(points_m)[1]
        return image % len(self.sites_m), points_m - self._sites.data[image]

    def to_nearest_site_m(self, points_m: Floats) -> Floats:
        if self.periods_m is None and len(self.sites_m) <= _FEW_SITES:
            return np.asarray((self.offsets_m(points_m) ** 2).sum(axis=2).min(axis=1) ** 0.5)
        return np.asarray(self._sites.query(self.reduced_m(points_m))[0])

    @cached_property
    def _sites(self) -> Any:
        return self.index(self.sites_m)

    @property
    def reach_m(self) -> float:
        """About the longest distance from a site to a user."""
        return float(
            np.hypot(*np.ptp(self.corners_m, axis=0)) / (1 if self.periods_m is None else 2)
        )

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
    """A disc around each site, or around each of some other centres."""

    def __init__(
        self,
        sites_m: Floats,
        radius_m: float,
        periods_m: Floats | None = None,
        centres_m: Floats | None = None,
    ) -> None:
        super().__init__(sites_m, periods_m)
        self._centres = kd_tree(np.unique(sites_m, axis=0) if centres_m is None else centres_m)
        self.radius_m = radius_m
        self.corners_m = np.array([self._centres.mins - radius_m, self._centres.maxes + radius_m])

    def contains(self, points_m: Floats) -> Bools:
        return self._within(points_m - self._centres.data[self.patch(points_m)])

    def patch(self, points_m: Floats) -> Ints:
        """Each point's nearest centre."""
        return np.asarray(self._centres.query(points_m)[1])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Around a random centre, if that is the nearest: uniform, however far apart they lie."""
        centre = rng.integers(self._centres.n, size=count)
        offsets_m = rng.uniform(-self.radius_m, self.radius_m, (count, 2))
        points_m: Floats = self._centres.data[centre] + offsets_m
        kept: Bools = self._within(offsets_m) & (self.patch(points_m) == centre)
        return points_m[kept]

    def _within(self, offsets_m: Floats) -> Bools:
        return np.asarray((offsets_m**2).sum(axis=-1) <= self.radius_m**2)


class Hexagons(Discs):
    """A hexagon around each site, with its corners on the disc and one of them to the north."""

    def _within(self, offsets_m: Floats) -> Bools:
        to_side_m = self.radius_m * np.sqrt(3) / 2
        return np.asarray((np.abs(offsets_m @ _SIDE_NORMALS.T) <= to_side_m).all(axis=-1))


class Patches(Discs):
    """The ground near the points of a survey. On a square grid, the patches leave no gaps."""

    def __init__(self, sites_m: Floats, points_m: Floats) -> None:
        super().__init__(sites_m, 0.75 * spacing_m(points_m, 75), centres_m=points_m)


class WithCrowd(Area):
    """An area in which a share of the users keep to one part. It has that part's sites.

    `home_at` gives those users' homes from their places.
    """

    def __init__(
        self, whole: Area, part: Area, share: float, home_at: Callable[[Floats], Ints]
    ) -> None:
        super().__init__(part.sites_m)
        self._whole, self._part, self._share, self._home_at = whole, part, share, home_at
        corners_m = np.vstack([whole.corners_m, part.corners_m])
        self.corners_m = np.array([corners_m.min(axis=0), corners_m.max(axis=0)])

    def contains(self, points_m: Floats) -> Bools:
        return self._whole.contains(points_m) | self._part.contains(points_m)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.draw_with_homes(rng, count)[0]

    def draw_with_homes(self, rng: np.random.Generator, count: int) -> tuple[Floats, Ints]:
        anywhere_m, crowd_m = self._whole.draw(rng, count), self._part.draw(rng, count)
        count = min(len(anywhere_m), len(crowd_m))
        gathered = rng.random(count) < self._share
        points_m = np.where(gathered[:, None], crowd_m[:count], anywhere_m[:count])
        return points_m, np.where(gathered, self._home_at(points_m), NO_HOME)


class Clusters(NamedTuple):
    """A share of all users, spread evenly over a disc around each of some sites."""

    sites: Ints
    radius_m: float
    share: float


class WithClusters(Area):
    """Ground with further sites on it, around which users may gather."""

    def __init__(self, ground: Area, sites_m: Floats, clusters: Sequence[Clusters]) -> None:
        super().__init__(sites_m, ground.periods_m)
        self._ground, self._clusters, self.corners_m = ground, clusters, ground.corners_m

    def contains(self, points_m: Floats) -> Bools:
        return self._ground.contains(points_m)

    def fold(self, points_m: Floats) -> Floats:
        return self._ground.fold(points_m)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.draw_with_homes(rng, count)[0]

    def draw_with_homes(self, rng: np.random.Generator, count: int) -> tuple[Floats, Ints]:
        points_m, home = self._ground.draw_with_homes(rng, count)
        if not self._clusters:
            return points_m, home
        odds = np.cumsum([each.share for each in self._clusters])
        chosen = odds.searchsorted(rng.random(len(points_m)))
        for number, (sites, radius_m, _) in enumerate(self._clusters):
            area, turn = rng.random((2, (own := chosen == number).sum()))
            heading = np.array([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
            offsets_m = radius_m * (np.sqrt(area) * heading).T
            home[own] = rng.choice(sites, len(area))
            points_m[own] = self.fold(self.sites_m[home[own]] + offsets_m)
        inside = self.contains(points_m)
        return points_m[inside], home[inside]


def spacing_m(points_m: Floats, percentile: float) -> float:
    """Of the distances from each distinct point to the nearest other; 0 if there is only one."""
    distinct_m = np.unique(points_m, axis=0)
    if len(distinct_m) < 2:
        return 0.0
    return float(np.percentile(kd_tree(distinct_m).query(distinct_m, k=2)[0][:, 1], percentile))


def office_floor(
    columns: int, rows: int, width_m: float, depth_m: float, margin_m: list[float]
) -> Rectangle:
    """A grid of tiles with a site in the middle of each, row by row, within a margin in x and y."""
    row, column = np.divmod(np.arange(columns * rows), columns)
    sites_m = np.column_stack([(column + 0.5) * width_m, (row + 0.5) * depth_m]) + margin_m
    far_m = np.array([columns * width_m, rows * depth_m]) + 2 * np.array(margin_m)
    return Rectangle(sites_m, np.array([(0, 0), far_m], float))
