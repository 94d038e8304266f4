"""Brings each user's packets to its queue a batch ahead, and accounts for every one of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import simpy

from ....models.support.arrays import Floats, Ints, Records
from ...results.packets import FATE, LOST, PacketStatistics
from ...results.traces import Trace
from ...world.deployment import Deployment
from ..clock import US_PER_S, Process, to_us
from ..tables.users import User
from . import queues
from .flows import FlowTable

_GONE_AT_MOST = 1024  # users that wait to be judged


class PacketSource:
    def __init__(
        self, env: simpy.Environment, deployment: Deployment, flows: FlowTable, trace: Trace | None
    ) -> None:
        self._env, self._models, self._flows = env, deployment.sources, flows
        kinds, warmup_s = deployment.scenario.traffic.flows, deployment.scenario.warmup_s
        self._statistics = PacketStatistics(kinds, to_us(warmup_s), trace)
        self._kinds = {id(flow): kind for kind, flow in enumerate(kinds)}
        self.pool = queues.Pool(self._account)
        self._offered: dict[User, int] = {}  # packets that reached the queue of one that has left
        self._gone: list[User] = []

    def kind_of(self, user: User) -> int:
        """Which of the scenario's flows it has."""
        return self._kinds.get(id(user.bearers[0].flow), 0)

    def offering(self, user: User) -> Process:
        for arrival_us, bits in self._batches(user):
            if user.index is None:
                return
            flow = self._flows.columns.state[self._flows.of(user)]
            self.pool.append(flow, user.id, self.kind_of(user), arrival_us, bits)
            yield self._env.timeout(int(arrival_us[-1]) - self._env.now)

    def abandon(self, user: User, users: Records, fate: int) -> None:
        """Give that fate to all that waits for it. `users` is the user table's `state`."""
        flows, flow = self._flows.columns.state, self._flows.of(user)
        queues.abandon(self.pool.packets, flows, users, flow, fate, int(self._env.now))
        self._offered[user] = int(flows["offered"][flow])

    def release(self, user: User) -> None:
        """A lost user loses all that did not reach its queue, or that would flatter."""
        offered = self._offered.pop(user, 0)
        for arrival_us, bits in self._batches(user) if user.lost else ():
            missed = slice(offered, int(arrival_us.searchsorted(self._env.now, "right")))
            lost = np.zeros(len(bits[missed]), FATE)
            lost["user"], lost["cell"], lost["flow"] = user.id, user.cell, self.kind_of(user)
            lost["arrival_us"] = lost["end_us"] = arrival_us[missed]
            lost["bits"], lost["fate"] = bits[missed], LOST
            if len(lost):
                self._statistics.add(lost)
            offered = max(offered - len(bits), 0)
            if arrival_us[-1] > self._env.now:
                break
        self._gone.append(user)
        if len(self._gone) > _GONE_AT_MOST:
            self.pool.clear_finished()

    def summary(self, delays: Trace | None) -> dict[str, Any]:
        self.pool.clear_finished()
        if delays:
            self._statistics.write_delays(delays)
        return self._statistics.summary()

    def _account(self, packets: Records) -> None:
        self._statistics.add(packets)
        for user in self._gone:
            self._statistics.end_user(user.id, user.bearers[0].flow.kind)
        self._gone.clear()

    def _batches(self, user: User) -> Iterator[tuple[Ints, Floats]]:
        last_us = user.arrival_us
        for time_s, size_bytes in self._models.batches(user.bearers[0].flow, user.id, user.demand_kbps):
            since_us = np.minimum(time_s * US_PER_S, 1e18).round().astype(np.int64)
            arrival_us = np.maximum(user.arrival_us + since_us, last_us)  # Jitter crosses batches.
            last_us = arrival_us[-1]
            yield arrival_us, 8 * size_bytes
