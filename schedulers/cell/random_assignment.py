"""Random assignment: López-Pérez et al. (2014), Section X-A a."""

import numpy as np

from ...models.support.arrays import Floats, Ints
from ..api.views import Cell
from ..common.uniform_power import UniformPower


class RandomAssignment(UniformPower):
    """Draws a user's subchannels at random when it arrives, and leaves it on them."""

    def cost(self, cell: Cell, count: Ints) -> Floats:
        held = cell.allocation["share"] > 0
        # One move costs more than any luck in the draws could save.
        return np.where(held, 0.0, held.shape[1] + cell.rng.random(held.shape))
