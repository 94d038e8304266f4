"""`rrmsim compile`: brief runs that between them call every kernel."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..models.support.jit import check_kept
from ..models.support.progress import Progress
from ..schedulers.api.strategy import CellScheduler, Formula, role_of
from ..schedulers.loading.catalogue import BUILT_IN, find
from ..simulator.scenario.loading import load_scenario, preset_names
from ..simulator.simulation import run
from .problems.solving import KINDS, solve

_Job = Callable[[], object]
_BRIEF = {"duration_s": 1.2, "warmup_s": 0}
_BRIEF_IN_SLOTS = {"duration_s": 0.02, "warmup_s": 0, "traffic.users_per_cell": 2}
# Users come, go and move on fading channels.
_LIVELY = _BRIEF | {
    "layout": {"columns": 2, "rows": 2},
    "channel.fading": True,
    "mobility": {"model": "waypoint", "speed_mps": 15},
    "traffic": {"arrivals": "poisson", "users_per_cell": 2, "holding_s": 1},
    "probes.traces": ["network", "cells", "users", "grants", "connections"],
}
_SLOTS = {"mode": "slots", "radio.standard": "lte", "radio.bandwidth_mhz": 3}
_SLICED = {"slices.all": {}, "traffic.flow.slice": "all", "duration_s": 0.01}
_BOTH_WAYS = {"traffic.flow": [{}, {"uplink": True}], "duration_s": 0.01}
_LARGE = {"layout": {"columns": 11, "rows": 11}, "traffic.users_per_cell": 0.5}


def compile_kernels(progress: Progress) -> None:
    """Those of the presets, the built-in strategies, large networks and the solvers."""
    jobs = [*_presets(), *_strategies(), *_engines(), *_solvers()]
    with warnings.catch_warnings(action="ignore"):  # Runs this short have much to remark on.
        for done, job in enumerate(jobs):
            progress("Trying the presets, strategies and solvers", done / len(jobs))
            job()
            check_kept()


def _presets() -> Iterator[_Job]:
    for name in preset_names():
        scenario = load_scenario(name)
        keys: dict[str, Any] = dict(_BRIEF_IN_SLOTS if scenario.mode == "slots" else _BRIEF)
        if scenario.layout.sectors > 1 and scenario.layout.cells:  # More need no further kernel.
            keys["layout.cells"] = 1
        yield partial(run, name, overrides=keys)


def _strategies() -> Iterator[_Job]:
    """Each in every mode that it has."""
    for name in BUILT_IN:
        strategy = find(name)
        if role_of(strategy) != "cell":
            yield partial(run, "hotspot", name, overrides=_BRIEF)
            continue
        yield partial(run, "enterprise", name, overrides=_LIVELY | _SLOTS)
        if issubclass(strategy, Formula):
            for more in (_SLICED, _BOTH_WAYS):
                yield partial(run, "enterprise", name, overrides=_LIVELY | _SLOTS | more)
        if getattr(strategy, "schedule", None) is not CellScheduler.schedule:
            yield partial(run, "enterprise", name, overrides=_LIVELY)


def _engines() -> Iterator[_Job]:
    """A plugin, shares on many antennas, and networks too large to keep every link."""
    yield partial(run, "enterprise", overrides=_LIVELY | _SLOTS | {"mimo.columns": 2})
    for ways in ({}, _BOTH_WAYS):
        yield partial(run, "enterprise", _by_rate, overrides=_LIVELY | _SLOTS | ways)
    for mode in ({}, _SLOTS):
        yield partial(run, "enterprise", overrides=_LIVELY | _LARGE | mode)


def _by_rate(slot: Any) -> Any:
    return slot.rate_kbps


def _solvers() -> Iterator[_Job]:
    for kind, schema in KINDS.items():
        for method in schema.methods:
            yield partial(solve, kind, schema.smallest, method)
    # No static plan fits this torus, so units must be given out.
    torus = {"cells": [[q, r] for q in range(4) for r in range(4)], "torus": [[4, 0], [0, 4]]}
    yield partial(solve, "dra", torus | {"group_size": 3, "available": 3, "demand": [1] * 16})
