"""The user table: an entry for each connected user, at its *index*.

A cell has a block of indices, and its users fill the first of them. So a strategy's view is a slice
of the columns, and needs no copy. A user's index changes when another user of its cell leaves, and
when the cell outgrows its block.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import simpy

from ....models.access import NO_CSG
from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind, lean_kernel
from ....schedulers.api.views import GRANT
from ...results.causes import SERVED
from ...world.traffic.packet_models import Bearer
from .columns import Entries, copy_entries

MET = np.iinfo(np.int64).max  # `unmet_since_us` of a user whose demand is met
USER = np.dtype(
    [
        # These come first, since each change of a fluid rate reads them all.
        ("cell", np.uint64),
        ("first", np.uint64),  # Its grants lie on subchannels from this one
        ("stop", np.uint64),  # to before this one.
        ("interrupted_until_us", np.int64),
        ("since_us", np.int64),  # up to when its bits are counted
        ("uncapped_kbit", float),
        ("window_kbit", float),  # uncapped, in the open window
        ("predicted_kbps", float),  # by its reports, on its grants,
        ("predicted_kbit", float),  # and so in that window
        ("without_us", np.int64),  # for which it has wanted service since it last received any
        ("starved", np.int64),  # a bit for each of its flows whose wait has reached a second
        ("window_late", np.bool_),  # With queues: in the open window a packet was late,
        ("window_lacking_kbps", float),  # and its flows had these, once that has ended.
        ("window_delivered_kbps", float),
        ("window_us", np.int64),  # when its part of that window began,
        ("stay_us", np.int64),  # and when its part in this cell did
        ("delivered_kbit", float),  # up to the demand
        ("met_us", np.int64),
        ("unmet_since_us", np.int64),
        ("context", np.uint64),  # its index in each direction's context table, if there is one
        ("uplink_kbit", float),  # All other bits here are the downlink's.
        # For metrics/causes.py, over the open window
        ("alone_kbps", float),  # with its whole cell to itself,
        ("clear_kbps", float),  # and without interference too,
        ("assessed", np.int64),  # each as the mean of so many samples
        ("need_kbps", float),  # its demand, or what its queues asked for of that
        ("burst_kbps", float),  # that would have brought its late packets in time
        ("by_link", np.bool_),  # With queues: true reports would have mended all of them.
        ("crowded", np.bool_),  # Its cell has had more to carry than it could.
        ("cause", np.int8),  # of its last verdict,
        ("last_cause", np.int8),  # and of its last that was not SERVED
    ],
    align=True,
)


class Users(NamedTuple):
    state: Records  # USER
    id: Ints
    point_m: Floats  # [2]
    demand_kbps: Floats
    throughput_kbps: Floats
    grants: Records  # [subchannel] GRANT
    gain: Floats  # [subchannel] from its cell, as its receiver has it: see radio/receiver.py
    interference_mw: Floats  # [subchannel]
    reported_gain: Floats  # [subchannel] those two as its cell knows them: see radio/cqi.py
    reported_mw: Floats  # [subchannel]


@dataclass(slots=True, eq=False)
class User:
    """One connection as the SimPy processes know it, until the end of its holding time."""

    id: int
    point_m: Floats
    demand_kbps: float  # of the downlink
    arrival_us: int
    cell: int
    bearers: list[Bearer]
    speed_mps: float
    holding_us: int
    csg: int = NO_CSG  # its closed subscriber group
    index: int | None = None  # None while it is not connected
    cause: int = SERVED  # for which it was refused or dropped
    handovers: int = 0
    came_from: int = -1  # the cell before its last handover
    came_us: int = 0
    interrupted_until_us: int = 0  # by that handover, if that takes any time
    # By how much the best RSRP led when a strategy chose this cell. Only a further lead of the
    # hysteresis makes the engine hand over, or it would undo the choice at once.
    lead: float = 1.0
    finished: simpy.Event | None = None  # for one that stays until its file is delivered

    @property
    def lost(self) -> bool:
        return self.cause != SERVED

    def bearers_of(self, uplink: bool) -> list[Bearer]:
        return [bearer for bearer in self.bearers if bearer.flow.uplink == uplink]

    def finish(self) -> None:
        if self.finished and not self.finished.triggered:
            self.finished.succeed()


Follower = Callable[[Ints, Ints, int], None]
"""Is told the old and the new indices of users. If the third is not 0, the columns are new arrays
of that length, and all users have moved."""


class UserTable:
    """Owns the columns, and gives out the indices. Whoever keeps an index must be a follower."""

    def __init__(self, cells: Records, users_per_cell: float, subchannels: int) -> None:
        self._cells, self._subchannels = cells, subchannels
        self._first, self._users, self._room = cells["first"], cells["users"], cells["room"]
        self.in_cell: list[list[User]] = [[] for _ in cells]
        self.followers: list[Follower] = []
        self._used = 0  # indices, up to the end of the last block
        cells["room"] = max(math.ceil(users_per_cell), 1)
        self._pack_blocks()
        self._take(self._empty(self._used))

    def __iter__(self) -> Iterator[User]:
        return (user for own in self.in_cell for user in own)

    @cached_property
    def indices(self) -> Ints:
        """Those of all connected users, cell by cell."""
        first, users = self._first, self._users
        ends = users.cumsum()
        return np.asarray((first - ends + users).repeat(users) + np.arange(ends[-1]))

    def span(self, cell: int) -> slice:
        first = self._first.item(cell)
        return slice(first, first + len(self.in_cell[cell]))

    def at(self, index: int) -> User:
        cell = int(self.columns.state["cell"][index])
        return self.in_cell[cell][index - int(self._first[cell])]

    def add(self, user: User, now_us: int, state: np.void | None = None) -> int:
        """It has no grants yet. In a handover it brings its USER record. Gives its index."""
        cell = user.cell
        if len(self.in_cell[cell]) == self._room[cell]:
            self._enlarge(cell)
        user.index = index = int(self.span(cell).stop)
        self.in_cell[cell].append(user)
        self._count(user, 1)
        self._entries.clear(index)
        if state is not None:
            self._entries.columns[0][index] = np.frombuffer(state.tobytes(), np.uint8)
        whom = user.id, cell, float(user.demand_kbps), user.interrupted_until_us
        self._enter(index, *whom, state is None, now_us)
        self.columns.point_m[index] = user.point_m
        return index

    def remove(self, user: User) -> np.void:
        """The cell's last user takes its index. Gives its USER record."""
        assert user.index is not None
        own, index, user.index = self.in_cell[user.cell], user.index, None
        state: np.void = np.frombuffer(self._entries.columns[0][index].copy(), USER)[0]
        if (last := own.pop()) is not user:
            own[index - self.span(user.cell).start] = last
            self._move([last], np.array([index]))
        self._count(user, -1)
        return state

    def _count(self, user: User, change: int) -> None:
        self._users[user.cell] += change
        if not user.demand_kbps:
            self._cells["only_sending"][user.cell] += change
        vars(self).pop("indices", None)

    def _take(self, columns: Users) -> None:
        self.columns, self._entries = columns, Entries(columns)
        fixed = [columns.state, columns.id, columns.demand_kbps]
        self._enter = bind(_enter, fixed, 0, 0, 0, 0.0, 0, True, 0)

    def _enlarge(self, cell: int) -> None:
        """Its block moves to the end. If there is no room, all move to longer columns."""
        own = self._cells[cell]
        own["room"] = room = int(own["room"] + own["room"] // 2 + 1)
        if self._used + room <= len(self.columns.id):
            own["first"], self._used = self._used, self._used + room
            self._move(self.in_cell[cell], own["first"] + np.arange(own["users"]))
        else:
            self._pack_blocks()
            vars(self).pop("indices", None)
            self._move(list(self), self.indices, 3 * self._used // 2)

    def _pack_blocks(self) -> None:
        room = self._cells["room"]
        self._cells["first"], self._used = room.cumsum() - room, int(room.sum())

    def _move(self, users: list[User], new: Ints, length: int = 0) -> None:
        old = np.array([user.index for user in users], np.int64)
        if length:
            self._take(copy_entries(self.columns, old, self._empty(length), new))
        else:
            self._entries.move(old, new)
        for user, index in zip(users, new.tolist(), strict=True):
            user.index = index
        for follow in self.followers:
            follow(old, new, length)

    def _empty(self, length: int) -> Users:
        wide = length, self._subchannels
        return Users(
            state=np.zeros(length, USER),
            id=np.zeros(length, np.int64),
            point_m=np.zeros((length, 2)),
            demand_kbps=np.zeros(length),
            throughput_kbps=np.zeros(length),
            grants=np.zeros(wide, GRANT),
            gain=np.zeros(wide),
            interference_mw=np.zeros(wide),
            reported_gain=np.zeros(wide),
            reported_mw=np.zeros(wide),
        )


@lean_kernel
def _enter(
    state: Records, ids: Ints, demands_kbps: Floats, index: int,
    identity: int, cell: int, demand_kbps: float, interrupted_until_us: int, new: bool, now_us: int,
) -> None:  # fmt: skip
    own, ids[index], demands_kbps[index] = state[index], identity, demand_kbps
    own["cell"], own["predicted_kbps"], own["need_kbps"] = cell, 0.0, demand_kbps
    own["interrupted_until_us"] = interrupted_until_us
    if new:
        own["since_us"] = own["window_us"] = own["stay_us"] = now_us
        own["unmet_since_us"], own["cause"], own["last_cause"] = MET, SERVED, SERVED
