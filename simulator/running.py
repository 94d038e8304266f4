"""`run`: from a scenario and a strategy to a result."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..models.errors import InputError
from ..schedulers.registry import Choice, Lineup, line_up
from .deployment import Deployment
from .engine import Engine
from .folders import new_folder
from .loading import Source, load_scenario
from .probes import BUILT_IN_PROBES, Probe
from .results import Result, Traces, load_result, write_result
from .scenario import Scenario
from .traces import Trace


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

    `scheduler` takes the places that it names from the scenario's own strategies. With `out`,
    traces stream to that results folder; without, they stay in memory. `progress` is told the
    share of the run that is done.
    """
    resolved, lineup = prepare(scenario, scheduler, seed, overrides)
    if out is None:
        return simulate(resolved, lineup, probes, None, progress)
    with new_folder(Path(out), overwrite) as folder:
        write_result(folder, simulate(resolved, lineup, probes, folder, progress))
    return load_result(out)


def prepare(
    source: Source,
    scheduler: Choice | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> tuple[Scenario, Lineup]:
    """Validate everything. The scenario that comes back names the strategies that will run."""
    scenario = load_scenario(
        source, {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    )
    try:
        lineup = line_up(scenario.scheduler, scenario.strategy)
    except InputError as error:
        raise InputError(
            f"{scenario.name if isinstance(source, Scenario) else source}: {error}"
        ) from None
    if scheduler is not None:
        lineup = line_up(scheduler, scenario.strategy, lineup)
    return scenario.model_copy(update={"scheduler": lineup.spelled_out}), lineup


def simulate(
    scenario: Scenario,
    lineup: Lineup,
    own_probes: Sequence[Probe] = (),
    folder: Path | None = None,
    progress: Callable[[float], None] | None = None,
) -> Result:
    kept = list(dict.fromkeys(scenario.probes.traces))
    _check_probes(own_probes, kept)
    probes = [*(BUILT_IN_PROBES[name] for name in kept if name in BUILT_IN_PROBES), *own_probes]
    traces = {name: Trace(name, folder) for name in [*kept, *(p.name for p in own_probes)]}
    try:
        summary = Engine(Deployment(scenario), lineup, probes, traces).run(progress)
    except BaseException:
        for trace in traces.values():
            trace.abandon()
        raise
    head = {"scenario": scenario.name, "scheduler": lineup.label, "seed": scenario.seed}
    summary = {**head, **summary, "strategies": lineup.describe()}
    return Result(scenario, summary, Traces({name: t.close() for name, t in traces.items()}))


def _check_probes(probes: Sequence[Probe], built_in: Sequence[str]) -> None:
    taken = {"connections", *built_in}
    for probe in probes:
        if not re.fullmatch(r"[\w-]+", probe.name) or probe.name.lower() in taken:
            raise InputError(f"probe '{probe.name}' needs a name of its own, of letters and digits")
        if probe.period_s is not None and not 1e-6 <= probe.period_s <= 1e12:
            raise InputError(f"probe '{probe.name}' needs a period of at least 1 µs")
        taken.add(probe.name.lower())
