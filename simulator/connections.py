"""A connection's life: admission, service, and its end by hanging up or by outage."""

import itertools
from collections.abc import Callable

import numpy as np
import simpy

from . import air
from .clock import US_PER_S, Process, to_us
from .control import Control
from .deployment import Place
from .state import State, User

COUNTS = ("connections", "blocked", "outages")
_NO_SERVICE = np.zeros(1, air.USER)[0]


class Connections:
    def __init__(
        self,
        env: simpy.Environment,
        state: State,
        control: Control,
        record: Callable[[dict[str, object]], None],
    ) -> None:
        self._env, self._state, self._control, self._record = env, state, control, record
        self._ids = itertools.count()
        self.counts = {name: np.zeros(state.deployment.cells, np.int64) for name in COUNTS}

    @property
    def _now_us(self) -> int:
        return int(self._env.now)

    def live(self, place: Place, demand_kbps: float, holding_us: int) -> Process:
        """A user that is refused or dropped stays unserved until its holding time ends."""
        cell = place.cell
        user = User(next(self._ids), place.point_m, place.gain, demand_kbps, self._now_us, cell)
        self.counts["connections"][cell] += 1
        if self._control.admits(user):
            if self._state.seat(user, self._now_us):
                self._control.renew_views()
            self._control.cell_changed(cell)
        else:
            self._lose(user, "blocked")
            self._log(user, "blocked", _NO_SERVICE)
        yield self._env.timeout(holding_us)
        if user.seat is None:
            self._state.count_lost(user.cell, -1, self._now_us)
        else:
            self._end(user, "completed")

    def watch_for_outage(self) -> Process:
        """Sleeps until the earliest time at which anyone can have been short for `outage_s`."""
        state = self._state
        outage_us = to_us(state.deployment.scenario.traffic.outage_s)
        while True:
            air.integrate_all(state.air, self._now_us)
            since_us = np.minimum(state.seats["users"]["short_since_us"], self._now_us)
            since_us[np.arange(since_us.shape[1]) >= state.cells["users"][:, None]] = self._now_us
            overdue = since_us <= self._now_us - outage_us
            for user in [state.seated[cell][seat] for cell, seat in np.argwhere(overdue)]:
                self._end(user, "outage")
                self._lose(user, "outages")
            earliest_us = int(since_us[~overdue].min(initial=self._now_us))
            yield self._env.timeout(earliest_us + outage_us - self._now_us)

    def log_ongoing(self) -> None:
        for cell, seated in enumerate(self._state.seated):
            for seat, user in enumerate(seated):
                self._log(user, "ongoing", self._state.seats["users"][cell, seat])

    def _end(self, user: User, outcome: str) -> None:
        self._log(user, outcome, self._state.unseat(user, self._now_us))
        self._control.cell_changed(user.cell)

    def _lose(self, user: User, count: str) -> None:
        self.counts[count][user.cell] += 1
        self._state.count_lost(user.cell, 1, self._now_us)

    def _log(self, user: User, outcome: str, totals: np.void) -> None:
        connected_s = max(self._now_us - user.arrival_us, 1) / US_PER_S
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
            }
        )
