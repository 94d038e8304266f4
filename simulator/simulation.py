"""`run` and `Simulation`: from a scenario and a strategy to a result."""

import contextlib
import dataclasses
import gc
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..models.support.arrays import Floats
from ..models.support.errors import InputError
from ..models.support.progress import Progress
from ..schedulers.api.plan import Plan
from ..schedulers.api.views import Network
from ..schedulers.loading.schemes import (
    Choice,
    Scheme,
)
from .engine.clock import US_PER_S, to_us
from .engine.metrics.probes import BUILT_IN_PROBES, Columns, Probe
from .engine.metrics.snapshot import Snapshot
from .engine.run import Engine
from .preparation import prepare
from .results.causes import CAUSE_CODES
from .results.folders import new_folder
from .results.result import (
    Result,
    Traces,
    load_result,
    scenario_files,
    write_result,
    write_scenario,
)
from .results.traces import Trace
from .scenario.loading import Source
from .scenario.schema import Scenario
from .world.deployment import Deployment

_RUNNING = "Simulating"
_STRETCHES = 100  # between reports of progress


def run(
    scenario: Source,
    scheduler: Choice | None = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    probes: Sequence[Probe] = (),
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | bool | None = None,
) -> Result:
    """Simulate a scenario once.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`.
        scheduler: A scheme: a name such as "coraa+dra", a file, a function, a class, an instance,
            or a list of those. The roles that it does not name keep the scenario's strategies.
        seed: In place of the scenario's.
        overrides: Values by dotted key, such as `{"duration_s": 60}`.
        probes: Traces of your own.
        out: A results folder, to which the traces stream. Without one, they stay in memory.
        overwrite: Whether to replace earlier results in that folder.
        progress: True for a bar, or a function of the share of the run that is done.
    """
    resolved, scheme = prepare(scenario, scheduler, seed, overrides)
    with _progress_context(progress) as tell:
        if out is None:
            return simulate(Deployment(resolved), scheme, probes, None, tell)
        with new_folder(Path(out), overwrite) as folder:
            result = simulate_into(folder, resolved, scheme, probes, tell)
            write_result(folder, result)
    return dataclasses.replace(load_result(out), strategies=result.strategies)


def _progress_context(
    progress: Callable[[float], None] | bool | None,
) -> AbstractContextManager[Any]:
    """A user's function hears only of the run itself."""
    if callable(progress):
        return contextlib.nullcontext(
            lambda what, done: what == _RUNNING and done and progress(done)
        )
    if not progress:
        return contextlib.nullcontext()
    from ..models.support.progress_bars import progress_bars  # which is slow to load

    return progress_bars()


class Stepper:
    """`Simulation`, for a scenario that is laid out already. Traces stream to `folder`, if any."""

    def __init__(
        self,
        deployment: Deployment,
        scheme: Scheme,
        own_probes: Sequence[Probe] = (),
        folder: Path | None = None,
        stepped: bool = True,  # If not, nobody will look at its `network`.
    ) -> None:
        self.scenario, self._scheme = deployment.written, scheme
        kept: list[str] = list(dict.fromkeys(self.scenario.probes.traces))
        if self.scenario.mode == "slots" and "network" in kept:
            kept += ["delays", "grid"]  # Both are small, and figures need them.
        check_probes(own_probes, kept)
        probes = [BUILT_IN_PROBES[name] for name in kept if name in BUILT_IN_PROBES]
        probes += map(_with_own_arrays, own_probes)
        self._traces = {name: Trace(name, folder, CAUSE_CODES) for name in kept}
        self._traces |= {probe.name: Trace(probe.name, folder) for probe in own_probes}
        self._engine = Engine(deployment, scheme, probes, self._traces, stepped)
        self._asked_s = 0.0  # Summed before rounding, so that three thirds are a second.
        self._result: Result | None = None
        self._failure = ""

    @property
    def now_s(self) -> float:
        """The simulated time."""
        return self._engine.now_us / US_PER_S

    @property
    def done(self) -> bool:
        """Whether the time has reached the scenario's `duration_s`."""
        return self._engine.now_us == self._engine.end_us

    @property
    def network(self) -> Network:
        """What a network strategy would know. It is read-only, and changes as the run goes on."""
        return self._engine.network

    def snapshot(self) -> Snapshot:
        """A lasting copy of the truth now, with the totals since the last snapshot."""
        return self._engine.snapshot()

    def advance(self, seconds: float) -> None:
        """Simulate `seconds` more, but not beyond the end. What falls due at that time happens."""
        if not (isinstance(seconds, Real) and 0 <= seconds <= math.inf):
            raise InputError(f"advance needs a time in seconds, 0 or more, not {seconds!r}")
        self._refuse_if_over()
        self._asked_s += float(seconds)
        with self._ending_on_errors():
            self._engine.advance(to_us(self._asked_s))

    def apply(self, plan: Plan) -> None:
        """Carry out the `plan` now, as a network strategy at the end of the scheme would.

        Cell schedulers answer as soon as the run goes on, if only by `advance(0)`. Before the first
        `advance`, this is the plan that the run starts with.
        """
        if not isinstance(plan, Plan):
            raise InputError(f"apply needs a Plan, not a {type(plan).__name__}")
        self._refuse_if_over()
        self._engine.apply(plan)

    def finish(self) -> Result:
        """Simulate whatever time is left, and give the result."""
        if self._result is None:
            self.advance(math.inf)
            with self._ending_on_errors():
                self._result = self._sum_up()
        return self._result

    def _measured(self) -> Floats:
        return self._engine.measured()

    def _finish_with_progress(self, progress: Progress) -> Result:
        with self._ending_on_errors():
            if not self._engine.tell_of_set_up(progress):
                progress(_RUNNING, 0.0)
            for _ in range(_STRETCHES):
                self.advance(self.scenario.duration_s / _STRETCHES)
                progress(_RUNNING, self._engine.now_us / self._engine.end_us)
        return self.finish()

    def _sum_up(self) -> Result:
        scenario, scheme = self.scenario, self._scheme
        summary = {
            "scenario": scenario.name,
            "scheduler": scheme.label,
            "inherited": scheme.inherited,
            "seed": scenario.seed,
            **self._engine.finish(),
            "strategies": scheme.describe(),
        }
        closed = Traces({name: trace.close() for name, trace in self._traces.items()})
        return Result(scenario, summary, closed, self._engine.strategies)

    def _refuse_if_over(self) -> None:
        if self._result or self._failure:
            why = f"was stopped by {self._failure}" if self._failure else "has finished"
            raise InputError(f"this simulation {why} at {self.now_s:g} s; start a new one")

    @contextlib.contextmanager
    def _ending_on_errors(self) -> Iterator[None]:
        """The process that raised is gone, so going on would give a wrong result."""
        try:
            yield
        except BaseException as error:
            self._failure = type(error).__name__
            for trace in self._traces.values():
                trace.abandon()
            raise

    def __repr__(self) -> str:
        name, when = self.scenario.name, f"{self.now_s:g} of {self.scenario.duration_s:g} s"
        return f"{type(self).__name__}({name}, {self._scheme.label}, at {when})"


