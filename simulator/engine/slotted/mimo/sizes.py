"""From a scenario's keys to each cell's array, and to empty tables of the right sizes."""

from typing import NamedTuple, Self

import numpy as np

from .....models.channel.antenna_arrays import PANEL, lags
from .....models.support.arrays import Complexes, Floats, Ints, Records
from ....world.deployment import Deployment
from ...radio.network import RadioNetwork
from ..tables.mimo import ARRAY, LAYER, MimoScratch, Spatial

_C = np.complex64


def panels(deployment: Deployment) -> Records:
    """[cell] PANEL. That of an omnidirectional cell lies flat, as under a ceiling."""
    found = []
    for _, own, cells in deployment.tiers:
        keys = own.mimo
        for flat in np.isnan(cells.azimuth_deg):
            spacing = keys.row_spacing or (1 if flat else own.antenna.elements) / 2
            shape = keys.rows, keys.columns, keys.polarisations
            found.append((*shape, spacing, flat, 0.5, keys.user_polarisations))
    return np.array(found, PANEL)


def arrays(deployment: Deployment, by_shares: bool) -> Records:
    """[cell] ARRAY"""
    found = []
    for _, own, cells in deployment.tiers:
        keys = own.mimo
        most = (1, 1) if by_shares else (keys.top_rank, keys.max_users)
        found += [(keys.ports, *most, keys.max_overlap)] * len(cells.names)
    return np.array(found, ARRAY)


class Sizes(NamedTuple):
    """The most of each that any cell or user has."""

    cells: int
    subchannels: int
    samples: int
    ports: int
    antennas: int
    rank: int
    layers: int
    lags: int
    matrices: int
    cell_links: int

    @classmethod
    def of(cls, network: RadioNetwork, panels: Records, arrays: Records) -> Self:
        keys, shares = network.deployment.scenario.mimo, network.links.columns.samples.shares
        lists = network.neighbours
        return cls(
            cells=len(arrays),
            subchannels=len(shares),
            samples=shares.size,
            ports=arrays["ports"].max(),
            antennas=keys.user_antennas,
            rank=arrays["max_rank"].max(),
            layers=np.minimum(arrays["max_rank"] * arrays["max_users"], arrays["ports"]).max(),
            lags=max(map(lags, panels["rows"], panels["columns"])),
            matrices=min(keys.matrices, lists.cell_links),
            cell_links=lists.cell_links,
        )

    def spatial(self, users: int, reports: int, phases: int) -> Spatial:
        return Spatial(
            beam_gain=np.zeros((users, self.matrices)),
            correlations=np.zeros((users, self.cell_links, self.lags), _C),
            first_layer=np.zeros((users, self.subchannels), np.int64),
            beams=np.zeros((users, reports, self.samples, self.rank, self.ports), _C),
            rank_share=np.zeros((users, reports, phases, self.rank, self.subchannels)),
        )

    def grid(self) -> tuple[Ints, Ints, Records, Complexes, Floats]:
        """The last fields of `Mimo`."""
        return (
            np.zeros((self.cells, self.subchannels), np.int64),
            np.zeros((self.cells, self.subchannels), np.int64),
            np.zeros((self.cells, self.subchannels, self.layers), LAYER),
            np.zeros((self.cells, self.samples, self.layers, self.ports), _C),
            np.zeros((self.cells, self.samples, self.layers)),
        )

    def scratch(self) -> MimoScratch:
        antennas, layers = self.antennas, self.layers
        return MimoScratch(
            white_mw=np.zeros(self.subchannels),
            subchannels=np.zeros(self.subchannels, np.uint64),
            others_mw=np.zeros((self.samples, antennas, antennas), complex),
            gram=np.zeros((antennas, antennas), complex),
            eigenvectors=np.zeros((antennas, antennas), complex),
            receiver=np.zeros((antennas + 1, antennas), complex),
            arrivals=np.zeros((antennas, layers), complex),
            wanted=np.zeros((layers, self.ports), _C),
            inverse=np.zeros((layers, layers), complex),
            gains=np.zeros((layers, layers)),
            alone=np.zeros(layers),
            sinr=np.zeros((self.rank + 1, self.samples // self.subchannels * self.rank)),
        )
