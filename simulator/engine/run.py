"""One run: puts the engine's parts together, starts their SimPy processes, and sums up."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import simpy

from ...models.support.arrays import Floats
from ...models.support.progress import Progress
from ...schedulers.api.plan import Plan
from ...schedulers.api.views import Network
from ...schedulers.loading.schemes import Scheme
from ..results.summary import of_rates, of_the_uplink, summarise
from ..results.traces import Trace
from ..scenario.keys.probes import Probes
from ..scenario.schema import Scenario
from ..world.deployment import Deployment
from .clock import US_PER_S, every, ticking, to_us
from .control.calls import StrategyCaller
from .control.control import Control
from .fluid.air import FluidAir
from .metrics.connection_log import ConnectionLog
from .metrics.ledger import TOTALS, Ledger, Meters
from .metrics.probes import Probe, Sampler
from .metrics.snapshot import KeptSnapshot, Snapshot
from .pace import Pace
from .radio.air import AirInterface
from .radio.network import RadioNetwork
from .slotted.air import SlottedAir
from .slotted.schedulers.roles import assign_schedulers
from .users.arrivals import Arrivals
from .users.association import Association
from .users.connections import Connections

_MANY_CELLS = 500  # which take about a second to settle


def window_us(scenario: Scenario) -> int:
    """Over which demands are judged; 0 for each instant. In slot mode, at least a slot."""
    least_us = scenario.slot_us if scenario.mode == "slots" else scenario.traffic.window_s > 0
    return max(to_us(scenario.traffic.window_s), int(least_us))


def rehearse(deployment: Deployment, scheme: Scheme) -> float:
    """Start the strategies without running them, so that they can object to the network.

    Gives the decisions a second that the cell schedulers' timers ask for.
    """
    control = _assemble(simpy.Environment(), deployment, scheme, {}, True)[-1]
    control.start(lambda orders: None)
    return control.decisions_per_s


def _assemble(
    env: simpy.Environment, deployment: Deployment, scheme: Scheme,
    traces: Mapping[str, Trace], stepped: bool,
) -> tuple[RadioNetwork, AirInterface, StrategyCaller, Control]:  # fmt: skip
    """The one place where the engine chooses its air interface."""
    network, calls = RadioNetwork(env, deployment), StrategyCaller(env, scheme)
    scenario = deployment.scenario
    air: AirInterface
    if scenario.mode == "slots":
        assigned = assign_schedulers(scheme, scenario)
        admits = "admission" in scheme.picks or scenario.handover.reserve > 0
        watched = stepped or admits or bool(scheme.network_roles)
        air = SlottedAir(network, *assigned, calls, traces, watched)
    else:
        scheme.check_in_fluid_mode()
        assigned, air = ([], []), FluidAir(network, scenario.channel, window_us(scenario) > 0)
    down, up = ([(each.role, each.scheduler) for each in own] for own in assigned)
    return network, air, calls, Control(network, air, scheme, calls, down, up)


class Engine:
    """If it is `stepped`, its `network` may be looked at between any two events."""

    def __init__(
        self,
        deployment: Deployment,
        scheme: Scheme,
        probes: Sequence[Probe],
        traces: Mapping[str, Trace],
        stepped: bool,
    ) -> None:
        env, scenario = simpy.Environment(), deployment.scenario
        network, air, self._calls, control = _assemble(env, deployment, scheme, traces, stepped)
        self._env, self._deployment = env, deployment
        self._network, self._air, self._control = network, air, control
        self._ledger = Ledger(network, air, window_us(scenario))
        self._has_uplink = scenario.has_uplink
        self._log = ConnectionLog(network.users, scenario, traces.get("connections"))
        self._connections = Connections(
            network, air, control, self._ledger, self._log, scenario.handover
        )
        self.end_us, self._warmup_us = to_us(scenario.duration_s), to_us(scenario.warmup_s)
        self._pace = Pace(scheme.label, self.end_us)
        self._start(scenario)
        self._start_probes(scenario.probes, probes, traces)
        self._before, self._calls.strategy_s = self._ledger.so_far(), 0.0
        self._snapshot_us, self._at_snapshot = 0, self._before.copy()
        self._stops = self._own_stops()
        self._next_stop = next(self._stops, None)

    @property
    def now_us(self) -> int:
        return int(self._env.now)

    @property
    def network(self) -> Network:
        return self._control.outsider.view

    @property
    def strategies(self) -> dict[str, list[Any]]:
        return self._control.strategies

    def tell_of_set_up(self, progress: Progress) -> bool:
        """That is done as the first `advance` begins. True if it is long enough to tell of."""
        deployment, scenario = self._deployment, self._deployment.scenario
        users = deployment.main_cells * scenario.traffic.users_per_cell
        turns = deployment.cells * scenario.cqi.settling_rounds * (deployment.cells > _MANY_CELLS)
        self._control.first_rounds.show(progress, turns)
        return self._arrivals.placing.show(progress, users)

    def advance(self, until_us: int) -> None:
        until_us = min(until_us, self.end_us)
        while self._next_stop and self._next_stop[0] <= until_us:
            stop_us, action = self._next_stop
            self._run_to(stop_us)
            action()
            self._next_stop = next(self._stops, None)
        self._run_to(until_us)
        self._run_instant()

    def apply(self, plan: Plan) -> None:
        self._control.carry_out(self._control.outsider, plan)

    def snapshot(self) -> Snapshot:
        totals, interval_s = self._ledger.peek(), (self.now_us - self._snapshot_us) / US_PER_S
        now = self._look(self.now_us / US_PER_S, interval_s, totals - self._at_snapshot)
        self._snapshot_us, self._at_snapshot = self.now_us, totals
        return KeptSnapshot(now)

    def measured(self) -> Floats:
        """[total, cell] since the warm-up. Those in `JUDGED` lack the open window."""
        return self._ledger.so_far() - self._before

    def finish(self) -> dict[str, Any]:
        """The summary. Call this once, at the end."""
        self._meters.sample(self.end_us)
        self._ledger.close_window()
        for sampler in self._samplers:
            sampler.sample(self.end_us)
        total = dict(zip(TOTALS, self.measured().sum(axis=1), strict=True))
        self._connections.close()
        if total["user_s"]:
            self._control.warn_if_silent()
        clock = self._calls.clock
        return {
            **self._of_users(total),
            **self._air.summary(),
            "counters": dict(self._control.services.counters),
            "cells": self._deployment.cells,
            "simulated_s": self.end_us / US_PER_S,
            "cpu_s": clock.cpu_s,
            "strategy_cpu_s": clock.cpu_s * self._calls.strategy_s / clock.wall_s,
        }

    def _of_users(self, total: Mapping[str, float]) -> dict[str, Any]:
        log, scenario, sources = self._log, self._deployment.scenario, self._deployment.sources
        over = (self.end_us - self._warmup_us) / US_PER_S, self._deployment.cells
        down_mhz, up_mhz = (
            scenario.radio.nominal_mhz * scenario.time_share(uplink) for uplink in (False, True)
        )
        found = summarise(total, log.cohort, log.carried_over, log.rates[0], *over, down_mhz)
        found |= log.starvation.summary(sources.flows, sources.slices, uplink=False)
        if self._has_uplink:
            found |= of_the_uplink(of_rates(total["uplink_kbit"], log.rates[1], *over, up_mhz))
            found |= log.starvation.summary(sources.flows, sources.slices, uplink=True)
        return found

    def _start(self, scenario: Scenario) -> None:
        env, network, connections = self._env, self._network, self._connections
        hysteresis_db = scenario.handover.hysteresis_db
        association = Association(network, self._air, self._control, connections, hysteresis_db)
        self._control.start(association.follow)
        self._arrivals = Arrivals(network, connections)
        self._arrivals.start()
        env.process(self._control.settling(scenario.cqi.settling_rounds))
        env.process(ticking(env, network.reports.sending(self._air.prepare_reports)))
        env.process(connections.watching_for_outage(to_us(scenario.traffic.outage_s)))
        if scenario.has_movement:
            env.process(connections.mobility.moving())
        self._air.start()

    def _start_probes(
        self, keys: Probes, probes: Sequence[Probe], traces: Mapping[str, Trace]
    ) -> None:
        env, self._look = self._env, partial(Snapshot, self._network, self._air)
        chosen: dict[str, Trace] = {name: traces[name] for name in keys.traces}
        self._meters = Meters(self._network.cells, self._ledger, chosen, self._has_uplink)
        if {"network", "cells"} & set(keys.traces):
            env.process(every(env, to_us(keys.period_s), self._meters.sample))
        by_period: dict[int, list[tuple[Probe, Trace]]] = {}
        for probe in probes:
            period_us = to_us(probe.period_s or keys.period_s)
            by_period.setdefault(period_us, []).append((probe, traces[probe.name]))
        self._samplers = [Sampler(self._look, self._ledger, own) for own in by_period.values()]
        for period_us, sampler in zip(by_period, self._samplers, strict=True):
            env.process(every(env, period_us, sampler.sample))

    def _own_stops(self) -> Iterator[tuple[int, Callable[[], None]]]:
        """What the engine does between stretches of SimPy's events, and when."""
        times_us: list[tuple[Iterable[int], Callable[[], None]]] = [
            ([self._warmup_us] if self._warmup_us else [], self._end_warmup),
            (self._pace.stops_us(), self._look_at_pace),
            *((own, partial(self._take_step, plan)) for own, plan in self._control.steps()),
        ]
        stops = (zip(own, itertools.repeat(action)) for own, action in times_us)
        in_order = heapq.merge(*stops, key=lambda stop: stop[0])
        return itertools.takewhile(lambda stop: stop[0] < self.end_us, in_order)

    def _end_warmup(self) -> None:
        self._before = self._ledger.so_far()
        self._ledger.when_judged(lambda totals: np.copyto(self._before, totals))
        self._control.services.counters.clear()
        self._log.end_warmup(self.now_us)

    def _look_at_pace(self) -> None:
        wall_s = self._calls.clock.wall_s
        self._pace.look(self.now_us, wall_s, self._calls.strategy_s / wall_s)

    def _take_step(self, plan: Callable[[], None]) -> None:
        """All that happens between two calls of `advance`, down to the rounding of the totals."""
        self._run_instant()
        with self._calls.clock:
            self._ledger.integrate()
            plan()

    def _run_to(self, time_us: int) -> None:
        """Stop before all that falls due then."""
        if time_us > self._env.now:
            self._run_until(time_us)

    def _run_instant(self) -> None:
        """What is due now, and then the cells' answers to it. A slot that starts now waits."""
        for _ in range(2 if self._env.now < self.end_us else 0):
            self._run_until(self._env.timeout(0))

    def _run_until(self, stop: int | simpy.Event) -> None:
        try:
            with self._calls.clock:
                self._env.run(stop)
            return
        except Exception as error:
            # SimPy raises a copy of a process's exception, with the original as its cause.
            original = error.__cause__
            if not (isinstance(original, type(error)) and original.args == error.args):
                raise
        raise original  # Within the handler, the two would become each other's cause.
