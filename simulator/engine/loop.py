"""One run: starts the SimPy processes, and sums up what they did."""

import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import simpy

from ...models.arrays import Floats
from ...schedulers.registry import Lineup
from ...schedulers.views import Network, Plan
from ..results.summary import efficiencies, summarise
from ..results.traces import Trace
from ..world.deployment import Deployment
from .attachment import Attachment
from .clock import US_PER_S, Process, ticking, to_us
from .connections import Connections
from .control import Control, slot_scheduler_of
from .cqi import reporting
from .kept import Kept
from .ledger import TOTALS, Ledger
from .meters import Meters
from .pace import Pace
from .probes import Probe, Sampler, Snapshot
from .slots.player import Player
from .slots.state import SlotState
from .state import State
from .traffic import Traffic

_REFRESH_US = 5 * US_PER_S
_WEAK_LINKS_US = US_PER_S // 2


class Engine:
    def __init__(
        self,
        deployment: Deployment,
        lineup: Lineup,
        probes: Sequence[Probe],
        traces: Mapping[str, Trace],
    ) -> None:
        self._scenario, self._probes, self._traces = deployment.scenario, probes, traces
        self._env = simpy.Environment()
        self._state = _make_state(self._env, deployment, lineup, traces.get("packets"))
        self._control = Control(self._env, self._state, lineup)
        self._player = None
        if isinstance(self._state, SlotState):
            self._player = Player(self._env, self._state, self._control, traces)
        record = traces["connections"].add if "connections" in traces else lambda _: None
        self._connections = Connections(self._env, self._state, self._control, record)
        self._traffic = Traffic(self._env, deployment, self._connections)
        self._ledger = Ledger(self._state, self._connections, self._control.services)
        self.end_us, self._carried_over = to_us(self._scenario.duration_s), 0
        self._warmup_us = to_us(self._scenario.warmup_s)
        self._pace = Pace(lineup.label, self.end_us)
        self._start()
        self._before, self._control.strategy_s = self._ledger.so_far(), 0.0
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

    def advance(self, until_us: int) -> None:
        until_us = min(until_us, self.end_us)
        while self._next_stop and self._next_stop[0] <= until_us:
            stop_us, action = self._next_stop
            self._reach(stop_us)
            action()
            self._next_stop = next(self._stops, None)
        self._reach(until_us)
        self._play_instant()

    def apply(self, plan: Plan) -> None:
        self._control.carry_out(self._control.outsider, plan)

    def snapshot(self) -> Snapshot:
        totals, interval_s = self._ledger.peek(), (self.now_us - self._snapshot_us) / US_PER_S
        now = Snapshot(self._state, self.now_us / US_PER_S, interval_s, totals - self._at_snapshot)
        self._snapshot_us, self._at_snapshot = self.now_us, totals
        return Kept(now)

    def measured(self) -> Floats:
        """[total, cell] since the warm-up. Those in `air.JUDGED` lack the open window."""
        return self._ledger.so_far() - self._before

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

    def _look_at_pace(self) -> None:
        wall_s = self._control.clock.wall_s
        self._pace.look(self.now_us, wall_s, self._control.strategy_s / wall_s)

    def _take_step(self, plan: Callable[[], None]) -> None:
        """All that happens between two calls of `advance`, down to the rounding of the totals."""
        self._play_instant()
        with self._control.clock:
            self._ledger.so_far()
            plan()

    def _reach(self, time_us: int) -> None:
        """Stop before all that falls due then."""
        if time_us > self._env.now:
            self._run_until(time_us)

    def _play_instant(self) -> None:
        """What is due now, and then the cells' answers to it. A slot that starts now waits."""
        for _ in range(2 if self._env.now < self.end_us else 0):
            self._run_until(self._env.timeout(0))

    def _end_warmup(self) -> None:
        self._before = self._ledger.so_far()
        self._ledger.when_judged(lambda totals: np.copyto(self._before, totals))
        self._carried_over = int(self._state.cells["users"].sum())
        self._control.services.counters.clear()
        self._connections.end_warmup()
        if self._player:
            self._player.end_warmup()

    def finish(self) -> dict[str, Any]:
        """The summary. Call this once, at the end."""
        measured_s = (self.end_us - self._warmup_us) / US_PER_S
        self._meters.sample(self.end_us)
        self._state.close_window(self.end_us)
        for sampler in self._samplers:
            sampler.sample(self.end_us)
        total = dict(zip(TOTALS, self.measured().sum(axis=1), strict=True))
        control, calls, cells = self._control, self._connections, len(self._state.cells)
        calls.close()
        if total["user_s"]:
            control.warn_if_idle(bool(self._player and self._player.served_nobody))
        cohort = calls.cohort if calls.cohort.connections else calls.elders
        found = summarise(total, cohort, self._carried_over, calls.rates, measured_s, cells)
        bandwidth_mhz = self._scenario.radio.nominal_mhz
        return found | {
            **efficiencies(found["uncapped_mbps"], calls.rates, cells, bandwidth_mhz),
            **calls.starvation.figures(self._scenario),
            **(self._player.finish() if self._player else {}),
            "counters": dict(control.services.counters),
            "cells": cells,
            "simulated_s": self.end_us / US_PER_S,
            "cpu_s": control.clock.cpu_s,
            "strategy_cpu_s": control.clock.cpu_s * control.strategy_s / control.clock.wall_s,
        }

    def _start(self) -> None:
        env, scenario, state = self._env, self._scenario, self._state
        self._control.start(Attachment(env, state, self._connections).follow)
        self._traffic.start()
        env.process(self._control.settling(scenario.cqi.settling_rounds))
        env.process(ticking(env, reporting(state.exchange_reports, scenario.cqi)))
        env.process(self._connections.watch_for_outage())
        if scenario.has_movement:
            env.process(self._connections.movement.moving())
        # Interference is updated by differences, whose rounding errors must not pile up.
        refresh_us = _WEAK_LINKS_US if state.strong_ratio else _REFRESH_US
        env.process(self._every(refresh_us, lambda now_us: state.refresh(now_us)))
        if self._player:
            env.process(self._player.playing())
        elif scenario.channel.fading:
            env.process(ticking(env, state.fading_on()))
        self._start_probes()

    def _start_probes(self) -> None:
        env, scenario, state = self._env, self._scenario, self._state
        self._meters = Meters(
            state, self._ledger, {name: self._traces[name] for name in scenario.probes.traces}
        )
        if {"network", "cells"} & set(scenario.probes.traces):
            env.process(self._every(to_us(scenario.probes.period_s), self._meters.sample))
        by_period: dict[int, list[tuple[Probe, Trace]]] = {}
        for probe in self._probes:
            period_us = to_us(probe.period_s or scenario.probes.period_s)
            by_period.setdefault(period_us, []).append((probe, self._traces[probe.name]))
        self._samplers = [Sampler(state, self._ledger, probes) for probes in by_period.values()]
        for period_us, sampler in zip(by_period, self._samplers, strict=True):
            env.process(self._every(period_us, sampler.sample))

    def _every(self, period_us: int, action: Callable[[int], None]) -> Process:
        while True:
            yield self._env.timeout(period_us)
            action(int(self._env.now))

    def _run_until(self, stop: int | simpy.Event) -> None:
        try:
            with self._control.clock:
                self._env.run(stop)
            return
        except Exception as error:
            # SimPy raises a copy of a process's exception, with the original as its cause.
            original = error.__cause__
            if not (isinstance(original, type(error)) and original.args == error.args):
                raise
        raise original  # Within the handler, the two would become each other's cause.


def rehearse(deployment: Deployment, lineup: Lineup) -> None:
    """Start the strategies without running them, so that they can object to the network."""
    env = simpy.Environment()
    Control(env, _make_state(env, deployment, lineup, None), lineup).start(lambda orders: None)


def _make_state(
    env: simpy.Environment, deployment: Deployment, lineup: Lineup, packets: Trace | None
) -> State:
    if deployment.scenario.mode == "fluid":
        return State(deployment)
    return SlotState(env, deployment, slot_scheduler_of(lineup, deployment.scenario), packets)
