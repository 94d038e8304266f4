"""Dynamic resource assignment in the engine: Hasselbach, Klein and Gaspard (VTC 2008)."""

import numpy as np

from ...models.support.arrays import Bools, Floats
from ..api.plan import Plan
from ..api.strategy import parameter
from ..api.views import Cell, Network
from ..solvers.dra.groups import Groups
from ..solvers.dra.search import Search
from .fixed_reuse import FixedReuse


class Dra(FixedReuse):
    """Moves subchannels to the cells whose users need them, never shared between neighbours."""

    headroom: float = parameter(0.1, "Share added to a cell's measured need", ge=0, le=100)
    coupling_db: float = parameter(
        -15.0,
        "Off a lattice, cells are neighbours above this mean interference to signal",
        ge=-200,
        le=200,
    )

    def start(self, network: Network) -> Plan:
        plan = super().start(network)
        graph = self.interference_graph(network, self.coupling_db)
        self._search = Search(graph, Groups(graph))
        self._subchannel_mw = network.nominal_power_mw / np.sum(np.asarray(plan.mask), axis=1)
        return plan

    def plan(self, network: Network) -> Plan:
        mask = self.reassign(network)
        return Plan(mask, self.even_budget_mw(network, mask))

    def reassign(self, network: Network) -> Bools:
        held = np.array([cell.mask for cell in network.cells])
        need = np.array([_subchannels_needed(cell) for cell in network.cells])
        # An empty cell keeps one subchannel, on which a newcomer can start.
        demand = np.clip(np.ceil(need * (1 + self.headroom)), 1, held.shape[1]).astype(np.int64)
        mask = self._search.adapt(held, demand)
        network.count("reassignments", int((mask & ~held).sum()))
        return mask

    def even_budget_mw(self, network: Network, mask: Bools) -> Floats:
        """Every subchannel keeps the static plan's power, as far as the amplifier allows."""
        return np.asarray(np.minimum(self._subchannel_mw * mask.sum(axis=1), network.max_power_mw))


def _subchannels_needed(cell: Cell) -> float:
    """From the reports. A user that the whole band could not serve is left out."""
    if not cell.mask.any():
        return float(len(cell.users))
    need = cell.subchannels_needed
    return float(need[need < len(cell.mask)].sum())
