"""The radio network of a run: its three tables, kept in step as users come, move and go."""

from collections.abc import Callable

import numpy as np
import simpy

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind
from ...scenario.limits import weak_share
from ...scenario.sampling import Sampling
from ...world.deployment import Deployment, Heard
from ...world.neighbours import NeighbourList, NeighbourLists
from ..tables.cells import make_cells
from ..tables.columns import copy_entries, read_only
from ..tables.links import Links, LinkTable
from ..tables.users import User, Users, UserTable
from . import receiver
from .cqi import Reports
from .fading import Fading, link_gains, set_rice_paths
from .reference_signals import ReferenceSignals


class RadioNetwork:
    def __init__(self, env: simpy.Environment, deployment: Deployment) -> None:
        self.env, self.deployment, scenario = env, deployment, deployment.scenario
        self.sampling, self.fades = Sampling.of(scenario), scenario.channel.fading
        self.neighbours = lists = NeighbourLists(deployment)
        self.reference = ReferenceSignals(deployment, lists)
        self.cells = make_cells(deployment.band, deployment.power_mw, lists.transmitters)
        sizes = scenario.traffic.users_per_cell, scenario.radio.subchannels
        self.users = UserTable(self.cells.state, *sizes)
        self._fading = Fading(self.sampling, scenario.seed, weak_share(scenario))
        # With many antennas it is the matrices that fade, and not these links.
        fading_links = lists.cell_links * (self.fades and not scenario.has_mimo)
        self._rice, receivers = (
            bool(fading_links and scenario.channel.rice),
            len(self.users.columns.id),
        )
        self.links = LinkTable(
            receivers, lists.links, fading_links, self._fading.samples, self._rice
        )
        self.users.followers.append(self.links.follow)
        gains_change = self.fades or scenario.has_movement or scenario.has_mimo
        self.reports = Reports(scenario, self.cells.state, self.users, gains_change)
        self._every_gain: dict[int, Floats] = {}  # by cell, for as long as its users stay
        self._nearby: dict[int, tuple[Ints, Floats]] = {}  # and stand still

    @property
    def now_us(self) -> int:
        return int(self.env.now)

    def add(self, user: User, neighbours: NeighbourList) -> None:
        index, links = self.users.add(user, self.now_us), self.links.columns
        links.transmitter[index], links.mean_gain[index] = neighbours
        if self.fades:
            self._fading.draw(links, user, self.now_us)
        self._serve(user)

    def add_again(self, user: User, state: np.void, links: Links) -> None:
        """In a handover it keeps its totals and its fading. `links` is a table of it alone."""
        index = self.users.add(user, self.now_us, state)
        copy_entries(links, 0, self.links.columns, index)
        self._serve(user)

    def remove(self, user: User) -> np.void:
        """Gives its USER record."""
        self._outdate(user.cell)
        return self.users.remove(user)

    def relocate(self, users: list[User], points_m: Floats, heard: Heard) -> Ints:
        """`heard` has a row for each user. Gives their indices."""
        at, links = np.array([user.index for user in users], np.int64), self.links.columns
        self.users.columns.point_m[at] = points_m
        for user, point_m in zip(users, points_m, strict=True):
            user.point_m = point_m
            if self.fades:
                self._fading.follow_speed(links, user, self.now_us)
        if self.neighbours.keeps_all:
            links.mean_gain[at] = heard.gain
        else:
            self._choose_links(users, points_m, heard)
        self.users.columns.gain[at] = links.mean_gain[at, links.serving[at], None]
        self._follow_sight(at)
        return at

    def _choose_links(self, users: list[User], points_m: Floats, heard: Heard) -> None:
        far_mw = self.deployment.gains.far_mw(points_m, heard.tile)
        for user, gain, own_mw in zip(users, heard.gain, far_mw, strict=True):
            self.neighbours.choose(heard.cells, gain, own_mw, user.cell, self.links.of(user.index))
            self._nearby.pop(user.cell, None)
            if (every := self._every_gain.get(user.cell)) is not None:
                row = user.index - self.users.span(user.cell).start
                every[row] = self.deployment.gain(user.point_m[None]) if heard.tile else gain

    def restrict(self, cell: int, limit_mw: Floats, budget_mw: float) -> Records:
        """Change a cell's subchannels and budget. Gives its grants, cut down to fit them."""
        cells, grants = self.cells, self.grants(cell).copy()
        cells.limit_mw[cell], cells.mask[cell] = limit_mw, limit_mw > 0
        cells.state["budget_mw"][cell] = budget_mw
        cells.state["subchannels"][cell] = np.count_nonzero(limit_mw)
        grants["share"] *= cells.mask[cell]
        if (power_mw := (grants["share"] * grants["power_mw"]).sum()) > budget_mw:
            grants["power_mw"] *= budget_mw / power_mw
        return grants

    def grants(self, cell: int) -> Records:
        return self.users.columns.grants[self.users.span(cell)]

    def mean_gain(self, cell: int) -> Floats:
        """[user, cell] for one cell's users, if not all links are kept. It follows their moves."""
        if cell not in self._every_gain:
            points_m = self.users.columns.point_m[self.users.span(cell)]
            self._every_gain[cell] = self.deployment.gain(points_m)
        return self._every_gain[cell]

    def nearby(self, cell: int) -> tuple[Ints, Floats]:
        """It and the cells that its users keep links to, and those links' [user, cell] gains."""
        if cell not in self._nearby:
            own = self.users.span(cell), slice(self.neighbours.cell_links)
            kept, kept_gain = self.links.columns.transmitter[own], self.links.columns.mean_gain[own]
            cells = np.union1d(kept, [cell])
            gain = np.zeros((len(kept), len(cells)))
            np.put_along_axis(gain, cells.searchsorted(kept), kept_gain, axis=1)
            self._nearby[cell] = read_only(cells), read_only(gain)
        return self._nearby[cell]

    def true_gain(self, users: Ints) -> Floats:
        """[user, cell, subchannel] in a new array. Without fading, the last axis is one long."""
        links, near = self.links.columns, self.neighbours.cell_links
        kept = link_gains(links, users)
        if self.neighbours.keeps_all:
            return kept
        gain = self.deployment.gain(self.users.columns.point_m[users])
        gain = gain[..., None].repeat(kept.shape[2], axis=2)
        gain[np.arange(len(users))[:, None], links.transmitter[users, :near]] = kept[:, :near]
        return gain

    def meter(
        self, sent_mw: Floats, anew: bool, into: Users | None = None
    ) -> Callable[[Ints, int], None]:
        """What measures some users' channels at a time, `into` their table, until that grows.

        Only if `anew` does it bring the fading up to that time.
        """
        deployment, links = self.deployment, self.links.columns
        shares, indices = links.samples.shares, self.users.indices
        tables = [into or self.users.columns, links, sent_mw, np.zeros(shares.size)]
        if not (anew and self.fades):
            measure = bind(receiver.measure_interference, tables, indices)
            return lambda users, now_us: measure(users)
        by_capacity = deployment.link.shannon_khz > 0
        own = receiver.make(deployment.block_link, by_capacity, deployment.noise_mw, shares)
        return bind(receiver.measure_with_fading, [own, self.cells, *tables], indices, 0)

    def _serve(self, user: User) -> None:
        """Make the link to the user's cell the serving one."""
        own = self.links.of(user.index)
        serving = self.neighbours.link_to(user.cell, user.point_m, own)
        self.links.columns.serving[user.index] = serving
        self.users.columns.gain[user.index] = own.gain[serving]
        self._outdate(user.cell)
        self._follow_sight(np.array([user.index]))

    def _outdate(self, cell: int) -> None:
        self._every_gain.pop(cell, None)
        self._nearby.pop(cell, None)

    def _follow_sight(self, users: Ints) -> None:
        if self._rice:
            departures = self.deployment.departures(self.users.columns.point_m[users])
            set_rice_paths(self.links.columns, users, departures["steady"])
