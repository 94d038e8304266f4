"""Joint cell, channel and power allocation: Fallgren, Fodor and Forsgren."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.fairness import jain
from ...models.support.jit.events import CpuClock
from ...schedulers.solvers.joint.power import sum_rate, wmmse
from ...schedulers.solvers.joint.problem import PUBLISHED_METHODS, JointProblem
from ...simulator import load_scenario
from ...simulator.world.deployment import Deployment
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate
from ..figures.style import COLOURS, panels
from .findings import Study, readable, row

DROPS = 30
_QUICK_GRID_DROPS = 6
_METHODS = (*PUBLISHED_METHODS, "laa-wmmse", "best")
# Table 3, in seconds on a 3 GHz Xeon
_PUBLISHED_S = dict(
    zip(PUBLISHED_METHODS, (0.0118, 0.567, 9.07, 24.3 * 60, 14.7 * 60, 3.92 * 86_400), strict=True)
)


def conduct(quick: bool, workers: Workers) -> Study:
    grid_drops = _QUICK_GRID_DROPS if quick else DROPS
    tasks = [(drop, drop < grid_drops) for drop in range(DROPS)]
    runs = pd.concat(workers.map("Joint allocation", _solve_drop, tasks), ignore_index=True)
    mbps = runs.pivot(index="drop", columns="method", values="throughput_mbps")
    runs["gain_pct"] = 100 * (runs["throughput_mbps"] / runs["drop"].map(mbps["lag-pae"]) - 1)
    groups = dict(iter(runs.groupby("method", sort=False)))
    rows = [
        row(
            f"{method}: {measure}",
            _PUBLISHED_S.get(method) if measure == "solve_s" else None,
            estimate(group[measure]),
        )
        for method, group in groups.items()
        for measure in ("solve_s", "throughput_mbps", "gain_pct", "jain_fairness")
        if group[measure].notna().any()
    ]
    draws = 200 if quick else 1000
    worst_pct = 100 * (mbps["best"] / mbps["lpga-pao"]).min()
    checks = [
        row("Drops that LPgA-PaO covers", DROPS, grid_drops),
        row("best against LPgA-PaO, worst drop (%)", None, worst_pct),
    ]
    for users in (10, 20, 30):
        item = f"WMMSE on the {users}-user Gaussian channel (bit/s/Hz)"
        checks.append(row(item, None, estimate(gaussian_channel(users, draws))))
    tables = {"Table 3, with throughput and fairness": _table_3(groups), "Checks": readable(checks)}
    figures = {
        "figure-1": _by_drop("Figure 1: total throughput", mbps, mbps["lag-pae"]),
        "figure-2": _by_drop(
            "Figure 2: difference from LaG-PaE", mbps.sub(mbps["lag-pae"], axis=0), mbps["lag-pae"]
        ),
    }
    return Study("joint", pd.DataFrame(rows + checks), tables, figures, {"drops": runs})


def rune_drop(seed: int, cells: int = 3, users: int = 8, channels: int = 3) -> JointProblem:
    """Uniform users on RUNE's channel, with independent Rayleigh fading on each channel."""
    deployment = Deployment(load_scenario("three-cells", {"seed": seed, "layout.cells": cells}))
    rng = np.random.default_rng(seed)
    mean_gain = deployment.gain(deployment.draw_points(rng, 100 + 10 * users)[:users]).T
    return JointProblem(
        mean_gain[..., None] * rng.exponential(size=(cells, users, channels)), mean_gain
    )


def gaussian_channel(users: int, draws: int) -> list[float]:
    """WMMSE's sum rates with |CN(0, 1)| amplitudes, and unit noise and power limits."""
    rates = []
    for cross in np.random.default_rng(users).exponential(size=(draws, users, users, 1)):
        power = np.ones((users, 1))
        wmmse(cross, power)
        rates.append(sum_rate(cross, power) / np.log(2))
    return rates


def _solve_drop(drop: int, with_grid: bool) -> pd.DataFrame:
    problem, lines = rune_drop(drop), []
    for method in (m for m in _METHODS if with_grid or m != "lpga-pao"):
        with CpuClock() as clock:
            found = problem.solve(method)
        lines.append((method, found.throughput_bps / 1e6, jain(found.user_bps), clock.cpu_s))
    lines.append(("upper bound", problem.upper_bound_bps() / 1e6, np.nan, np.nan))
    columns = ["method", "throughput_mbps", "jain_fairness", "solve_s"]
    return pd.DataFrame(lines, columns=columns).assign(drop=drop)


def _table_3(groups: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Method": method,
            "Drops": len(group),
            "Mbit/s": f"{estimate(group['throughput_mbps']):.2f}",
            "Over LaG-PaE %": f"{estimate(group['gain_pct']):.1f}",
            "Jain": f"{estimate(group['jain_fairness']):.2f}",
            "Time (s)": f"{group['solve_s'].mean():.2g}",
            "Published (s)": f"{_PUBLISHED_S.get(method, np.nan):g}",
        }
        for method, group in groups.items()
    ).replace("nan", "")


def _by_drop(title: str, mbps: pd.DataFrame, order: pd.Series) -> Figure:
    figure, (axes,) = panels(title, size=(8, 4))
    mbps, drops = mbps.loc[order.sort_values().index], np.arange(1, len(mbps) + 1)
    for number, method in enumerate(PUBLISHED_METHODS):
        style: Any = {"marker": "xo"[number % 2], "color": COLOURS[number // 2], "ms": 3 + number}
        axes.plot(drops, mbps[method], ls="", mfc="none", label=method, **style)
    axes.plot(drops, mbps["best"], "k", linewidth=0.8, label="best")
    axes.plot(drops, mbps["upper bound"], "_", color=COLOURS[7], ms=9, label="upper bound")
    axes.set(xlabel="Drop, in order of LaG-PaE's throughput", ylabel="Mbit/s")
    figure.legend(loc="outside right center")
    return figure
