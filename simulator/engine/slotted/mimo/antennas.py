"""Owns the tables of many antennas, and keeps them true as users come, move, report and go."""

import math
from collections.abc import Callable

import numpy as np

from .....models.channel import antenna_arrays, fading
from .....models.support.arrays import Floats, Ints
from .....models.support.jit import bind
from ....world.link_curves import layered_bits
from ....world.streams import Purpose, stream
from ...clock import to_us
from ...radio.network import RadioNetwork
from ...tables.columns import copy_entries
from ...tables.users import User, Users
from ..tables.mimo import Hearing, Mimo, Spatial
from . import sizes
from .channel import weigh_links
from .reports import MEASURED, measure

_KEYS_APART = np.uint64(0xD1B54A32D192ED03)  # those of one user's links to two cells


class Antennas:
    """Under shares, a subchannel has one layer."""

    def __init__(self, network: RadioNetwork, by_shares: bool) -> None:
        self._network, deployment = network, network.deployment
        self._scenario = scenario = deployment.scenario
        self._panels, self._arrays = sizes.panels(deployment), sizes.arrays(deployment, by_shares)
        self._sizes = sizes.Sizes.of(network, self._panels, self._arrays)
        self._bits = layered_bits(scenario, deployment.block_link, self._sizes.rank)
        self._period_us = to_us(scenario.cqi.period_ms / 1e3)
        self._delay_us = to_us(scenario.cqi.delay_ms / 1e3)
        self._ring, self._report = (
            math.ceil(self._delay_us / self._period_us) + 1,
            np.zeros(1, "u8"),
        )
        self._grid, self._delays = self._sizes.grid(), self._delay_phasors()
        self._served = np.zeros((deployment.cells, self._sizes.lags), np.complex64)
        self._changed: set[int] = set()  # cells whose users have, since `_served` was found
        self._all_weighed = True
        self._sending_mw = network.cells.limit_mw.copy()  # by which the interferers were chosen
        self.keep_apart(1)
        network.users.followers.append(self._follow)

    def keep_apart(self, phases: int) -> None:
        """Before any user has come."""
        self._phases = phases
        self._spatial = self._empty(len(self._network.users.columns.id))
        self._bind()

    def join(self, user: User) -> None:
        rng = stream(self._scenario.seed, Purpose.PORTS, user.id)
        self._spatial.key[user.index] = rng.integers(2**63)
        self.move(np.array([user.index]))

    def leave(self, user: User) -> None:
        self._changed.add(user.cell)

    def move(self, users: Ints) -> None:
        """Their paths follow their places. They keep their random numbers, and so their fading."""
        own, network = self._spatial, self._network
        links, points_m = network.links.columns, network.users.columns.point_m[users]
        each = users, network.deployment.departures(points_m), self._strongest(users)
        for user, departures, strongest in zip(*each, strict=True):
            cells = links.transmitter[user, : network.neighbours.cell_links]
            near = cells[strongest]
            own.cell[user], own.gain[user] = near, links.mean_gain[user, strongest]
            keys, weights = own.key[user] + own.cell[user] * _KEYS_APART, own.weights[user]
            antenna_arrays.draw_weights(
                departures[near], self._panels[near], keys, weights, own.cosines[user]
            )
            antenna_arrays.fill_correlations(
                departures[cells], self._panels[cells], own.correlations[user]
            )
            if not network.fades:
                _hold_at_the_mean(weights, self._arrays["ports"][near])
            self._changed.add(int(near[0]))
        own.faded_at[users] = own.turned_at[users] = np.nan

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

    def send_reports(self) -> None:
        """Of what all users have just measured."""
        users = self._network.users.indices
        newest = self._network.now_us // self._period_us % self._ring
        for column in (self._spatial.beams, self._spatial.rank_share):
            column[users, newest] = column[users, MEASURED]

    def restart(self, users: Ints) -> None:
        """Put what these users have just measured in place of all their reports."""
        for column in (self._spatial.beams, self._spatial.rank_share):
            column[users, :MEASURED] = column[users, MEASURED:]

    def catch_up(self) -> None:
        """Before slots are run or shown."""
        self._report[0] = (self._network.now_us - self._delay_us) // self._period_us % self._ring
        self._follow_senders()
        self._follow_cells()
        if not self._all_weighed:
            self._weigh(self._network.users.indices)
            self._all_weighed = True

    def _strongest(self, users: Ints) -> Ints:
        """[user, matrix] its serving link, and those that could interfere most in its mask."""
        links, near = self._network.links.columns, self._network.neighbours.cell_links
        cells, rows = links.transmitter[users, :near], np.arange(len(users))
        serving = links.serving[users]
        used = self._sending_mw[cells[rows, serving]] > 0
        heard_mw = links.mean_gain[users, :near] * np.einsum(
            "uck,uk->uc", self._sending_mw[cells], used
        )
        heard_mw[rows, serving] = np.inf
        strongest = (-heard_mw).argsort(kind="stable")[:, : self._sizes.matrices]
        strongest[:, 1:].sort()  # Then only a change of the set is a change.
        return np.asarray(strongest)

    def _follow_senders(self) -> None:
        """A cell that is empty, asleep or on other subchannels must not hold a user's matrix."""
        network = self._network
        filling = not network.now_us  # The first users come one by one.
        sending_mw = network.cells.limit_mw * (network.cells.state["users"][:, None] + filling > 0)
        if not np.array_equal(sending_mw, self._sending_mw):
            self._sending_mw, users = sending_mw, network.users.indices
            cells = network.links.columns.transmitter[users[:, None], self._strongest(users)]
            if len(changed := users[(cells != self._spatial.cell[users]).any(axis=1)]):
                self.move(changed)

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

    def _delay_phasors(self) -> Floats:
        sampling, channel = self._network.sampling, self._scenario.channel
        spread_s, sets = (1e-9 * channel.delay_spread_ns, channel.delay_sets)
        spread = (spread_s, sets) if channel.fading else (0.0, 1)
        return fading.delay_phasors(self._sizes.samples, sampling.spacing_hz(), *spread)

    def _bind(self) -> None:
        network, links = self._network, self._network.links.columns
        flat = links.samples._replace(shares=np.ones((self._sizes.subchannels, 1)))
        hearing = Hearing(
            spatial=self._spatial,
            white=links._replace(mean_gain=self._spatial.white_gain, samples=flat),
            arrays=self._arrays,
            delays=self._delays,
            shares=links.samples.shares,
            noise_mw=float(network.deployment.noise_mw),
            rejects=self._scenario.mimo.receiver == "irc",
            room=self._sizes.room(),
        )
        self.mimo = Mimo(hearing, self._bits, self._report, *self._grid)
        tables = [
            self._spatial,
            links.transmitter,
            links.mean_gain,
            network.cells.state,
            self._served,
        ]
        self._weigh = bind(weigh_links, tables, np.zeros(0, np.int64))


def _hold_at_the_mean(weights: Floats, ports: Ints) -> None:
    """Without fading, each matrix stands still with exactly its mean power."""
    power = (weights.sum(axis=-1, dtype=float) ** 2).sum(axis=(1, 2, 3))
    weights *= np.sqrt(weights.shape[1] * ports / power)[:, None, None, None, None]
