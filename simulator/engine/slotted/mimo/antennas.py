"""Owns the downlink's tables of many antennas, as users come, move, report and go."""

import math
from collections.abc import Callable

import numpy as np

from .....models.channel import antenna_arrays
from .....models.support.arrays import Floats, Ints
from .....models.support.jit import bind
from ....world.link_curves import layered_bits
from ....world.streams import Purpose
from ...radio.network import RadioNetwork
from ...tables.columns import copy_entries
from ...tables.users import User, Users
from ..tables.mimo import Mimo, MimoReceivers, Spatial
from . import sizes
from .channel import weigh_links
from .matrices import ChannelTable
from .reports import MEASURED, measure


class Antennas:
    """Under shares, a subchannel has one layer."""

    def __init__(self, network: RadioNetwork, by_shares: bool) -> None:
        self._network, deployment = network, network.deployment
        self._scenario = scenario = deployment.scenario
        self._panels, self._arrays = sizes.panels(deployment), sizes.arrays(deployment, by_shares)
        self._sizes = sizes.Sizes.of(network, self._panels, self._arrays)
        self._bits = layered_bits(scenario, deployment.block_link, self._sizes.rank)
        self._reports, self._report = network.reports, np.zeros(1, np.uint64)
        self._ring = math.ceil(network.reports.delay_us / network.reports.period_us) + 1
        self._grid, each = self._sizes.grid(), (self._sizes.antennas, self._sizes.matrices)
        limit_mw = network.cells.limit_mw
        self._channels = ChannelTable(network, self._panels, *each, limit_mw, Purpose.PORTS)
        self._served = np.zeros((deployment.cells, self._sizes.lags), np.complex64)
        self._changed: set[int] = set()  # cells whose users have, since `_served` was found
        self._all_weighed = True
        self.set_phases(1)
        network.users.followers.append(self._follow)

    def set_phases(self, phases: int) -> None:
        """Before any user has come."""
        self._phases = phases
        self._spatial = self._empty(len(self._network.users.columns.id))
        self._bind()

    def join(self, user: User) -> None:
        self._channels.add(user)
        self.move(np.array([user.index]))

    def leave(self, user: User) -> None:
        self._changed.add(user.cell)

    def move(self, users: Ints) -> None:
        network, links = self._network, self._network.links.columns
        for user, departures in zip(users, self._channels.move(users), strict=True):
            cells = links.transmitter[user, : network.neighbours.cell_links]
            antenna_arrays.fill_correlations(
                departures[cells], self._panels[cells], self._spatial.correlations[user]
            )
            self._changed.add(int(cells[links.serving[user]]))

    def meter(self, sent_mw: Floats, into: Users, phase: int) -> Callable[[Ints, int], None]:
        """As `RadioNetwork.meter`."""
        network = self._network
        tables = [self.mimo.hearing, network.deployment.block_link, network.cells, into]
        kernel = bind(measure, [*tables, sent_mw, phase], network.users.indices, 0)

        def measure_at(users: Ints, now_us: int) -> None:
            self._follow_senders()
            self._follow_cells()
            self._weigh(users)
            kernel(users, now_us)

        return measure_at

    @property
    def measured_rank_share(self) -> Floats:
        """[user, phase, rank − 1, subchannel] a live view, until the user table grows."""
        return self._spatial.rank_share[:, MEASURED]

    def send_reports(self) -> None:
        """Of what all users have just measured."""
        users = self._network.users.indices
        newest = self._place_of(self._network.now_us)
        for column in (self._spatial.beams, self._spatial.rank_share):
            column[users, newest] = column[users, MEASURED]

    def restart(self, users: Ints) -> None:
        """Put what these users have just measured in place of all their reports."""
        for column in (self._spatial.beams, self._spatial.rank_share):
            column[users, :MEASURED] = column[users, MEASURED:]

    def catch_up(self) -> None:
        """Before slots are run or shown."""
        self._report[0] = self._place_of(self._network.now_us - self._reports.delay_us)
        self._follow_senders()
        self._follow_cells()
        if not self._all_weighed:
            self._weigh(self._network.users.indices)
            self._all_weighed = True

    def _place_of(self, time_us: int) -> int:
        """In the ring, of the last report that was sent by then."""
        return (time_us - self._reports.first_us) // self._reports.period_us % self._ring

    def _follow_senders(self) -> None:
        if len(users := self._channels.outdated()):
            self.move(users)

    def _follow_cells(self) -> None:
        network = self._network
        while self._changed:
            span, self._all_weighed = network.users.span(cell := self._changed.pop()), False
            if len(users := np.arange(span.start, span.stop)):
                serving = self._spatial.correlations[users, network.links.columns.serving[span]]
                self._served[cell] = serving.mean(axis=0, dtype=complex)

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        own = self._spatial
        self._spatial = copy_entries(own, old, self._empty(length) if length else own, new)
        if length:
            self._bind()

    def _empty(self, length: int) -> Spatial:
        return self._sizes.spatial(length, self._ring + 1, self._phases)

    def _bind(self) -> None:
        network, links, channels = (
            self._network,
            self._network.links.columns,
            self._channels.columns,
        )
        hearing = MimoReceivers(
            channels=channels,
            spatial=self._spatial,
            white=links._replace(mean_gain=channels.white_gain),
            arrays=self._arrays,
            shares=links.samples.shares,
            noise_mw=float(network.deployment.noise_mw),
            irc=self._scenario.mimo.receiver == "irc",
            scratch=self._sizes.scratch(),
        )
        self.mimo = Mimo(hearing, self._bits, self._report, *self._grid)
        tables = [channels, self._spatial, links.transmitter, links.mean_gain]
        tables += [network.cells.state, self._served]
        self._weigh = bind(weigh_links, tables, np.zeros(0, np.int64))
