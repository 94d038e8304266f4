"""A connection's life: admission, handovers, and its end by hanging up or by being dropped."""

import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import simpy

from ...models.fairness import RateHistogram
from ...schedulers.views import Group, Request
from ..results.summary import Cohort, Starvation
from ..scenario.flows import Flow
from ..world.deployment import Place
from ..world.reach import Links
from . import air
from .clock import US_PER_S, LongWaits, Process, to_us
from .control import Control
from .movement import Movement, Mover
from .seats import read_only, taken_seats
from .state import State
from .user import User
from .windows import window_us

COUNTS = ("connections", "blocked", "outages", "handovers", "ping_pongs", "handover_drops")
_NO_SERVICE = np.zeros(1, air.USER)[0]


class Call(NamedTuple):
    """What traffic offers: one user, or a bulk that comes, is admitted and leaves as one."""

    place: Place
    demand_kbps: float
    flow: Flow
    holding_us: int  # With one file, it counts only if the user is refused or dropped.
    mover: Mover | None = None
    users: int = 1


class Connections:
    def __init__(
        self,
        env: simpy.Environment,
        state: State,
        control: Control,
        record: Callable[[dict[str, object]], None],
    ) -> None:
        self._env, self._state, self._control, self._record = env, state, control, record
        self._holding = LongWaits(env)
        self._ids = itertools.count()
        self._handover = state.deployment.scenario.handover
        self._mover_of: dict[User, Mover] = {}
        self._uncapped_kbit: dict[User, float] = {}  # of all whose holding time still runs
        self._kbit_before: dict[User, float] = {}
        self.rates, self._rates_from_us = RateHistogram(), 0
        self._starved: set[User] = set()  # of those, once they are disconnected
        self.starvation = Starvation()
        self._outage_us = to_us(state.deployment.scenario.traffic.outage_s)
        self.cohort, self.elders, self._cohort_from_us = Cohort(), Cohort(), 0
        self.movement = Movement(env, state, self.hand_over)
        self.counts = np.zeros((len(COUNTS), state.deployment.cells), np.int64)

    @property
    def _now_us(self) -> int:
        return int(self._env.now)

    def live(self, call: Call) -> Process:
        """A user that is refused or dropped stays unserved until its holding time ends."""
        users, holding_us = self._arrive(call), call.holding_us
        del call  # Its gains from every cell need not last as long.
        if users[0].flow.is_one_file and users[0].seat is not None:
            users[0].finished = self._env.event()
            yield users[0].finished
        if not users[0].finished or users[0].seat is None:
            yield self._holding.timeout(holding_us)
        for user in users:
            if was_lost := user.seat is None:
                self._state.count_lost(user, -1, self._now_us)
            else:
                self._end(user, "completed")
            self._release(user, was_lost)

    def _arrive(self, call: Call) -> list[User]:
        links = self._state.reach.links_at(call.place)
        cell, demand_kbps = (
            self._first_cell(call, links),
            self._state.demand_kbps(call.flow) or call.demand_kbps,
        )
        alike = call.place.point_m, demand_kbps, self._now_us, cell, call.flow
        speed_mps = call.mover.trajectory.speed_mps(self._now_us / US_PER_S) if call.mover else 0.0
        users = [User(next(self._ids), *alike, speed_mps) for _ in range(call.users)]
        self._count("connections", cell, call.users)
        self.cohort.connections += call.users
        admitted = self._admits(users[0], links, cell, call.mover, call.users)
        for user in users:
            self._uncapped_kbit[user] = 0.0
            if admitted:
                self._connect(user, links, call.mover)
            else:
                self._log(user, "blocked", _NO_SERVICE)
                self._lose(user, "blocked")
        return users

    def _first_cell(self, call: Call, links: Links) -> int:
        """A rider joins its vehicle's cell. With every cell off, the home cell refuses."""
        pilots, (point_m, _, cell), mover = self._state.pilots, call.place, call.mover
        rides = mover and mover.group is not None and pilots.attraction_mw[cell]
        if pilots.as_built or rides or not pilots.attraction_mw.any():
            return cell
        cell = self._state.reach.strongest(point_m, links, pilots.attraction_mw)[0]
        if mover and mover.group is None:
            mover.place = mover.place._replace(cell=cell)
        return cell

    def moves(self, user: User) -> bool:
        return user in self._mover_of

    def hand_over(self, user: User, cell: int | None) -> None:
        """A user that the new cell refuses, or that has none, is dropped."""
        if cell is None or not self.hand_over_if_admitted(user, cell):
            self._state.discard(user, self._now_us)
            self._end(user, "handover_drop")
            user.cell = user.cell if cell is None else cell
            self._lose(user, "handover_drops")

    def hand_over_if_admitted(self, user: User, cell: int, lead: float = 1.0) -> bool:
        """A user that the new cell refuses stays where it is. For `lead`, see `User`."""
        old, mover, now_us = user.cell, self._mover_of.get(user), self._now_us
        if cell == old or not self._admits(user, self._state.links(user), cell, mover, 1):
            return cell == old
        self._count("handovers", cell)
        if cell == user.came_from and now_us - user.came_us <= to_us(self._handover.ping_pong_s):
            self._count("ping_pongs", cell)
        user.came_from, user.came_us, user.lead = old, now_us, lead
        self._state.reseat(user, cell, now_us)
        if pause_us := to_us(self._handover.interruption_ms / 1e3):
            self._state.interrupt(user, now_us, now_us + pause_us)
            self._env.timeout(pause_us).callbacks.append(
                lambda _: self._state.resume(user, self._now_us)
            )
        if mover and mover.group is None:
            mover.place, mover.lead = mover.place._replace(cell=cell), lead
        self._control.cell_changed(old)
        self._control.cell_changed(cell)
        return True

    def watch_for_outage(self) -> Process:
        """Wakes as each window ends. Without windows, at the earliest time of a possible drop."""
        every_us, due_us = window_us(self._state.deployment.scenario), self._outage_us
        yield self._env.timeout(every_us)
        while True:
            self._state.close_window(self._now_us)
            if self._now_us >= due_us:
                due_us = self._drop_the_overdue() + self._outage_us
            yield self._env.timeout(every_us or due_us - self._now_us)

    def _drop_the_overdue(self) -> int:
        """Gives the earliest time since which any other user has been short, or the present."""
        state = self._state
        seats = taken_seats(state.cells)
        since_us = np.minimum(state.seats.users["short_since_us"][seats], self._now_us)
        overdue = since_us <= self._now_us - self._outage_us
        cells, first = state.seats.users["cell"], state.cells["first"]
        for user in [
            state.seated[cells[seat]][seat - first[cells[seat]]] for seat in seats[overdue]
        ]:
            state.discard(user, self._now_us)
            self._end(user, "outage")
            self._lose(user, "outages")
        return int(since_us[~overdue].min(initial=self._now_us))

    def end_warmup(self) -> None:
        """Leave all that went before out of `rates`, `starvation` and `cohort`."""
        self._state.integrate_all(self._now_us)
        self.rates, self._rates_from_us = RateHistogram(), self._now_us
        self.starvation, totals = Starvation(), self._state.seats.users
        totals["starved"] = totals["without_us"] >= air.STARVED_US  # A wait goes on.
        seated_kbit = totals["uncapped_kbit"]
        self._kbit_before = {
            user: kbit if user.seat is None else float(seated_kbit[user.seat])
            for user, kbit in self._uncapped_kbit.items()
        }
        self._cohort_from_us = self._now_us - self._outage_us
        ages = Counter(self._in_cohort(user) for own in self._state.seated for user in own)
        self.cohort, self.elders = Cohort(ages[True]), Cohort(ages[False])

    def _in_cohort(self, user: User) -> bool:
        return user.arrival_us >= self._cohort_from_us

    def close(self) -> None:
        """Account for the connections that outlast the run."""
        for cell, seated in enumerate(self._state.seated):
            totals = self._state.seats.users[self._state.seats_of(cell)]
            for user, own in zip(seated, totals, strict=True):
                self._log(user, "ongoing", own)
        for user in list(self._uncapped_kbit):
            self._release(user, was_lost=user.seat is None)

    def _release(self, user: User, was_lost: bool) -> None:
        """Its rate is over all the time that it wanted service, so that drops cannot flatter."""
        self._state.release(user, was_lost, self._now_us)
        wanted_us = max(self._now_us - max(user.arrival_us, self._rates_from_us), 1)
        kbit = self._uncapped_kbit.pop(user) - self._kbit_before.pop(user, 0.0)
        self.rates.add(kbit / (wanted_us / US_PER_S))
        self.starvation.add(user.flow.kind, user in self._starved)
        self._starved.discard(user)

    def _admits(self, user: User, links: Links, cell: int, mover: Mover | None, users: int) -> bool:
        handover, reserve = user.seat is not None, self._handover.reserve
        if not self._state.pilots.attraction_mw[cell]:
            return False
        if reserve and not handover and self._control.views[cell].load > 1 - reserve:
            return False
        if not self._control.admission:
            return True
        group = None
        if mover and mover.group is not None and mover.route_gain is not None:
            group = Group(mover.group, len(mover.riders), mover.route_gain)
        gain = self._state.reach.every_gain(user.point_m, links)
        request = Request(user.demand_kbps, read_only(gain), users, handover, group)
        return self._control.admits(cell, request)

    def _connect(self, user: User, links: Links, mover: Mover | None) -> None:
        self._state.seat(user, links, self._now_us)
        self._control.cell_changed(user.cell)
        if mover:
            self._mover_of[user] = mover
            mover.riders[user] = self.movement.movers[mover] = None

    def _end(self, user: User, outcome: str) -> None:
        self._log(user, outcome, self._state.unseat(user, self._now_us))
        self._control.cell_changed(user.cell)
        if mover := self._mover_of.pop(user, None):
            del mover.riders[user]
            if not mover.riders and mover.group is None:
                del self.movement.movers[mover]

    def _lose(self, user: User, count: str) -> None:
        self._count(count, user.cell)
        (self.cohort if self._in_cohort(user) else self.elders).lost[count] += 1
        self._state.count_lost(user, 1, self._now_us)
        user.finish()

    def _count(self, name: str, cell: int, amount: int = 1) -> None:
        self.counts[COUNTS.index(name), cell] += amount

    def _log(self, user: User, outcome: str, totals: np.void) -> None:
        connected_s = max(self._now_us - user.arrival_us, 1) / US_PER_S
        self._uncapped_kbit[user] = float(totals["uncapped_kbit"])
        if totals["starved"]:
            self._starved.add(user)
        self._record(
            {
                "user": user.id,
                "cell": user.cell,
                "x_m": user.point_m[0],
                "y_m": user.point_m[1],
                "demand_kbps": user.demand_kbps,
                "arrival_s": user.arrival_us / US_PER_S,
                "end_s": self._now_us / US_PER_S,
                "outcome": outcome,
                "served_s": totals["met_us"] / US_PER_S,
                "throughput_kbps": totals["delivered_kbit"] / connected_s,
                "uncapped_kbps": totals["uncapped_kbit"] / connected_s,
            }
        )
