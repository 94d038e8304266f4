"""`run` and `Simulation`: from a scenario and a strategy to a result."""

import contextlib
import dataclasses
import gc
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..models.support.errors import InputError, blaming
from ..schedulers.loading.parser import anchor
from ..schedulers.loading.schemes import Choice, Scheme, check_parameters, resolve_scheme
from .engine.metrics.probes import Probe
from .results.folders import new_folder
from .results.result import (
    Result,
    load_result,
    scenario_files,
    write_result,
    write_scenario,
)
from .scenario.loading import Source, load_scenario
from .scenario.schema import Scenario
from .stepping import Stepper
from .world.deployment import Deployment


def run(
    scenario: Source,
    scheduler: Choice | None = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    probes: Sequence[Probe] = (),
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float], None] | None = None,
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
        progress: Is called with the share of the run that is done.
    """
    resolved, scheme = prepare(scenario, scheduler, seed, overrides)
    if out is None:
        return simulate(resolved, scheme, probes, None, progress)
    with new_folder(Path(out), overwrite) as folder:
        result = simulate_into(folder, resolved, scheme, probes, progress)
        write_result(folder, result)
    return dataclasses.replace(load_result(out), strategies=result.strategies)


class Simulation(Stepper):
    """A run that you can `advance`, look into, steer with `apply`, and `finish`.

    `scenario`, `scheduler`, `seed`, `overrides` and `probes` are as for `run`, and in whatever
    pieces it is advanced, so is the result. It starts at time 0, before any user has arrived.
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
        super().__init__(Deployment(resolved).tell([resolved]), scheme, probes)


def prepare(
    source: Source,
    scheduler: Choice | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> tuple[Scenario, Scheme]:
    return prepare_all(source, [scheduler], seed, overrides)[0]


def prepare_all(
    source: Source,
    schedulers: Sequence[Choice | None],
    seed: int | None,
    overrides: Mapping[str, Any] | None,
) -> list[tuple[Scenario, Scheme]]:
    """Validate everything. Each scenario that comes back names just the strategies that run."""
    scenario = load_scenario(
        source, {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    )
    origin = scenario.name if isinstance(source, Scenario) else os.fspath(source)
    with blaming(origin):
        base = resolve_scheme(scenario.scheduler, scenario.strategy)
    schemes = [
        base if s is None else resolve_scheme(s, scenario.strategy, base) for s in schedulers
    ]
    with blaming(origin):
        check_parameters(scenario.strategy, [base, *schemes])
    return [(_running(scenario, scheme), scheme) for scheme in schemes]


def _running(scenario: Scenario, scheme: Scheme) -> Scenario:
    names = [name for pick in scheme.picks.values() for name in pick.names]
    used = {name: values for name, values in scenario.strategy.items() if name in names}
    spelled_out = anchor(scheme.spelled_out, Path.cwd())
    return scenario.model_copy(update={"scheduler": spelled_out, "strategy": used})


def simulate_into(
    folder: Path,
    scenario: Scenario,
    scheme: Scheme,
    own_probes: Sequence[Probe] = (),
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Fill a results folder with the inputs as they are at the start, and with the traces."""
    files = scenario_files(scenario)
    deployment = Deployment(scenario)  # from the originals, whose names its messages must give
    if scenario_files(scenario) != files:
        raise InputError("an input file changed while it was being read; run again")
    copied = write_scenario(folder, files)
    result = _simulate(deployment, scheme, own_probes, folder, progress)
    return dataclasses.replace(result, scenario=copied)


def simulate(
    scenario: Scenario,
    scheme: Scheme,
    own_probes: Sequence[Probe] = (),
    folder: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    return _simulate(Deployment(scenario), scheme, own_probes, folder, progress)


def _simulate(
    deployment: Deployment,
    scheme: Scheme,
    own_probes: Sequence[Probe],
    folder: Path | None,
    progress: Callable[[float], None] | None,
) -> Result:
    deployment.tell([deployment.written])
    with _own_garbage_only():
        simulation = Stepper(deployment, scheme, own_probes, folder)
        result = simulation._finish_telling(progress) if progress else simulation.finish()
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
