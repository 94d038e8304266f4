"""`list`, `check` and `new`: what there is, what a scenario means, and where to start."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..models.support.arrays import Floats, Ints
from ..models.support.errors import InputError, unknown
from ..models.units import to_db
from ..schedulers.api.parameters import parameter_model
from ..schedulers.api.strategy import role_of
from ..schedulers.loading.catalogue import find, known_names
from ..schedulers.loading.schemes import for_json
from ..simulator.engine.run import rehearse
from ..simulator.preparation import prepare
from ..simulator.results.folders import new_folder, write_summary
from ..simulator.scenario.loading import Source, load_scenario, preset_names
from ..simulator.world.deployment import Deployment
from ..simulator.world.effort import estimate
from .studies import STUDIES

_SAMPLES, _SAMPLED_LINKS = 2000, 20_000_000  # places, and their links to all cells
_TEMPLATES = {
    "scenario": "scenario.toml",
    "scheduler": "scheduler.py",
    "slot-scheduler": "slot_scheduler.py",
    "slot-plan": "slot_plan.py",
}


def catalogue(plugins: Sequence[str] = ()) -> dict[str, list[dict[str, Any]]]:
    """The presets, the strategies with their parameters, and the studies.

    `plugins` are files whose strategies to list too.
    """
    return {
        "presets": [
            {"name": n, "description": load_scenario(n).description} for n in preset_names()
        ],
        "strategies": [_describe(name) for name in [*known_names(), *plugins]],
        "studies": [{"name": name, "description": text} for name, text in STUDIES.items()],
    }


def _describe(name: str) -> dict[str, Any]:
    strategy = find(name)
    return {
        "name": name,
        "place": role_of(strategy),
        "description": (strategy.__doc__ or "").partition("\n")[0],
        "parameters": [
            {
                "name": key,
                "default": for_json(field.default),
                "description": field.description or "",
            }
            for key, field in parameter_model(strategy).model_fields.items()
        ],
    }


def check(
    scenario: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    figures: bool = True,
) -> dict[str, Any]:
    """Validate a scenario without running it, and say what was understood.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`.
        overrides: Values by dotted key, such as `{"traffic.users_per_cell": 4}`.
        out: A folder for the coverage and the sites, as a figure, as CSV and as GeoJSON.
        overwrite: Whether to replace earlier results in that folder.
        figures: Whether that folder gets the figure too.

    Returns:
        What `rrmsim check --json` prints. `files` gives what each column became, and `warnings`
        those of the `notes` that need attention. `estimate` has the CPU seconds that a run will
        take to start and then to finish, and its memory.
    """
    resolved, scheme = prepare(scenario, overrides=overrides)
    deployment = Deployment(resolved)
    decisions_per_s = rehearse(deployment, scheme)
    users, share, sinr = _background(deployment)
    tiers = np.array(deployment.tier)
    sinr_db = np.percentile(to_db(sinr), [5, 50, 95])
    warnings = deployment.warnings([resolved])
    found = {
        "name": resolved.name,
        "cells": deployment.cells,
        "tiers": {
            name: {"cells": cells, "users_pct": 100 * float(share[tiers == name].sum())}
            for name, cells in Counter(deployment.tier).items()
        },
        "extent_m": np.ptp(deployment.area.corners_m, axis=0).tolist(),
        "origin_lon_lat": deployment.layout.origin_deg,
        "subchannels": resolved.radio.subchannels,
        "bandwidth_mhz": resolved.radio.subchannels * resolved.radio.subchannel_khz / 1e3,
        "noise_dbm": float(to_db(deployment.noise_mw)),
        "background_users": users,
        "files": {file.key: file.describe() for file in deployment.findings.accounts},
        "notes": deployment.findings.notes + warnings,
        "warnings": warnings,
        "wideband_sinr_db": dict(zip(("p5", "p50", "p95"), sinr_db.tolist(), strict=True)),
        "estimate": estimate(deployment, decisions_per_s),
        "strategies": scheme.describe(),
        "scenario": resolved.model_dump(exclude_none=True),
    }
    if out is not None:
        from .coverage_files import write_coverage

        with new_folder(Path(out), overwrite) as folder:
            write_coverage(deployment, folder, figures)
            write_summary(folder, "check", found)
    return found


def _background(deployment: Deployment) -> tuple[float, Floats, Floats]:
    """The mean number of its users, each cell's share of them, and a sample of their SINRs."""
    scenario, samples = deployment.scenario, min(_SAMPLES, _SAMPLED_LINKS // deployment.cells)
    points_m, csg = deployment.draw_users(np.random.default_rng(0), samples)
    users = deployment.main_cells * scenario.traffic.users_per_cell
    if (trace := deployment.load_trace) and not deployment.sources.one_file_each:
        erlangs = trace.mean_erlangs(scenario.duration_s)
        users = float(erlangs.sum())
        if trace.per_cell and users:
            return users, erlangs / users, _sinr_by_load(deployment, points_m, csg, erlangs)
    gain = deployment.gain(points_m)
    served = np.bincount(deployment.server(points_m, gain, csg), minlength=deployment.cells)
    return users, served / len(gain), deployment.wideband_sinr(gain, csg)


def _sinr_by_load(deployment: Deployment, points_m: Floats, csg: Ints, erlangs: Floats) -> Floats:
    """Each cell's places count as often as its load says. A closed cell's users subscribe to it."""
    places = deployment.places(points_m, csg, joining=True)
    server, csg = np.transpose([(place.cell, place.csg) for place in places])
    sinr = deployment.wideband_sinr(deployment.gain(points_m), csg)
    load = (erlangs[server] / np.bincount(server)[server]).cumsum()
    if not load[-1]:  # No place is a loaded cell's. The users of such cells arrive anywhere.
        return sinr
    evenly = (np.arange(len(server)) + 0.5) / len(server)
    return np.asarray(sinr[load.searchsorted(evenly * load[-1])])


def new(kind: str, path: Path) -> None:
    """Write a starting point, unless the file exists."""
    if kind not in _TEMPLATES:
        raise InputError(unknown("kind", kind, _TEMPLATES))
    template = Path(__file__).parent / "templates" / _TEMPLATES[kind]
    if kind != "scenario" and path.suffix != ".py":
        raise InputError(f"{path}: a scheduler's file must end in .py")
    if os.path.lexists(path):
        raise InputError(f"{path} exists already; choose another name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(template.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
