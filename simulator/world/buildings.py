"""Where TR 38.901's buildings stand, and what it is like inside them, as functions of place."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...models.arrays import Bools, Floats
from ...models.shadowing import Shadowing
from ..scenario.channel import Channel

# Section 7.6.3.3: the distances over which these decorrelate
_BUILDING_M, _DEPTH_M, _WALL_M = 50.0, 25.0, 10.0
_FLOORS = np.arange(1, 9)
# A building has 4 to 8 floors, and a user is on any of them.
_FLOOR_CDF = np.mean([np.minimum(_FLOORS / top, 1) for top in range(4, 9)], axis=0)


class Interior(NamedTuple):
    """Each is [point, 1]."""

    indoors: Bools
    high_loss: Bools
    floor_m: Floats  # above the ground floor
    depth: Floats  # from the outer wall, as a share of the most
    wall_spread: Floats  # standard normal


class Buildings:
    def __init__(self, rng: np.random.Generator, keys: Channel) -> None:
        self._keys, self._blocks = keys, Shadowing(rng, 6, 1.0, _BUILDING_M)
        self._within = Shadowing(rng, 2, 1.0, _DEPTH_M), Shadowing(rng, 1, 1.0, _WALL_M)

    def at(self, points_m: Floats) -> Interior:
        normal = self._blocks.loss_db(points_m)
        if self._keys.indoor_decorrelation == "standard" and self._keys.indoor_share:
            normal[:, 3:] = np.hstack([field.loss_db(points_m) for field in self._within])
        where, wall, floor, first, second = ndtr(normal.T[:5, :, None])
        return Interior(
            where < self._keys.indoor_share,
            wall < self._keys.high_loss_share,
            3.0 * np.searchsorted(_FLOOR_CDF, floor),
            np.minimum(first, second),
            normal[:, 5:],
        )
