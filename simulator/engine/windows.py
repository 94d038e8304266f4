"""Judges each user's demand by its mean rate over consecutive windows, counted from the start.

A *stay* is the part of a window that a user spends in one cell. It shares the verdict of the user's
whole window, which is known when that ends or the user leaves. The totals in `air.JUDGED` are sums
over stays, so they are exact for any cell and up to any time, but only once the window has ended.
"""

from collections.abc import Callable

import numpy as np

from ...models.arrays import Floats, Records, bind, inline_kernel, lean_kernel
from ..scenario.schema import Scenario
from . import air
from .clock import US_PER_S, to_us

STAY = np.dtype(
    [
        ("cell", np.int64),
        ("start_us", np.int64),
        ("end_us", np.int64),
        ("short", np.int64),
        ("delivered_kbps", float),
        ("lacking_kbps", float),
    ]
)


def window_us(scenario: Scenario) -> int:
    """0 to judge each instant. In slot mode, a slot is the shortest there is."""
    least_us = scenario.slot_us if scenario.mode == "slots" else scenario.traffic.window_s > 0
    return max(to_us(scenario.traffic.window_s), int(least_us))


class Windows:
    """Every method needs the cells that it touches integrated up to the present."""

    def __init__(self, cells: Records) -> None:
        self._cells = cells
        self._stays, self._count = np.zeros(1, STAY), 0  # those of the open window
        self._unjudged: dict[int, list[int]] = {}  # by user, its stays before handovers
        self._waiting: list[tuple[int, Callable[[Floats], None]]] = []
        self._tally = bind(_tally, [], self._stays, 0, np.zeros((1, 1)))

    def use(self, state: air.Air) -> None:
        """Call this whenever the arrays have been made anew."""
        self._air = state
        self._judge = bind(_judge, [state], 0, 0, self._stays)

    def hand_over(self, user: int, seat: int, now_us: int) -> None:
        """End the user's stay, but not its window."""
        totals = self._air.users[seat]
        self._room_for(1)[0] = totals["cell"], totals["stay_us"], now_us, 0, 0.0, 0.0
        self._unjudged.setdefault(user, []).append(self._count)
        self._count += 1
        totals["stay_us"] = now_us

    def leave(self, user: int, seat: int, now_us: int) -> None:
        """Judge the part of the window for which the user was connected."""
        self._count += self._judge(seat, now_us, self._room_for(1))
        self._share_verdict(user, self._count - 1)

    def close(self, users: Callable[[], list[int]], now_us: int) -> None:
        """End the window. `users` gives the connected ones, by cell and seat."""
        first, room = self._count, self._room_for(self._air.users.size)
        self._count += self._judge(-1, now_us, room)
        for row, user in enumerate(users() if self._unjudged else (), first):
            self._share_verdict(user, row)
        stays, self._count = self._stays[: self._count], 0
        stays = stays.take(stays["start_us"].argsort(kind="stable"))
        for until_us, tell in self._waiting:
            tell(self._judged(stays, until_us))
        self._waiting.clear()
        for name, total in zip(air.JUDGED, self._judged(stays, now_us), strict=True):
            self._cells[name] += total

    def when_closed(self, now_us: int, tell: Callable[[Floats], None]) -> None:
        """`tell` will get what the open window adds to each [JUDGED, cell] up to now."""
        self._waiting.append((now_us, tell))

    def _judged(self, stays: Records, until_us: int) -> Floats:
        totals = np.zeros((len(air.JUDGED) + 1, len(self._cells)))
        self._tally(stays, until_us, totals)
        return totals[:-1]

    def _share_verdict(self, user: int, row: int) -> None:
        for earlier in self._unjudged.pop(user, ()):
            for name in ("short", "delivered_kbps", "lacking_kbps"):
                self._stays[name][earlier] = self._stays[name][row]

    def _room_for(self, more: int) -> Records:
        if self._count + more > len(self._stays):
            self._stays = np.resize(self._stays, 2 * (self._count + more))
        return self._stays[self._count :]


@lean_kernel
def _judge(state: air.Air, only: int, now_us: int, stays: Records) -> int:
    """End the window of the seat `only`, or for -1 of all. Gives the stays written."""
    if only >= 0:
        _end_window(state.users[only], state.demand_kbps[only], now_us, stays[0])
        return 1
    count = 0
    for cell in state.cells:
        for seat in air.seats_of(cell):
            _end_window(state.users[seat], state.demand_kbps[seat], now_us, stays[count])
            count += 1
    return count


@inline_kernel
def _end_window(user: np.void, demand_kbps: float, now_us: int, stay: np.void) -> None:
    stay["cell"], stay["start_us"], stay["end_us"] = user["cell"], user["stay_us"], now_us
    _verdict(user, demand_kbps, now_us - user["window_us"], stay)
    user["window_kbit"] = user["window_lost_kbit"] = 0.0
    user["window_idle"] = user["window_late"] = False
    user["window_us"] = user["stay_us"] = now_us


@inline_kernel
def _verdict(user: np.void, demand_kbps: float, length_us: int, stay: np.void) -> None:
    """A user with packets wants its demand only while it has some waiting, and none late."""
    per_s = US_PER_S / max(length_us, 1)
    rate_kbps = user["window_kbit"] * per_s
    lacking_kbps = 0.0 if user["window_idle"] else air.lack_kbps(rate_kbps, demand_kbps)
    stay["lacking_kbps"] = max(lacking_kbps, user["window_lost_kbit"] * per_s)
    stay["delivered_kbps"] = rate_kbps if user["has_packets"] else min(rate_kbps, demand_kbps)
    stay["short"] = stay["lacking_kbps"] > 0 or user["window_late"]
    air.record(user, not stay["short"], stay["delivered_kbps"], user["window_us"], length_us)


@lean_kernel
def _tally(stays: Records, until_us: int, totals: Floats) -> None:
    """Add stays, in the order of their starts, to [JUDGED, cell]. A last row is to work in."""
    unserved_s, congested_s, delivered_kbit = totals[0], totals[1], totals[2]
    lacking_kbit, congested_until_us = totals[3], totals[4]
    for stay in stays:
        cell, start_us, end_us = stay["cell"], stay["start_us"], min(stay["end_us"], until_us)
        if end_us <= start_us:
            continue
        delivered_kbit[cell] += stay["delivered_kbps"] * (end_us - start_us) / US_PER_S
        if stay["short"]:
            lacking_kbit[cell] += stay["lacking_kbps"] * (end_us - start_us) / US_PER_S
            unserved_s[cell] += (end_us - start_us) / US_PER_S
            congested_s[cell] += max(end_us - max(start_us, congested_until_us[cell]), 0) / US_PER_S
            congested_until_us[cell] = max(congested_until_us[cell], end_us)
