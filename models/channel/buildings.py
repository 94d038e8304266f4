"""Where TR 38.901's buildings stand, and what it is like inside them, as functions of place."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.normal import normal_cdf
from .shadowing import Shadowing

# Section 7.6.3.3: the distances over which these decorrelate
_BUILDING_M, _DEPTH_M, _WALL_M = 50.0, 25.0, 10.0


class Interior(NamedTuple):
    """Each is [point, 1]."""

    indoors: Bools
    high_loss: Bools
    floor_m: Floats  # above the ground floor
    depth: Floats  # from the outer wall, as a share of the most
    even_depth: Floats  # likewise, but uniform
    wall_spread: Floats  # standard normal


class Buildings:
    """Unless `standard`, depths and walls change only over the distance that buildings do."""

    def __init__(
        self,
        rng: np.random.Generator,
        indoor_share: float,
        high_loss_share: float,
        standard: bool,
        floors: int,
    ) -> None:
        # A building has from half of the most floors to all, and a user is on any of them.
        tops = np.arange((floors + 1) // 2, floors + 1)[:, None]
        self._floor_cdf = np.minimum(np.arange(1, floors + 1) / tops, 1).mean(axis=0)
        self._indoors, self._high_loss, self._standard = indoor_share, high_loss_share, standard
        self._blocks = Shadowing(rng, 6, 1.0, _BUILDING_M)
        self._within = Shadowing(rng, 2, 1.0, _DEPTH_M), Shadowing(rng, 1, 1.0, _WALL_M)

    def at(self, points_m: Floats) -> Interior:
        normal = self._blocks.loss_db(points_m)
        if self._standard and self._indoors:
            normal[:, 3:] = np.hstack([field.loss_db(points_m) for field in self._within])
        where, wall, floor, first, second = normal_cdf(normal.T[:5, :, None])
        return Interior(
            where < self._indoors,
            wall < self._high_loss,
            3.0 * np.searchsorted(self._floor_cdf, floor),
            np.minimum(first, second),
            first,
            normal[:, 5:],
        )
