"""Brings each flow's packets to its queue a batch ahead, and accounts for every one of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ...results.packets import FATE, LOST, PacketStatistics
from ...results.traces import Trace
from ...world.traffic.packet_models import Bearer
from ..clock import US_PER_S, Process, to_us
from ..radio.network import RadioNetwork
from ..tables.users import User
from .tables import queues
from .tables.flows import FlowTable

_GONE_AT_MOST = 1024  # users that wait to be judged


class PacketSource:
    """For the direction of the `flows`."""

    def __init__(self, network: RadioNetwork, flows: FlowTable, trace: Trace | None) -> None:
        self._env, self._flows, self._uplink = network.env, flows, flows.uplink
        self._models, scenario = network.deployment.sources, network.deployment.scenario
        self._statistics = PacketStatistics(scenario, flows.uplink, to_us(scenario.warmup_s), trace)
        self.pool = queues.Pool(self._account)
        self._offered: dict[User, list[int]] = {}  # to each queue of one that has left
        self._gone: list[User] = []

    def start(self, user: User) -> None:
        for nth, bearer in enumerate(user.bearers_of(self._uplink)):
            if bearer.flow.kind != "full-buffer":
                self._env.process(self._offering(user, bearer, nth))

    def abandon(self, user: User, fate: int) -> None:
        """Give that fate to all that waits for it."""
        flows, own = self._flows.columns.state, self._flows.of(user)
        for flow in own:
            queues.abandon(self.pool.packets, flows, flow, int(user.cell), fate, int(self._env.now))
        self._offered[user] = flows["offered"][own].tolist()

    def release(self, user: User) -> None:
        """A lost user loses all that did not reach its queues, or that would flatter."""
        bearers = user.bearers_of(self._uplink)
        offered = self._offered.pop(user, [0] * len(bearers))
        for bearer, count in zip(bearers, offered, strict=True) if user.lost else ():
            self._lose_the_rest(user, bearer, count)
        self._gone.append(user)
        if len(self._gone) > _GONE_AT_MOST:
            self.pool.clear_finished()

    def summary(self, delays: Trace | None) -> dict[str, Any]:
        self.pool.clear_finished()
        if delays:
            self._statistics.write_delays(delays)
        return self._statistics.summary()

    def _offering(self, user: User, bearer: Bearer, nth: int) -> Process:
        for arrival_us, bits in self._batches(user, bearer):
            if user.index is None:
                return
            flow = self._flows.columns.state, self._flows.of(user)[nth]
            self.pool.append(*flow, user.id, bearer.index_in_scenario, arrival_us, bits)
            yield self._env.timeout(int(arrival_us[-1]) - self._env.now)

    def _lose_the_rest(self, user: User, bearer: Bearer, offered: int) -> None:
        for arrival_us, bits in self._batches(user, bearer):
            missed = slice(offered, int(arrival_us.searchsorted(self._env.now, "right")))
            lost = np.zeros(len(bits[missed]), FATE)
            lost["user"], lost["cell"] = user.id, user.cell
            lost["flow"], lost["fate"] = bearer.index_in_scenario, LOST
            lost["arrival_us"] = lost["end_us"] = arrival_us[missed]
            lost["bits"] = bits[missed]
            if len(lost):
                self._statistics.add(lost)
            offered = max(offered - len(bits), 0)
            if arrival_us[-1] > self._env.now:
                break

    def _account(self, packets: Records) -> None:
        self._statistics.add(packets)
        for user in self._gone:
            self._statistics.end_user(user.id, [own.index_in_scenario for own in user.bearers])
        self._gone.clear()

    def _batches(self, user: User, bearer: Bearer) -> Iterator[tuple[Ints, Floats]]:
        (flow, _, nth, demand_kbps), last_us = bearer, user.arrival_us
        for time_s, size_bytes in self._models.batches(flow, user.id, demand_kbps, nth):
            since_us = np.minimum(time_s * US_PER_S, 1e18).round().astype(np.int64)
            arrival_us = np.maximum(user.arrival_us + since_us, last_us)  # Jitter crosses batches.
            last_us = arrival_us[-1]
            yield arrival_us, 8 * size_bytes
