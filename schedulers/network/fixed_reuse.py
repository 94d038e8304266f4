"""The static reuse plan, on a hexagonal lattice or on any other network."""

from typing import ClassVar

import networkx as nx
import numpy as np

from ...models.geometry.reuse import colour_by_coupling, mutual_coupling
from ...models.support.arrays import Bools
from ...models.support.errors import InputError
from ...models.units import from_db
from ..api.plan import Plan
from ..api.strategy import NetworkStrategy, parameter
from ..api.views import Network


class FixedReuse(NetworkStrategy):
    """Splits the band into equal parts, and gives each cell one for good."""

    splits_band: ClassVar[bool] = True
    reuse: int = parameter(3, "Parts of the band; a rhombic number on hexagons", ge=1, le=100)

    def start(self, network: Network) -> Plan:
        subchannels = len(network.cells[0].mask)
        if subchannels < self.reuse:
            raise InputError(f"reuse {self.reuse} needs more than {subchannels} subchannel(s)")
        if network.lattice:
            self.colour = network.lattice.colours(self.reuse)
        else:
            coupling = mutual_coupling(network.coverage_gain, network.nominal_power_mw)
            if not network.band.all():  # Cells that share no subchannel need no colours apart.
                coupling = coupling * ((1.0 * network.band) @ network.band.T > 0)
            self.colour = colour_by_coupling(coupling, self.reuse)
        return Plan(mask=self._own_parts(network.band))

    def _own_parts(self, band: Bools) -> Bools:
        """[cell, subchannel] of each cell's band. Too few subchannels are shared."""
        width = band.sum(axis=1, keepdims=True)
        parts = np.minimum(width, self.reuse)
        part = (band.cumsum(axis=1) - 1) * parts // width
        return np.asarray(band & (part == self.colour[:, None] % parts))

    def plan(self, network: Network) -> Plan | None:
        return None

    def interference_graph(self, network: Network, coupling_db: float) -> nx.Graph:
        """Joins the cells that must not share a subchannel. The static plan always keeps to it."""
        if network.lattice:
            return network.lattice.interference_graph(self.reuse)
        coupling = mutual_coupling(network.coverage_gain, network.nominal_power_mw)
        coupled = coupling > from_db(coupling_db)
        return nx.from_numpy_array(coupled & (self.colour[:, None] != self.colour))
