"""The slow gain from the cells of all tiers to any place, by their channels or from a map."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ....models.geometry import ground
from ....models.geometry.tiles import Tile, Tiles
from ....models.support.arrays import Floats, Ints
from ...scenario.limits import is_tiled
from ..tiers import Tier
from .channels import Channel

_LINKS_AT_ONCE = 250_000  # The models take some twenty arrays of this size.
_MAX_LOSS_DB = 500.0  # Far below any noise, and keeps a gain from rounding to zero.


class Gains:
    """Each is [point, cell], without fast fading. A `map_db` is [patch of the area, cell]."""

    def __init__(
        self, tiers: Sequence[Tier], channels: Sequence[Channel],
        area: ground.Area, power_mw: Floats, map_db: Floats | None,
    ) -> None:  # fmt: skip
        self._scenario, self._channels = tiers[0].scenario, channels
        self._area, self._power_mw, self._map_db = area, power_mw, map_db
        self.power_class = np.log10(power_mw).round()  # [cell] its nearest power of ten
        self._edges = np.cumsum([0, *(len(tier.cells.names) for tier in tiers)])

    @cached_property
    def tiles(self) -> Tiles | None:
        """Only a city has them."""
        if not is_tiled(self._scenario, len(self._power_mw)):
            return None
        tier = np.arange(len(self._channels)).repeat(np.diff(self._edges))
        kinds = np.unique([tier, self.power_class], axis=1, return_inverse=True)
        return Tiles(self._area, kinds[1].ravel())

    def of_all(self, points_m: Floats, shadowed: bool) -> Floats:
        cells = len(self._power_mw)
        if len(points_m) > 1 and len(points_m) * cells > _LINKS_AT_ONCE:
            gain, step = np.empty((len(points_m), cells)), _LINKS_AT_ONCE // cells or 1
            for first in range(0, len(points_m), step):
                gain[first : first + step] = self.of_all(points_m[first : first + step], shadowed)
            return gain
        if self._map_db is not None and isinstance(self._area, ground.Patches):
            return _as_gain(-self._map_db[self._area.patch(points_m)])
        return _as_gain(np.hstack([each.loss_db(points_m, shadowed) for each in self._channels]))

    def of_some(self, points_m: Floats, cells: Ints) -> Floats:
        """The cells must be in order."""
        return self._by_tier(Channel.loss_db, points_m, cells)

    def far_mw(self, points_m: Floats, tile: Tile | None) -> Floats:
        """[point] from all cells that are not near its tile, at their nominal powers."""
        if tile is None or not len(tile.far):
            return np.zeros(len(points_m))
        gain = self._by_tier(Channel.mean_loss_db, points_m, tile.far)
        return np.asarray((gain * (tile.weight * self._power_mw[tile.far])).sum(axis=1))

    def _by_tier(self, loss_db: Callable[..., Floats], points_m: Floats, cells: Ints) -> Floats:
        parts = np.split(cells, cells.searchsorted(self._edges[1:-1]))
        found = [
            loss_db(channel, points_m, cells=own - first)
            for channel, own, first in zip(self._channels, parts, self._edges[:-1], strict=True)
            if len(own)
        ]
        return _as_gain(np.hstack(found))


def _as_gain(loss_db: Floats) -> Floats:
    return np.asarray(np.exp(-math.log(10) / 10 * loss_db.clip(0.0, _MAX_LOSS_DB)))
