"""Network listening mode: López-Pérez et al. (2014), Section X-A b."""

import numpy as np

from ...models.support.arrays import Floats, Ints
from ..api.views import Cell
from ..common.uniform_power import UniformPower


class NetworkListening(UniformPower):
    """Uses the subchannels on which the base station itself hears the least."""

    def cost(self, cell: Cell, count: Ints) -> Floats:
        held = cell.allocation["share"] > 0
        heard_mw = np.where(cell.mask, cell.listen_mw(), np.inf)
        quietest = np.lexsort((~held.any(axis=0), heard_mw))[: count.sum()]
        # The cell cannot tell its users apart, so it moves as few of them as it can.
        cost = np.full(held.shape, np.inf)
        cost[:, quietest] = ~held[:, quietest]
        return cost
