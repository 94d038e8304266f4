"""A connection's life: admission, handovers, and its end by hanging up or by being dropped."""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....models.access import allowed_cells
from ....models.support.arrays import Floats
from ....schedulers.api.request import Group, Request
from ...results.causes import ADMISSION, HANDOVER
from ...scenario.keys.flows import Flow
from ...scenario.keys.mobility import Handover
from ...world.deployment import Place
from ...world.neighbours import NeighbourList
from ..clock import US_PER_S, Process, to_us
from ..control.control import Control
from ..metrics.connection_log import ConnectionLog
from ..metrics.ledger import Ledger
from ..radio.air import AirInterface, Departure
from ..radio.network import RadioNetwork
from ..tables.columns import read_only
from ..tables.users import USER, User
from .mobility import Mobility, Mover


class Call(NamedTuple):
    """What traffic offers: one user, or a bulk that comes, is admitted and leaves as one."""

    place: Place
    demand_kbps: float
    flows: list[Flow]
    holding_us: int  # With one file, it counts only if the user is refused or dropped.
    mover: Mover | None = None
    users: int = 1


class _FarRequest(Request):
    """In a large network the gains from all cells are given as a function, and found if read."""

    @property
    def mean_gain(self) -> Floats:
        if callable(gain := vars(self)["mean_gain"]):
            vars(self)["mean_gain"] = gain = read_only(gain())
        return np.asarray(gain)

    @mean_gain.setter
    def mean_gain(self, gain: Any) -> None:
        vars(self)["mean_gain"] = gain

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy must not take the engine along."""
        return Request, (self.demand_kbps, self.mean_gain, self.users, self.handover, self.group)


class Connections:
    def __init__(
        self,
        network: RadioNetwork,
        air: AirInterface,
        control: Control,
        ledger: Ledger,
        log: ConnectionLog,
        keys: Handover,
    ) -> None:
        self._env, self._network, self._air, self._control = network.env, network, air, control
        self._ledger, self._log, self._cells = ledger, log, network.cells.state
        self._handover, self._ids = keys, itertools.count()
        self._mover_of: dict[User, Mover] = {}
        self.mobility = Mobility(network, air, self._handover, self.hand_over)

    @property
    def _now_us(self) -> int:
        return self._network.now_us

    def live(self, call: Call) -> Process:
        """A user that is refused or dropped stays unserved until its holding time ends."""
        users, holding_us = self._arrive(call), call.holding_us
        del call  # Its gains from every cell need not last as long.
        if users[0].bearers[0].flow.is_one_file and not users[0].lost:
            users[0].finished = self._env.event()
            yield users[0].finished
        if not users[0].finished or users[0].lost:
            yield self._env.timeout(holding_us)
            yield self._env.timeout(0)  # A track's last instant still moves and samples its user.
        for user in users:
            if user.lost:
                self._count_lost(user, -1)
            else:
                self._disconnect(user, "completed")
            self._release(user)

    def moves(self, user: User) -> bool:
        return user in self._mover_of

    def hand_over(self, user: User, cell: int | None) -> None:
        """A user that the new cell refuses, or that has none, is dropped."""
        if cell is None or not self.hand_over_if_admitted(user, cell):
            user.cause, state = HANDOVER, self._network.users.columns.state[user.index]
            state["interrupted_until_us"] = self._now_us + 1  # So its last window has that cause.
            self._disconnect(user, "handover_drop")
            user.cell = user.cell if cell is None else cell
            self._lose(user, "handover_drops")

    def hand_over_if_admitted(self, user: User, cell: int, lead: float = 1.0) -> bool:
        """A user that the new cell refuses stays where it is. For `lead`, see `User`."""
        old, mover, now_us = user.cell, self._mover_of.get(user), self._now_us
        if cell == old or not self._admits(user, self._network.links.of(user.index), cell, mover):
            return cell == old
        self._cells["handovers"][cell] += 1
        if cell == user.came_from and now_us - user.came_us <= to_us(self._handover.ping_pong_s):
            self._cells["ping_pongs"][cell] += 1
        user.came_from, user.came_us, user.lead = old, now_us, lead
        user.handovers += 1
        if interruption_us := to_us(self._handover.interruption_ms / 1e3):
            user.interrupted_until_us = now_us + interruption_us
        links = self._network.links.copy_of(user.index)
        state, user.cell = self._leave(user, "handover"), cell
        self._air.integrate(cell, cell + 1)
        self._network.add_again(user, state, links)
        self._join(user)
        if mover and mover.group is None:
            mover.place, mover.lead = mover.place._replace(cell=cell), lead
        return True

    def watching_for_outage(self, outage_us: int) -> Process:
        """Wakes as each window ends. Without windows, at the earliest time of a possible drop."""
        every_us, due_us = self._ledger.window_us, outage_us
        yield self._env.timeout(every_us)
        while True:
            self._ledger.close_window()
            if self._now_us >= due_us:
                due_us = self._drop_the_unmet(self._now_us - outage_us) + outage_us
            yield self._env.timeout(every_us or due_us - self._now_us)

    def close(self) -> None:
        """Account for the connections that outlast the run."""
        users = self._network.users
        for user, state in zip(users, users.columns.state[users.indices], strict=True):
            self._log.end(user, "ongoing", state, self._now_us)
        for user in list(self._log.holding):
            self._release(user)

    def _arrive(self, call: Call) -> list[User]:
        links, now_us = self._network.neighbours.links_at(call.place), self._now_us
        cell = self._first_cell(call, links)
        bearers = self._network.deployment.sources.bearers(call.flows, call.demand_kbps)
        demand_kbps = sum((own.demand_kbps for own in bearers if not own.flow.uplink), 0.0)
        speed_mps = call.mover.trajectory.speed_mps(now_us / US_PER_S) if call.mover else 0.0
        alike = call.place.point_m, demand_kbps, now_us, cell, bearers, speed_mps, call.holding_us
        users = [User(next(self._ids), *alike, call.place.csg) for _ in range(call.users)]
        self._cells["connections"][cell] += call.users
        admitted = self._admits(users[0], links, cell, call.mover, call.users)
        for user in users:
            self._log.request(user)
            if admitted:
                self._connect(user, links, call.mover)
            else:
                user.cause = ADMISSION
                self._log.end(user, "blocked", np.zeros(1, USER)[0], now_us)
                self._lose(user, "blocked")
        return users

    def _first_cell(self, call: Call, links: NeighbourList) -> int:
        """A rider joins its vehicle's cell. With no cell on and open, the usual one refuses."""
        reference, (point_m, _, cell, csg), mover = self._network.reference, call.place, call.mover
        rides = mover and mover.group is not None and reference.admits(csg, cell)
        if reference.as_built or rides:
            return cell
        best, best_mw = reference.strongest(point_m, links, csg)
        cell = best if best_mw else cell
        if mover and mover.group is None:
            mover.place = mover.place._replace(cell=cell)
        return cell

    def _admits(
        self, user: User, links: NeighbourList, cell: int, mover: Mover | None, users: int = 1
    ) -> bool:
        handover, reserve = user.index is not None, self._handover.reserve
        if not self._network.reference.admits(user.csg, cell):
            return False
        if reserve and not handover and self._control.views.of(cell).load > 1 - reserve:
            return False
        if not self._control.admission:
            return True
        group = None
        if mover and mover.group is not None and mover.route_gain is not None:
            allowed = allowed_cells(self._network.deployment.csg, user.csg)
            group = Group(mover.group, len(mover.riders), mover.route_gain, allowed)
        neighbours = self._network.neighbours
        gain: Any
        if neighbours.keeps_all:
            gain, kind = read_only(links.gain.copy()), Request
        else:
            gain, kind = partial(neighbours.every_gain, user.point_m, links), _FarRequest
        return self._control.admits(cell, kind(user.demand_kbps, gain, users, handover, group))

    def _connect(self, user: User, links: NeighbourList, mover: Mover | None) -> None:
        self._air.integrate(user.cell, user.cell + 1)
        self._network.add(user, links)
        self._join(user)
        if mover:
            self._mover_of[user] = mover
            mover.riders[user] = self.mobility.movers[mover] = None

    def _join(self, user: User) -> None:
        """A user measures its channel as it joins, so its average never starts from nothing."""
        self._air.join(user)
        assert user.index is not None
        own = slice(user.index, user.index + 1)
        self._network.reports.restart(own, self._network.deployment.noise_mw)
        self._control.cell_changed(user.cell)

    def _leave(self, user: User, why: Departure) -> np.void:
        """Take it out of its cell, and silence its grants. Gives its USER record."""
        self._air.integrate(user.cell, user.cell + 1)
        self._air.leave(user, why)
        if windows := self._ledger.windows:
            (windows.hand_over if why == "handover" else windows.leave)(user, self._now_us)
        state = self._network.remove(user)
        self._air.grant(user.cell, self._network.grants(user.cell))
        self._control.cell_changed(user.cell)
        return state

    def _disconnect(self, user: User, why: Departure) -> None:
        self._log.end(user, why, self._leave(user, why), self._now_us)
        if mover := self._mover_of.pop(user, None):
            del mover.riders[user]
            if not mover.riders and mover.group is None:
                del self.mobility.movers[mover]

    def _drop_the_unmet(self, since_us: int) -> int:
        """Those whose demand has been unmet since then. Gives the others' earliest such time."""
        users = self._network.users
        unmet_us = users.columns.state["unmet_since_us"][users.indices]
        overdue = unmet_us <= since_us
        for user in [users.at(index) for index in users.indices[overdue]]:
            user.cause = int(users.columns.state["last_cause"][user.index])
            self._disconnect(user, "outage")
            self._lose(user, "outages")
        return int(unmet_us[~overdue].min(initial=self._now_us))

    def _lose(self, user: User, count: str) -> None:
        self._cells[count][user.cell] += 1
        self._log.lose(user, count)
        self._count_lost(user, 1)
        user.finish()

    def _count_lost(self, user: User, change: int) -> None:
        self._air.integrate(user.cell, user.cell + 1)
        own = self._cells[user.cell]
        own["lost"] += change * (user.demand_kbps > 0)
        own["lost_by_cause"][user.cause] += change * (user.demand_kbps > 0)
        own["lost_kbps"] = own["lost_kbps"] + change * user.demand_kbps if own["lost"] else 0.0

    def _release(self, user: User) -> None:
        self._air.release(user)
        self._log.release(user, self._now_us)
