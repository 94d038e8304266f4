"""The static reuse plan, on a hexagonal lattice or on any other network."""

import networkx as nx
import numpy as np

from ..models.arrays import Floats, Ints
from ..models.errors import InputError
from ..models.units import from_db
from .strategy import NetworkStrategy, parameter
from .views import Network, Plan


class FixedReuse(NetworkStrategy):
    """Splits the band into equal parts, and gives each cell one for good."""

    reuse: int = parameter(3, "Parts of the band; a rhombic number on hexagons", ge=1, le=100)

    def start(self, network: Network) -> Plan:
        subchannels = len(network.cells[0].mask)
        if subchannels < self.reuse:
            raise InputError(f"reuse {self.reuse} needs more than {subchannels} subchannel(s)")
        if network.lattice:
            self.colour = network.lattice.colours(self.reuse)
        else:
            self.colour = _colour_by_coupling(_mutual_coupling(network), self.reuse)
        return Plan(mask=self.colour[:, None] == np.arange(subchannels) * self.reuse // subchannels)

    def plan(self, network: Network) -> Plan | None:
        return None

    def interference_graph(self, network: Network, coupling_db: float) -> nx.Graph:
        """Joins the cells that must not share a subchannel. The static plan always keeps to it."""
        if network.lattice:
            return network.lattice.interference_graph(self.reuse)
        coupled = _mutual_coupling(network) > from_db(coupling_db)
        return nx.from_numpy_array(coupled & (self.colour[:, None] != self.colour))


def _mutual_coupling(network: Network) -> Floats:
    """[cell, cell] the larger of the two mean ratios of interference to signal."""
    coupling = np.zeros((len(network.cells),) * 2)
    for cell, gain in enumerate(network.coverage_gain):
        heard_mw = gain * network.nominal_power_mw
        coupling[cell] = (heard_mw / heard_mw[:, [cell]]).sum(axis=0) / max(len(gain), 1)
    np.fill_diagonal(coupling, 0.0)
    return np.maximum(coupling, coupling.T)


def _colour_by_coupling(coupling: Floats, colours: int) -> Ints:
    """Each cell, the most coupled first, takes the colour it suffers least in, until none moves."""
    colour, moved = np.full(len(coupling), -1), True
    while moved:
        moved = False
        for cell in np.argsort(-coupling.sum(axis=1), kind="stable"):
            suffered = np.bincount(colour + 1, coupling[cell], colours + 1)[1:]
            if colour[cell] < 0 or suffered.min() < suffered[colour[cell]] * (1 - 1e-9):
                colour[cell], moved = suffered.argmin(), True
    return colour
