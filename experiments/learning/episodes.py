"""One simulation after another, in steps: what both kinds of environment are made of."""

import gc
import time
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.support.arrays import Floats
from ...models.support.errors import InputError, unknown
from ...schedulers.api.views import Network
from ...schedulers.loading.schemes import Choice
from ...simulator.engine.clock import US_PER_S, to_us
from ...simulator.preparation import prepare
from ...simulator.results.result import Result
from ...simulator.scenario.loading import Source, keys_given
from ...simulator.simulation import Stepper
from ...simulator.world.deployment import Deployment
from .controls import CONTROLS
from .interface import Interface, Observation, Observed, Policy, numbers
from .rewards import REWARDS, Reward, StepTotals

_DRAWN_SEEDS = 2**32, 2**62  # far from those that people choose, and so compare on
_MAX_GC_SHARE = 0.05  # of the time, at most


class Step(NamedTuple):
    seen: Observed
    reward: Floats  # [cell], or one for all
    over: bool
    info: dict[str, Any]


class Episodes:
    """The arguments are those of `gym_env`."""

    def __init__(
        self,
        scenario: Source,
        control: str,
        by_cell: bool,
        *,
        step_s: float = 1.0,
        overrides: Mapping[str, Any] | None = None,
        scheduler: Choice | None = None,
        observation: Observation | None = None,
        reward: str | Reward | None = None,
        range_db: float = 10.0,
    ) -> None:
        _check(control, step_s, observation, reward, range_db)
        written, self._scheme = prepare(scenario, scheduler, None, overrides)
        by_slot = written.mode == "slots" and (written.slices or self._scheme.slot_scheduler())
        if control == "weights" and not by_slot:
            raise InputError("control 'weights' needs mode = 'slots' and a slot scheduler")
        if control == "slices" and not (written.mode == "slots" and written.slices):
            raise InputError("control 'slices' needs mode = 'slots' and a scenario with slices")
        if "probes.traces" not in keys_given(written):
            # A comparison keeps this one too, so the totals round alike.
            probes = written.probes.model_copy(update={"traces": ["network"]})
            written = written.model_copy(update={"probes": probes})
        self._scenario, self._by_cell = written, by_cell
        self._chosen = [] if scheduler is None else [scheduler]
        deployment = Deployment(written).warn([written])
        weights = tuple(flow.priority_weight for flow in written.traffic.flows)
        shares = tuple(keys.least_share for keys in written.slices.values())
        knob = CONTROLS[control](range_db, deployment.band.shape[1], weights, shares)
        times_us = to_us(written.warmup_s), to_us(step_s)
        self.interface = Interface(knob, observation, deployment.cells, *times_us)
        self._reward = reward or knob.reward
        self._simulation: Stepper | None = None
        self.result: Result | None = None
        self.shape: tuple[int, ...] = ()
        first = Stepper(deployment, self._scheme)
        first.advance(0)
        self.shape = self._observe(first).shape

    def reset(self, seed: int | None, rng: np.random.Generator) -> tuple[Observed, dict[str, Any]]:
        seed = int(rng.integers(*_DRAWN_SEEDS) if seed is None else seed)
        self.close()
        _COLLECTOR.sweep_if_due()
        self._deployment = Deployment(self._scenario.model_copy(update={"seed": seed}))
        simulation = Stepper(self._deployment, self._scheme)
        self._account = StepTotals(self._scenario, self.interface.cells)
        self._times_us = self.interface.times_us()
        self._advance(simulation)
        self._simulation = simulation
        return self._observe(simulation), {"seed": seed}

    def step(self, action: Any) -> Step:
        simulation = self._simulation
        if simulation is None or simulation.done:
            raise InputError("no episode is under way; call reset() first")
        network = simulation.network
        simulation.apply(self.interface.plan(network, action))
        measured = self._advance(simulation)
        seen = self._observe(simulation)
        info: dict[str, Any] = {}
        if simulation.done:
            self.result = simulation.finish()
            measured, info = simulation._measured(), {"summary": _numeric_results(self.result)}
        reward = self._rewards(self._account.step(measured, network), network)
        return Step(seen, reward, simulation.done, info)

    def render(self) -> NDArray[np.uint8]:
        from .drawing import picture

        if self._simulation is None:
            raise InputError("there is nothing to draw; call reset() first")
        return picture(self._deployment, self._simulation.snapshot())

    def resolve_scheme(self, policy: Any) -> list[Any]:
        """Naming a network strategy drops the scenario's own, so those are named too."""
        picks = (self._scheme.picks[role] for role in self._scheme.network_roles)
        own = [pick.text for pick in picks if pick.inherited or not self._chosen]
        return [*self._chosen, *own, Policy(self.interface, policy, self._by_cell)]

    def close(self) -> None:
        self._simulation = None

    def _advance(self, simulation: Stepper) -> Floats:
        simulation.advance((next(self._times_us) - to_us(simulation.now_s)) / US_PER_S)
        return simulation._measured()

    def _observe(self, simulation: Stepper) -> Observed:
        seen = self.interface.observe(simulation.network, self._by_cell)
        if self.shape and seen.shape != self.shape:
            raise InputError(f"an observation must keep its shape {self.shape}, not {seen.shape}")
        return seen

    def _rewards(self, totals: dict[str, Floats], network: Network) -> Floats:
        if not callable(self._reward):
            per_s = US_PER_S / self.interface.step_us
            return np.array([per_s * REWARDS[self._reward](totals, network)])
        reward = np.atleast_1d(numbers(self._reward(totals, network), "a reward"))
        if reward.shape not in ((1,), (self.interface.cells,)):
            raise InputError(f"a reward is one number or one for each cell, not {reward.shape}")
        return reward


class _Collector:
    """A run's arrays hang in cycles, which Python would let pile up. But a sweep is slow."""

    def __init__(self) -> None:
        self._last_s = self._took_s = 0.0

    def sweep_if_due(self) -> None:
        started_s = time.monotonic()
        if (started_s - self._last_s) * _MAX_GC_SHARE >= self._took_s:
            gc.collect()
            self._last_s, self._took_s = started_s, time.monotonic() - started_s


_COLLECTOR = _Collector()  # One serves all the environments of a process.


def _numeric_results(result: Result) -> dict[str, float]:
    """Those of the summary that a seed repeats, all of one type, as vector environments need."""
    return {
        name: float(value)
        for name, value in result.summary.items()
        if isinstance(value, Real) and name != "seed" and not name.endswith("cpu_s")
    }


def _check(control: str, step_s: Any, observation: Any, reward: Any, range_db: Any) -> None:
    if not isinstance(control, str) or control not in CONTROLS:
        raise InputError(unknown("control", str(control), CONTROLS))
    if not (isinstance(step_s, Real) and 1e-5 <= float(step_s) <= 1e9):
        raise InputError(f"step_s must be a time of at least 10 µs, not {step_s!r}")
    if not (isinstance(range_db, Real) and 0 < float(range_db) <= 100):
        raise InputError(f"range_db must be above 0 and at most 100, not {range_db!r}")
    if not (observation is None or callable(observation)):
        raise InputError("observation must be a function of the network")
    if not (reward is None or callable(reward) or str(reward) in REWARDS):
        raise InputError(unknown("reward", str(reward), REWARDS))
