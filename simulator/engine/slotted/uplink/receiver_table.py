"""Owns the tables of the cells' receivers, and keeps their channels true as users come and move."""

import numpy as np

from .....models.support.arrays import Floats, Ints, Records
from ....scenario.limits import uplink_matrices
from ....world.deployment import Deployment
from ....world.streams import Purpose
from ...radio.network import RadioNetwork
from ...tables.users import User
from ..mimo import sizes
from ..mimo.matrices import ChannelTable
from ..tables.uplink import Receivers, UplinkScratch

_DIVERSITY_SPACING = 10.0  # wavelengths
_MOST_SENDERS = 96  # that a cell tells apart on one subchannel


class ReceiverTable:
    """A cell listens where the live `limit_mw[cell, subchannel]` is not 0."""

    def __init__(self, network: RadioNetwork, limit_mw: Floats) -> None:
        deployment = network.deployment
        self._matrices = matrices = uplink_matrices(deployment.scenario, deployment.cells)
        self._channels = ChannelTable(
            network, _panels(deployment), 1, matrices, limit_mw, Purpose.UPLINK_PORTS
        )
        (cells, subchannels), transmitters = limit_mw.shape, network.neighbours.transmitters
        samples = network.links.columns.samples.shares.size * network.fades
        senders, antennas = min(cells, _MOST_SENDERS), deployment.scenario.receive_antennas
        self._tables = Receivers(
            channels=self._channels.columns,
            irc=deployment.scenario.mimo.receiver == "irc" and antennas > 1,
            asleep=network.reference.asleep,
            zones=network.neighbours.zones,
            mean_mw=np.zeros((transmitters, subchannels)),
            white_mw=np.zeros((transmitters, subchannels if matrices else samples)),
            strong=np.zeros((cells * (matrices > 0), subchannels), np.int64),
            next_strong=np.zeros((cells * matrices, subchannels), np.int64),
            scratch=UplinkScratch(
                band=np.arange(subchannels, dtype=np.uint64),
                silence=np.zeros(limit_mw.shape),
                arrivals=np.zeros((senders, antennas), complex),
                snr=np.zeros(senders),
                gram=np.zeros((senders, senders), complex),
            ),
        )

    @property
    def tables(self) -> Receivers:
        """Until the user table has new columns."""
        return self._tables._replace(channels=self._channels.columns)

    def join(self, user: User) -> None:
        if self._matrices:
            self._channels.add(user)

    def move(self, users: Ints) -> None:
        if self._matrices and len(users):
            self._channels.move(users)

    def catch_up(self) -> None:
        """Before slots are run."""
        if self._matrices:
            self.move(self._channels.outdated())


def _panels(deployment: Deployment) -> Records:
    """[cell] PANEL: its ports, or a row of so many other antennas."""
    panels, count = sizes.panels(deployment), deployment.scenario.uplink.receive_antennas
    if count:
        own = panels["rows"] * panels["columns"] * panels["polarisations"] != count
        panels["rows"][own] = panels["polarisations"][own] = 1
        panels["columns"][own], panels["column_spacing"][own] = count, _DIVERSITY_SPACING
    return panels
