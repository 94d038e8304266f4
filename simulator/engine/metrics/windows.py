"""Judges each user's demand by its mean rate over consecutive windows, counted from the start.

A *stay* is the part of a window that a user spends in one cell. It shares the verdict of the user's
whole window, which is known when that ends or the user leaves. The totals in `JUDGED` are sums over
stays, so they are exact for any cell and up to any time, but only once the window has ended.
"""

from collections.abc import Callable

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind, inline_kernel, lean_kernel
from ...results.causes import CAUSES, SERVED
from ..clock import US_PER_S
from ..tables.cells import JUDGED, totals_of
from ..tables.users import User, UserTable
from .causes import check_load, first_cause
from .totals import count_verdict, lack_kbps

_VERDICT = [("cause", np.int64), ("delivered_kbps", float), ("lacking_kbps", float)]
STAY = np.dtype([*((name, np.int64) for name in ("user", "cell", "start_us", "end_us")), *_VERDICT])
_CAUSES = len(CAUSES)


class Windows:
    """Every method needs the cells that it touches integrated up to the present.

    If users have queues, their windows are judged `by_flow` first, in the air interface.
    """

    def __init__(self, cells: Records, users: UserTable, by_flow: bool) -> None:
        self._cells, self._users, self._by_flow = cells, users, by_flow
        self._totals = totals_of(cells)[: len(JUDGED)]
        self._stays, self._count = np.zeros(1, STAY), 0  # those of the open window
        self._unjudged: dict[User, list[int]] = {}  # each user's stays before handovers
        self._waiting: list[tuple[int, Callable[[Floats], None]]] = []
        self._asking: list[tuple[Ints, Callable[[Ints], None]]] = []
        self.closed_us = 0  # when the last window ended
        self._bind()
        users.followers.append(self._follow)

    def hand_over(self, user: User, now_us: int) -> None:
        """End the user's stay, but not its window."""
        self._check_loads(user.cell, user.cell + 1)
        state = self._users.columns.state[user.index]
        self._unjudged.setdefault(user, []).append(self._count)
        self._new_stays(1)[0] = user.id, user.cell, state["stay_us"], now_us, SERVED, 0.0, 0.0
        state["stay_us"] = now_us

    def leave(self, user: User, now_us: int) -> None:
        """Judge the part of the window for which the user was connected."""
        self._check_loads(user.cell, user.cell + 1)
        self._judge(np.array([user.index]), now_us)
        self._share_verdict(user, self._count - 1)

    def close(self, now_us: int) -> None:
        first, self.closed_us = self._count, now_us
        self._check_loads(0, len(self._cells))
        self._judge(self._users.indices, now_us)
        for stay, user in enumerate(self._users if self._unjudged else (), first):
            self._share_verdict(user, stay)
        stays, self._count = self._stays[: self._count], 0
        stays = stays.take(stays["start_us"].argsort(kind="stable"))
        for until_us, tell in self._waiting:
            tell(self._judged(stays, until_us))
        self._waiting.clear()
        self._tell_causes(stays)
        self._totals += self._judged(stays, now_us)

    def when_closed(self, now_us: int, tell: Callable[[Floats], None]) -> None:
        """`tell` will get what the open window adds to each [JUDGED, cell] up to now."""
        self._waiting.append((now_us, tell))

    def when_caused(self, users: Ints, tell: Callable[[Ints], None]) -> None:
        """`tell` will get the open window's cause for each of these identities."""
        self._asking.append((users, tell))

    def _tell_causes(self, stays: Records) -> None:
        if self._asking:
            order = stays["user"].argsort()  # All of a user's stays have one cause.
            for users, tell in self._asking:
                tell(stays["cause"][order[stays["user"].searchsorted(users, sorter=order)]])
            self._asking.clear()

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        if length:
            self._bind()

    def _bind(self) -> None:
        own = self._users.columns
        self._check_loads = bind(_check_loads, [self._cells, own.state, own.demand_kbps], 0, 0)
        fixed = [own.state, own.id, own.demand_kbps, self._by_flow]
        self._end_windows = bind(_end_windows, fixed, np.arange(0), 0, self._stays)

    def _judge(self, users: Ints, now_us: int) -> None:
        self._end_windows(users, now_us, self._new_stays(len(users)))

    def _judged(self, stays: Records, until_us: int) -> Floats:
        totals = np.zeros((len(JUDGED) + 1, len(self._cells)))
        _tally(stays, until_us, totals)
        return totals[:-1]

    def _share_verdict(self, user: User, stay: int) -> None:
        for earlier in self._unjudged.pop(user, ()):
            for name, _ in _VERDICT:
                self._stays[name][earlier] = self._stays[name][stay]

    def _new_stays(self, more: int) -> Records:
        first, self._count = self._count, self._count + more
        if self._count > len(self._stays):
            self._stays = np.resize(self._stays, 2 * self._count)
        return self._stays[first : self._count]


