"""From what a user gave to a scenario and its schemes, all validated before anything runs."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..models.support.errors import ScenarioWarning, blaming
from ..schedulers.loading.parser import anchor
from ..schedulers.loading.schemes import (
    SLICE_ROLE,
    UPLINK_ROLE,
    Choice,
    Scheme,
    check_parameters,
    resolve_scheme,
)
from .scenario.loading import Source, load_scenario
from .scenario.schema import Scenario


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
        if scenario.mode == "slots":
            base = base.with_schedulers(_own_schedulers(scenario), scenario.strategy)
    schemes = [
        base if s is None else resolve_scheme(s, scenario.strategy, base) for s in schedulers
    ]
    with blaming(origin):
        check_parameters(scenario.strategy, [base, *schemes])
    if all(base.role_for(flow.slice, flow.uplink) != "cell" for flow in scenario.flows_in_use):
        _warn_of_idle_schedulers([scheme for scheme in schemes if scheme is not base])
    return [(_running(scenario, scheme), scheme) for scheme in schemes]


def _own_schedulers(scenario: Scenario) -> dict[str, str]:
    named = {SLICE_ROLE + name: keys.scheduler for name, keys in scenario.slices.items()}
    named[UPLINK_ROLE] = scenario.uplink.scheduler if scenario.has_uplink else None
    return {role: text for role, text in named.items() if text}


def _warn_of_idle_schedulers(chosen: Sequence[Scheme]) -> None:
    for scheme in chosen:
        if scheme.of_scenario and not (pick := scheme.picks["cell"]).inherited:
            why = "every flow is in a slice, or in the uplink, with a scheduler of its own"
            warnings.warn(f"{pick.text} has no effect here: {why}", ScenarioWarning, stacklevel=1)


def _running(scenario: Scenario, scheme: Scheme) -> Scenario:
    names = [name for pick in scheme.picks.values() for name in pick.names]
    used = {name: values for name, values in scenario.strategy.items() if name in names}
    spelled_out = anchor(scheme.spelled_out, Path.cwd())
    return scenario.model_copy(update={"scheduler": spelled_out, "strategy": used})
