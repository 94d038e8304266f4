"""Slot schedulers over loads and seeds, and the XR capacity that follows from such runs."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...simulator import run
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate, jackknife
from ..figures.style import DASHES, panels
from .findings import row

SCHEDULERS = ("round-robin", "max-rate", "proportional-fair", "m-lwdf", "exp-pf", "log-rule")
_SATISFIED_PCT = 90  # of XR users, at a cell's capacity: 3GPP TR 38.838


def runs(
    workers: Workers,
    preset: str,
    schedulers: tuple[str, ...],
    loads: list[int],
    seeds: range,
    keys: dict[str, Any],
) -> pd.DataFrame:
    tasks = [(preset, *case, keys) for case in product(schedulers, loads, seeds)]
    return pd.DataFrame(workers.map(preset, _run_one, tasks))


def _run_one(
    preset: str, scheduler: str, users: int, seed: int, keys: dict[str, Any]
) -> dict[str, Any]:
    overrides = keys | {"traffic.users_per_cell": users, "probes.traces": []}
    summary = run(preset, scheduler, seed=seed, overrides=overrides).summary
    return {"users_per_cell": users} | {k: v for k, v in summary.items() if not isinstance(v, dict)}


def capacity_rows(preset: str, xr: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for scheduler, own in xr.groupby("scheduler", sort=False):
        satisfied = own.pivot(index="seed", columns="users_per_cell", values="satisfied_pct")
        by_seed = [own for _, own in satisfied.iterrows()]
        found = jackknife(by_seed, lambda some: _capacity(pd.DataFrame(some).mean()))
        rows.append(row(f"{preset}, {scheduler}: XR users that a cell carries", None, found))
    return rows


def _capacity(satisfied_pct: "pd.Series[float]") -> float:
    """The load at which the share of satisfied users first falls to the limit."""
    falling = np.minimum.accumulate(np.append(100.0, satisfied_pct))
    return float(np.interp(-_SATISFIED_PCT, -falling, [0, *satisfied_pct.index]))


def capacity_figure(preset: str, xr: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(f"Satisfied XR users on {preset}, with 95 % intervals", size=(6.5, 4))
    for number, (scheduler, own) in enumerate(xr.groupby("scheduler", sort=False)):
        points = {
            users: estimate(at) for users, at in own.groupby("users_per_cell")["satisfied_pct"]
        }
        mean, ci95 = np.transpose(list(points.values()))
        bars = np.minimum(ci95, [mean, 100 - mean])
        apart = 0.004 * np.ptp(list(points)) * (number - 2.5)  # so that the bars can be told
        x = np.array(list(points)) + apart
        axes.errorbar(
            x,
            mean,
            bars,
            ls=DASHES[number % 4],
            marker="osD^v*"[number],
            markersize=4,
            label=scheduler,
        )
    axes.axhline(_SATISFIED_PCT, color="0.6", linewidth=0.8)
    axes.set(xlabel="Users in a cell", ylabel="Users with at most 1 % of frames late (%)")
    axes.legend()
    return figure