@lean_kernel
def _check_loads(
    cells: Records, state: Records, demand_kbps: Floats, first: int, stop: int
) -> None:
    """A load peaks before a user leaves, or else lasts until the window ends."""
    for cell in cells[first:stop]:
        check_load(cell, state, demand_kbps)


@lean_kernel
def _end_windows(
    state: Records, ids: Ints, demand_kbps: Floats, by_flow: bool,
    users: Ints, now_us: int, stays: Records,
) -> None:  # fmt: skip
    for n in range(len(users)):
        user, stay = state[users[n]], stays[n]
        stay["user"], stay["cell"] = ids[users[n]], user["cell"]
        stay["start_us"], stay["end_us"] = user["stay_us"], now_us
        _verdict(user, demand_kbps[users[n]], now_us - user["window_us"], by_flow, stay)
        user["window_kbit"], user["predicted_kbit"], user["assessed"] = 0.0, 0.0, 0
        user["window_us"] = user["stay_us"] = now_us


@inline_kernel
def _verdict(
    user: np.void, demand_kbps: float, length_us: int, by_flow: bool, stay: np.void
) -> None:
    """A user with packets also wants none lost or late."""
    if by_flow:
        stay["lacking_kbps"] = user["window_lacking_kbps"]
        stay["delivered_kbps"] = user["window_delivered_kbps"]
    else:
        per_s = US_PER_S / max(length_us, 1)
        stay["lacking_kbps"] = lack_kbps(user["window_kbit"] * per_s, demand_kbps)
        stay["delivered_kbps"] = min(user["window_kbit"] * per_s, demand_kbps)
        user["by_link"] = not lack_kbps(user["predicted_kbit"] * per_s, demand_kbps)
    stay["cause"] = SERVED
    if stay["lacking_kbps"] > 0 or user["window_late"]:
        stay["cause"] = first_cause(user, demand_kbps, user["window_us"], user["by_link"])
    count_verdict(user, stay["cause"], stay["delivered_kbps"], user["window_us"], length_us)


@lean_kernel
def _tally(stays: Records, until_us: int, totals: Floats) -> None:
    """Add stays, in the order of their starts, to [JUDGED, cell]. A last row is to work in."""
    rest = totals[_CAUSES:]
    unserved_s, congested_s, delivered_kbit = rest[0], rest[1], rest[2]
    lacking_kbit, congested_until_us = rest[3], rest[4]
    for stay in stays:
        cell, start_us, end_us = stay["cell"], stay["start_us"], min(stay["end_us"], until_us)
        if end_us <= start_us:
            continue
        delivered_kbit[cell] += stay["delivered_kbps"] * (end_us - start_us) / US_PER_S
        if stay["cause"] != SERVED:
            lacking_kbit[cell] += stay["lacking_kbps"] * (end_us - start_us) / US_PER_S
            unserved_s[cell] += (end_us - start_us) / US_PER_S
            totals[stay["cause"], cell] += (end_us - start_us) / US_PER_S
            congested_s[cell] += max(end_us - max(start_us, congested_until_us[cell]), 0) / US_PER_S
            congested_until_us[cell] = max(congested_until_us[cell], end_us)
