"""One run: starts the SimPy processes, and sums up what they did."""

import contextlib
import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import simpy

from ..models.arrays import Floats
from ..models.fairness import RateHistogram
from ..models.units import to_db
from ..schedulers.registry import Lineup
from . import air
from .clock import US_PER_S, Process, to_us
from .connections import Connections
from .control import Control
from .cqi import reporting
from .deployment import Deployment
from .probes import TOTALS, Probe, Snapshot
from .state import State
from .traces import Trace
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
        self._state = State(deployment)
        self._control = Control(self._env, self._state, lineup)
        record = traces["connections"].add if "connections" in traces else lambda _: None
        self._connections = Connections(self._env, self._state, self._control, record)
        self._traffic = Traffic(self._env, deployment, self._connections)
        self._end_us = to_us(self._scenario.duration_s)

    def run(self, progress: Callable[[float], None] | None = None) -> dict[str, Any]:
        warmup_us = to_us(self._scenario.warmup_s)
        self._start()
        before = self._totals()
        self._control.strategy_s = 0.0
        for stop_us in sorted(
            {warmup_us, *np.linspace(0, self._end_us, _STRETCHES + 1, dtype=int)}
        ):
            with _old_objects_frozen(), self._control.clock:
                self._run_until(int(stop_us))
            if stop_us == warmup_us > 0:
                before = self._totals()
                before[TOTALS.index("connections")] -= self._state.cells[
                    "users"
                ]  # They are still at risk.
                self._control.services.counters.clear()
                self._connections.rates = RateHistogram()
            if progress:
                progress(stop_us / self._end_us)
        for sampler in self._samplers:
            sampler.sample(self._end_us)
        totals = dict(zip(TOTALS, (self._totals() - before).sum(axis=1), strict=True))
        self._connections.close()
        return self._summary(totals, (self._end_us - warmup_us) / US_PER_S)

    def _start(self) -> None:
        env, scenario, state = self._env, self._scenario, self._state
        self._control.start(self._connections.hand_over)
        self._traffic.start()
        env.process(reporting(env, state, scenario.cqi))
        env.process(self._connections.watch_for_outage())
        if scenario.has_movement:
            env.process(self._connections.movement.moving())
        # Interference is updated by differences, whose rounding errors must not pile up.
        refresh_us = _WEAK_LINKS_US if state.strong_ratio else _REFRESH_US
        env.process(self._every(refresh_us, lambda now_us: state.refresh(now_us)))
        if scenario.channel.fading:
            env.process(self._every(to_us(scenario.channel.fading_step_ms / 1e3), state.fade))
        by_period: dict[int, list[tuple[Probe, Trace]]] = {}
        for probe in self._probes:
            period_us = to_us(probe.period_s or scenario.probes.period_s)
            by_period.setdefault(period_us, []).append((probe, self._traces[probe.name]))
        self._samplers = [_Sampler(state, self._totals, probes) for probes in by_period.values()]
        for period_us, sampler in zip(by_period, self._samplers, strict=True):
            env.process(self._every(period_us, sampler.sample))

    def _every(self, period_us: int, action: Callable[[int], None]) -> Process:
        while True:
            yield self._env.timeout(period_us)
            action(int(self._env.now))

    def _run_until(self, stop_us: int) -> None:
        try:
            if stop_us > self._env.now:
                self._env.run(stop_us)
        except Exception as error:
            # SimPy raises a copy of a process's exception, with the original as its cause.
            original = error.__cause__
            if original is not None and (type(original), original.args) == (
                type(error),
                error.args,
            ):
                raise original from original.__cause__
            raise

    def _totals(self) -> Floats:
        """[total, cell] since the start."""
        services, cells = self._control.services, self._state.cells
        self._state.integrate_all(services.now_us)
        # The integrals are the last fields of a cell's record.
        integrals = cells.view(float).reshape(len(cells), -1)[:, -len(air.TOTALS) :].T
        return np.concatenate(
            [integrals, self._connections.counts, [services.messages, services.message_bits]]
        )

    def _summary(self, total: dict[str, Any], measured_s: float) -> dict[str, Any]:
        cells, clock, rates = (
            self._state.deployment.cells,
            self._control.clock,
            self._connections.rates,
        )
        kbit = total["delivered_kbit"]
        power_mw = total["energy_mj"] / measured_s / cells
        return {
            "connections": int(total["connections"]),
            "outages": int(total["outages"]),
            "outage_pct": _percent(total["outages"], total["connections"]),
            "blocked_pct": _percent(total["blocked"], total["connections"]),
            "dropped_pct": _percent(
                total["outages"] + total["handover_drops"], total["connections"]
            ),
            "unserved_pct": _percent(total["unserved_s"], total["offered_s"]),
            "cell_outage_pct": _percent(total["congested_s"], measured_s * cells),
            "mean_users": float(total["user_s"] / measured_s),
            "throughput_mbps": float(total["delivered_kbit"] / 1e3 / measured_s),
            "uncapped_mbps": float(total["uncapped_kbit"] / 1e3 / measured_s),
            "p5_throughput_kbps": rates.percentile_kbps(5),
            "jain_fairness": rates.jain_fairness(),
            "energy_nj_per_bit": 1e3 * float(total["energy_mj"] / kbit) if kbit else None,
            "mean_cell_power_dbm": float(to_db(power_mw)) if power_mw else None,
            **{name: int(total[name]) for name in ("handovers", "ping_pongs", "handover_drops")},
            "messages_per_cell_s": float(total["messages"] / measured_s / cells),
            "signalling_kbps_per_cell": float(total["message_bits"] / 1e3 / measured_s / cells),
            "counters": dict(self._control.services.counters),
            "cells": cells,
            "simulated_s": self._end_us / US_PER_S,
            "cpu_s": clock.cpu_s,
            "strategy_cpu_s": clock.cpu_s * self._control.strategy_s / clock.wall_s,
        }


def rehearse(deployment: Deployment, lineup: Lineup) -> None:
    """Start the strategies without running them, so that they can object to the network."""
    Control(simpy.Environment(), State(deployment), lineup).start(lambda user, cell: None)


class _Sampler:
    """The probes that share one period."""

    def __init__(
        self, state: State, totals: Callable[[], Floats], probes: list[tuple[Probe, Trace]]
    ) -> None:
        self._state, self._totals, self._probes = state, totals, probes
        self._last_us, self._last = 0, totals()

    def sample(self, now_us: int) -> None:
        totals = self._totals()
        since = totals - self._last
        now = Snapshot(self._state, now_us / US_PER_S, (now_us - self._last_us) / US_PER_S, since)
        self._last_us, self._last = now_us, totals
        for probe, trace in self._probes:
            trace.add({"time_s": now.time_s, **probe.sample(now)})


@contextlib.contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Keep the garbage collector from walking again and again through all that is there."""
    theirs = gc.get_freeze_count()
    gc.freeze()
    try:
        yield
    finally:
        if not theirs:
            gc.unfreeze()


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else 0.0
