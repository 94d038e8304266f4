"""Brings each user's packets to its queue a batch ahead, and accounts for every one of them."""

from collections.abc import Callable, Iterator

import numpy as np
import simpy

from ....models.arrays import Floats, Ints, Records
from ...results.packets import FATE, LOST, PacketStatistics
from ...results.traces import Trace
from ...world.deployment import Deployment
from ..clock import US_PER_S, Process, to_us
from ..user import User
from .queues import Pool

_GONE_AT_MOST = 1024  # users that wait to be judged


class Feeding:
    def __init__(
        self, env: simpy.Environment, deployment: Deployment, packets: Trace | None
    ) -> None:
        self._env, scenario = env, deployment.scenario
        self.statistics = PacketStatistics(
            scenario.traffic.flows, to_us(scenario.warmup_s), packets
        )
        self.sources, self.pool = deployment.sources, Pool(self._account)
        self._number_of = {id(flow): n for n, flow in enumerate(scenario.traffic.flows)}
        self._gone: list[User] = []

    def feed(self, user: User, row: Callable[[], np.void], fed: Callable[[], None]) -> Process:
        for arrival_us, bits in self._batches(user):
            if user.seat is None:
                return
            self.pool.append(row(), user.id, self.flow_number(user), arrival_us, bits)
            fed()
            yield self._env.timeout(int(arrival_us[-1]) - self._env.now)

    def release(self, user: User, offered: int | None, now_us: int) -> None:
        """A refused or dropped user loses all after its first `offered`, or that would flatter."""
        for arrival_us, bits in self._batches(user) if offered is not None else ():
            assert offered is not None
            missed = slice(offered, int(arrival_us.searchsorted(now_us, "right")))
            lost = np.zeros(len(bits[missed]), FATE)
            lost["user"], lost["cell"], lost["flow"] = user.id, user.cell, self.flow_number(user)
            lost["arrival_us"] = lost["end_us"] = arrival_us[missed]
            lost["bits"], lost["fate"] = bits[missed], LOST
            if len(lost):
                self.statistics.add(lost)
            offered = max(offered - len(bits), 0)
            if arrival_us[-1] > now_us:
                break
        self._gone.append(user)
        if len(self._gone) > _GONE_AT_MOST:
            self.pool.clear_finished()

    def _account(self, packets: Records) -> None:
        self.statistics.add(packets)
        for user in self._gone:
            self.statistics.end_user(user.id, user.flow.kind)
        self._gone.clear()

    def flow_number(self, user: User) -> int:
        return self._number_of.get(id(user.flow), 0)

    def _batches(self, user: User) -> Iterator[tuple[Ints, Floats]]:
        last_us = user.arrival_us
        for time_s, size_bytes in self.sources.batches(user.flow, user.id, user.demand_kbps):
            since_us = np.minimum(time_s * US_PER_S, 1e18).round().astype(np.int64)
            arrival_us = np.maximum(
                user.arrival_us + since_us, last_us
            )  # Jitter can cross batches.
            last_us = arrival_us[-1]
            yield arrival_us, 8 * size_bytes
