"""Transmit power allocation for hotspots: Hasselbach, Klein and Gaspard (PIMRC 2009)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.analytic import cell_outage
from ...models.analytic.cell_outage import MacroCell
from ...models.geometry.lattices import Lattice
from ...schedulers.solvers.power import solve_power
from ...simulator import run
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate
from ..figures.style import COLOURS, log_y, panels
from .findings import Study, readable, row

_CELL = MacroCell()
_N0 = 40
_HOTSPOT_REUSE = (9, 12, 21)
_TARGET = 0.05
_SAMPLES = 400_000


def conduct(quick: bool, workers: Workers) -> Study:
    hot = (40, 70, 100, 150, 200, 250) if quick else range(40, 261, 20)
    drops = 4_000 if quick else 40_000
    cases = [(n0, 0) for n0 in (20, 30, _N0)] + [(_N0, reuse) for reuse in _HOTSPOT_REUSE]
    tasks = [(*case, n_hs, drops) for n_hs in hot for case in cases]
    points = pd.DataFrame(workers.map("Hotspots", _point, tasks))
    engine = workers.map(
        "The engine", _engine_outage, [(seed,) for seed in range(8 if quick else 40)]
    )
    single = points[points["r_hs"] == 0]
    even = solve_power([_N0] * 13)
    ratio_db, rng = even.equal_power_ratio_db[0], np.random.default_rng(0)
    carried = max(n for n in range(1, 100) if _CELL.exact_outage(n, ratio_db) <= _TARGET)
    simulated = estimate(100 * _CELL.simulated_outages(rng, _N0, ratio_db, 10 * drops))
    rows = [
        row("Users a cell at 5 % outage, equal power (published: its N0)", _N0, carried),
        row("Outage at 40 users a cell (%): exact model", None, 100 * even.equal_power_outage[0]),
        row("Outage at 40 users a cell (%): Monte Carlo", None, simulated),
        row("Outage at 40 users a cell (%): the engine", None, estimate(engine)),
        row(
            "Outage at 40 users a cell (%): Gaussian model (10)",
            None,
            100 * _CELL.gaussian_outage(_N0, ratio_db),
        ),
        *(
            row(f"Worst outage, N0 = 40 and a hotspot of 100 (%): {name}", None, 100 * value)
            for name, value in single.query("n_0 == 40 and n_hs == 100")
            .iloc[0][["equal power", "exact", "gaussian", "gaussian, true outage"]]
            .items()
        ),
    ]
    figures = {
        "figure-1": _attenuation(rng),
        "figure-2": _bandwidth(rng),
        "figure-4": _outage("Figure 4: one hotspot", single, "n_0", "{} users in other cells"),
        "figure-5": _outage(
            "Figure 5: a lattice of hotspots, 40 users in other cells",
            points[points["r_hs"] > 0],
            "r_hs",
            "r_hs = {}",
        ),
    }
    tables = {"Power balancing on the 13-cell torus": readable(rows)}
    return Study("hotspot-power", pd.DataFrame(rows), tables, figures, {"points": points})


def _point(n_0: int, r_hs: int, n_hs: int, drops: int) -> dict[str, Any]:
    """The worst cell's outage. With a hotspot reuse of 0, there is one hotspot among 13 cells."""
    lattice = Lattice.cluster(13 * max(r_hs // 3, 1), wrap=True)
    hot = lattice.colours(r_hs // 3) == 0 if r_hs else np.arange(13) == 0
    users = np.where(hot, n_hs, n_0).tolist()
    exact, gaussian = (solve_power(users, lattice=lattice, method=m) for m in ("exact", "gaussian"))
    worst, rng = exact.outage.argmax(), np.random.default_rng([n_0, r_hs, n_hs])
    simulated = estimate(_CELL.simulated_outages(rng, users[worst], exact.ratio_db[worst], drops))
    return {
        "n_0": n_0,
        "r_hs": r_hs,
        "n_hs": n_hs,
        "equal power": exact.equal_power_outage.max(),
        "exact": exact.outage.max(),
        "gaussian": gaussian.outage.max(),
        "gaussian, true outage": gaussian.true_outage.max(),
        "monte carlo": simulated.mean,
        "monte carlo ci95": simulated.ci95,
    }


def _engine_outage(seed: int) -> float:
    overrides = {"probes.traces": [], "warmup_s": 1}
    return float(run("power-torus", seed=seed, overrides=overrides).summary["cell_outage_pct"])


def _histogram(samples: Any, edges: Any) -> tuple[Any, Any]:
    return (edges[1:] + edges[:-1]) / 2, np.histogram(samples, edges)[0] / len(samples) / np.diff(
        edges
    )


def _attenuation(rng: np.random.Generator) -> Figure:
    figure, (axes,) = panels("Figure 1: model (lines) and Monte Carlo (dots)")
    level_db = np.linspace(70, 150, 1601)
    pdfs = cell_outage.uniform_path_loss_pdf, cell_outage.uniform_attenuation_pdf
    labels = "Path loss (6)", "With shadowing (7)"
    for pdf, samples, label in zip(pdfs, _CELL.draw_losses_db(rng, _SAMPLES), labels, strict=True):
        (line,) = axes.plot(level_db, pdf(_CELL, level_db), label=label)
        axes.plot(*_histogram(samples, np.arange(70.5, 150)), ".", color=line.get_color())
    axes.set(xlabel="Attenuation (dB)", ylabel="Density (1/dB)")
    axes.legend()
    return figure


def _bandwidth(rng: np.random.Generator, ratio_db: float = 120.0) -> Figure:
    figure, (axes,) = panels("Figure 2: a user's bandwidth at Γ = 120 dB, by (8) and Monte Carlo")
    user_khz = np.linspace(1, 150, 1500)
    for cell, label in ((replace(_CELL, shadowing_db=0), "Path loss"), (_CELL, "With shadowing")):
        pdf = cell_outage.bandwidth_pdf(
            cell, cell_outage.uniform_attenuation_pdf, ratio_db, user_khz
        )
        (line,) = axes.plot(user_khz, pdf, label=label)
        samples = cell.user_khz(ratio_db - cell.draw_losses_db(rng, _SAMPLES)[1])
        axes.plot(*_histogram(samples, np.arange(0, 150, 3.0)), ".", color=line.get_color())
    axes.set(xlabel="Bandwidth (kHz)", ylabel="Density (1/kHz)")
    axes.legend()
    return figure


def _outage(title: str, points: pd.DataFrame, by: str, name: str) -> Figure:
    figure, all_axes = panels(title, 1, 3, (10, 3.9), sharey=True)
    for axes, (value, line) in zip(all_axes, points.groupby(by), strict=True):
        n_hs = line["n_hs"]
        axes.plot(n_hs, line["equal power"], color=COLOURS[7], label="Equal power")
        axes.plot(n_hs, line["gaussian"], "--", color=COLOURS[1], label="Balanced, Gaussian model")
        axes.plot(n_hs, line["exact"], color=COLOURS[0], label="Balanced, exact model")
        error = line["monte carlo ci95"]
        axes.errorbar(n_hs, line["monte carlo"], error, fmt="k.", label="Monte Carlo of the exact")
        log_y(axes)
        axes.set(title=name.format(value), xlabel="Users in a hotspot", ylim=(3e-3, 1.2))
    all_axes[0].set_ylabel("Worst cell's outage probability")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
