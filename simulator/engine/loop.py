"""One run: starts the SimPy processes, and sums up what they did."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import simpy

from ...schedulers.registry import Lineup
from ..results.summary import summarise
from ..results.traces import Trace
from ..world.deployment import Deployment
from .attachment import Attachment
from .clock import US_PER_S, Process, to_us
from .connections import Connections
from .control import Control, slot_scheduler_of
from .cqi import reporting
from .ledger import TOTALS, Ledger
from .meters import Meters
from .pace import Pace
from .probes import Probe, Sampler
from .slots.player import Player
from .slots.state import SlotState
from .state import State
from .traffic import Traffic

_REFRESH_US = 5 * US_PER_S
_WEAK_LINKS_US = US_PER_S // 2
_STRETCHES = 100  # between reports of progress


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
        self._end_us, self._carried_over = to_us(self._scenario.duration_s), 0
        self._pace = Pace(lineup.label, self._end_us)

    @property
    def strategies(self) -> dict[str, list[Any]]:
        return self._control.strategies

    def run(self, progress: Callable[[float], None] | None = None) -> dict[str, Any]:
        warmup_us = to_us(self._scenario.warmup_s)
        stops_us = np.linspace(0, self._end_us, _STRETCHES + 1, dtype=int).tolist()
        self._start()
        self._before, self._control.strategy_s = self._ledger.so_far(), 0.0
        clock, told_us = self._control.clock, {warmup_us, *stops_us}
        for stop_us in sorted({*told_us, *self._pace.stops_us()} - {0}):
            with clock:
                self._run_until(stop_us)
            self._pace.look(stop_us, clock.wall_s, self._control.strategy_s / clock.wall_s)
            if stop_us == warmup_us:
                self._end_warmup()
            if progress and stop_us in told_us:
                progress(stop_us / self._end_us)
        return self._finish((self._end_us - warmup_us) / US_PER_S)

    def _end_warmup(self) -> None:
        self._ledger.when_judged(lambda totals: np.copyto(self._before, totals))
        self._carried_over = int(self._state.cells["users"].sum())
        self._control.services.counters.clear()
        self._connections.end_warmup()
        if self._player:
            self._player.end_warmup()

    def _finish(self, measured_s: float) -> dict[str, Any]:
        self._meters.sample(self._end_us)
        self._state.close_window(self._end_us)
        for sampler in self._samplers:
            sampler.sample(self._end_us)
        measured = self._ledger.so_far() - self._before
        total = dict(zip(TOTALS, measured.sum(axis=1), strict=True))
        control, calls, cells = self._control, self._connections, len(self._state.cells)
        calls.close()
        if total["user_s"]:
            control.warn_if_idle()
        cohort = calls.cohort if calls.cohort.connections else calls.elders
        return summarise(total, cohort, self._carried_over, calls.rates, measured_s, cells) | {
            **(self._player.finish() if self._player else {}),
            "counters": dict(control.services.counters),
            "cells": cells,
            "simulated_s": self._end_us / US_PER_S,
            "cpu_s": control.clock.cpu_s,
            "strategy_cpu_s": control.clock.cpu_s * control.strategy_s / control.clock.wall_s,
        }

    def _start(self) -> None:
        env, scenario, state = self._env, self._scenario, self._state
        self._control.start(Attachment(env, state, self._connections).follow)
        self._traffic.start()
        env.process(self._control.settling(scenario.cqi.settling_rounds))
        env.process(reporting(env, lambda *how: state.exchange_reports(*how), scenario.cqi))
        env.process(self._connections.watch_for_outage())
        if scenario.has_movement:
            env.process(self._connections.movement.moving())
        # Interference is updated by differences, whose rounding errors must not pile up.
        refresh_us = _WEAK_LINKS_US if state.strong_ratio else _REFRESH_US
        env.process(self._every(refresh_us, lambda now_us: state.refresh(now_us)))
        if scenario.channel.fading:
            env.process(self._every(to_us(scenario.channel.fading_step_ms / 1e3), state.fade))
        if self._player:
            env.process(self._player.playing())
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

    def _run_until(self, stop_us: int) -> None:
        try:
            self._env.run(stop_us)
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
