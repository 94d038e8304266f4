"""A run in progress, from its deployment to its result."""

import contextlib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from ..models.support.arrays import Floats
from ..models.support.errors import InputError
from ..schedulers.api.views import Network, Plan
from ..schedulers.loading.schemes import Scheme
from .engine.clock import US_PER_S, to_us
from .engine.metrics.probes import BUILT_IN_PROBES, Columns, Probe
from .engine.metrics.snapshot import Snapshot
from .engine.run import Engine
from .results.result import Result, Traces
from .results.traces import Trace
from .world.deployment import Deployment

_STRETCHES = 100  # between reports of progress


class Stepper:
    """`Simulation`, for a scenario that is laid out already. Traces stream to `folder`, if any."""

    def __init__(
        self,
        deployment: Deployment,
        scheme: Scheme,
        own_probes: Sequence[Probe] = (),
        folder: Path | None = None,
    ) -> None:
        self.scenario, self._scheme = deployment.written, scheme
        kept: list[str] = list(dict.fromkeys(self.scenario.probes.traces))
        if self.scenario.mode == "slots" and "network" in kept:
            kept += ["delays", "grid"]  # Both are small, and figures need them.
        check_probes(own_probes, kept)
        probes = [BUILT_IN_PROBES[name] for name in kept if name in BUILT_IN_PROBES]
        probes += map(_with_own_arrays, own_probes)
        self._traces = {name: Trace(name, folder) for name in kept + [p.name for p in own_probes]}
        self._engine = Engine(deployment, scheme, probes, self._traces)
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

    def _finish_telling(self, progress: Callable[[float], None]) -> Result:
        with self._ending_on_errors():
            for _ in range(_STRETCHES):
                self.advance(self.scenario.duration_s / _STRETCHES)
                progress(self._engine.now_us / self._engine.end_us)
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