class Simulation(Stepper):
    """A run that you can `advance`, look into, steer with `apply`, and `finish`.

    `scenario`, `scheduler`, `seed`, `overrides` and `probes` are as for `run`. Steps of any size
    give the same result as `run`. It starts at time 0, before any user has arrived.
    """

    def __init__(
        self,
        scenario: Source,
        scheduler: Choice | None = None,
        *,
        seed: int | None = None,
        overrides: Mapping[str, Any] | None = None,
        probes: Sequence[Probe] = (),
    ) -> None:
        resolved, scheme = prepare(scenario, scheduler, seed, overrides)
        super().__init__(Deployment(resolved).warn([resolved]), scheme, probes)


def simulate_into(
    folder: Path,
    scenario: Scenario,
    scheme: Scheme,
    own_probes: Sequence[Probe] = (),
    progress: Progress | None = None,
) -> Result:
    """Fill a results folder with the inputs as they are at the start, and with the traces."""
    files = scenario_files(scenario)
    deployment = Deployment(scenario)  # from the originals, whose names its messages must give
    if scenario_files(scenario) != files:
        raise InputError("an input file changed while it was being read; run again")
    copied = write_scenario(folder, files)
    result = simulate(deployment, scheme, own_probes, folder, progress)
    return dataclasses.replace(result, scenario=copied)


def simulate(
    deployment: Deployment,
    scheme: Scheme,
    own_probes: Sequence[Probe] = (),
    folder: Path | None = None,
    progress: Progress | None = None,
) -> Result:
    deployment.warn([deployment.written])
    with _own_garbage_only():
        simulation = Stepper(deployment, scheme, own_probes, folder, stepped=False)
        result = simulation._finish_with_progress(progress) if progress else simulation.finish()
        del simulation  # so that its arrays are freed here
    return result


@contextlib.contextmanager
def _own_garbage_only() -> Iterator[None]:
    """Keep the collector off all that was there before, and free the run's arrays when it ends."""
    theirs = gc.get_freeze_count()
    if not theirs:
        gc.freeze()
    try:
        yield
        gc.collect()
    finally:
        if not theirs:
            gc.unfreeze()


def _with_own_arrays(probe: Probe) -> Probe:
    """A user's probe may give lists, or arrays that it will write to again."""

    def sample(now: Snapshot) -> Columns:
        return {name: np.array(values)[()] for name, values in probe.sample(now).items()}

    return Probe(probe.name, sample, probe.period_s)


def check_probes(probes: Sequence[Probe], built_in: Sequence[str]) -> None:
    taken = {"connections", *built_in}
    for probe in probes:
        if not re.fullmatch(r"[\w-]+", probe.name) or probe.name.lower() in taken:
            raise InputError(f"probe '{probe.name}' needs a name of its own, of letters and digits")
        if probe.period_s is not None and not 1e-6 <= probe.period_s <= 1e12:
            raise InputError(f"probe '{probe.name}' needs a period of at least 1 µs")
        taken.add(probe.name.lower())
