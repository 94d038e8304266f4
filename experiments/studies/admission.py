"""Capacity planning for users that move as a group: Lee and Leung (EURASIP JWCN 2006)."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.analytic.group_outage import NormalGain, papers_cell
from ...schedulers.solvers.admission import Planner
from ...simulator import run
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate
from ..figures.style import COLOURS, log_y, panels
from .findings import Study, readable, row

# What each figure varies: the figures of (P1) and (P2), the parameter, and its values.
_SWEEPS = (
    (3, 8, "ber", (1e-4, 1e-5, 1e-6)),
    (4, 9, "power_mw", (40, 45, 50, 55, 60)),
    (5, 10, "rate_kbps", (98, 99, 100, 101, 102)),
    (6, 11, "noise_mw", (0.8e-8, 0.9e-8, 1e-8, 1.1e-8, 1.2e-8)),
    (7, 12, "gain_std", (5, 10, 20, 40)),
)
# Figures 13 to 15: the parameter, its values, and the capacities that the text gives for each α.
_QUOTED = {
    13: (
        "ber",
        (1e-4, 1e-5, 1e-6),
        {0.3: (1264, 1251, 1241), 0.5: (1263, 1251, 1241), 0.7: (1263, 1250, 1240)},
    ),
    14: (
        "rate_kbps",
        (98, 100, 102),
        {0.3: (1278, 1251, 1226), 0.5: (1277, 1251, 1225), 0.7: (1277, 1251, 1225)},
    ),
    15: (
        "gain_std",
        (5, 10, 20),
        {0.3: (1251, 1239, 1206), 0.5: (1251, 1237, 1200), 0.7: (1250, 1236, 1193)},
    ),
}
# Where a caption gives other capacities for α = 0.5 than the text does.
_CAPTIONS = (
    ("rate_kbps", 98, 1278),
    ("rate_kbps", 102, 1226),
    ("gain_std", 10, 1238),
    ("gain_std", 20, 1201),
)
_FITTED_EXCESS_WEIGHT = 1 / 50  # to the capacities in _QUOTED
_AT_ONE_PER_CENT = {1e-4: 1268, 1e-5: 1255, 1e-6: 1245}
_TARGETS = (0.3, 0.2, 0.1, 0.05, 0.02, 0.0)


def conduct(quick: bool, workers: Workers) -> Study:
    policies = ["admit-all", *(f"planned-admission(target={target})" for target in _TARGETS)]
    tasks = [(policy, seed) for policy in policies for seed in range(6 if quick else 40)]
    trips = pd.DataFrame(workers.map("The train", _trip, tasks))
    by_seed = trips.pivot(index="seed", columns="policy", values="dropped_pct")
    fewer = estimate(by_seed["admit-all"] - by_seed["planned-admission(target=0.02)"])
    train = [row("Dropped, admit-all less planned-admission (points, paired)", None, fewer)]
    train += [
        row(f"{policy}: {measure}", None, estimate(group[measure]))
        for policy, group in trips.groupby("policy", sort=False)
        for measure in ("dropped_pct", "blocked_pct")
    ]
    figures = {"figure-2": _not_convex()}
    for first, second, name, values in _SWEEPS:
        figures[f"figure-{first}"] = _capacity(first, name, values, "excess")
        figures[f"figure-{second}"] = _capacity(second, name, values, "outage")
    figures |= {f"figure-{n}": _trade(n, name, values) for n, (name, values, _) in _QUOTED.items()}
    figures["train"] = _dropping_against_blocking(trips)
    quoted = _quoted_rows()
    tables = {"Capacities that the paper quotes": readable(quoted), "On the train": readable(train)}
    return Study("admission", pd.DataFrame(quoted + train), tables, figures, {"train": trips})


@functools.cache
def _planner(name: str, value: float) -> Planner:
    settings: dict[str, Any] = {"gain_std": 5.0, name: value}
    return Planner(papers_cell(NormalGain(100.0, settings.pop("gain_std")), **settings))


def _quoted_rows() -> list[dict[str, Any]]:
    rows = [
        row(
            f"(P2) at 1 %, ber = {ber:g}",
            published,
            _planner("ber", ber).least_excess(0.01).capacity,
        )
        for ber, published in _AT_ONE_PER_CENT.items()
    ]
    cases = [
        (f"α = {alpha}", alpha, name, value, published)
        for name, values, by_alpha in _QUOTED.values()
        for alpha, capacities in by_alpha.items()
        for value, published in zip(values, capacities, strict=True)
    ]
    as_published = sum(_reweighted_capacity(*case[1:4]) == case[4] for case in cases)
    item = "(P3) capacities met exactly with the excess ratio weighted by 1/50 (fitted to them)"
    fit = row(item, len(cases), as_published)
    cases += [("α = 0.5 in the caption", 0.5, *caption) for caption in _CAPTIONS]
    rows += [
        row(
            f"(P3) {label}, {name} = {value:g}",
            published,
            _planner(name, value).least_cost(alpha).capacity,
        )
        for label, alpha, name, value, published in cases
    ]
    return [*rows, fit]


def _reweighted_capacity(alpha: float, name: str, value: float) -> int:
    """A weight on the excess ratio is the same as another α."""
    other_alpha = alpha / (alpha + (1 - alpha) * _FITTED_EXCESS_WEIGHT)
    return _planner(name, value).least_cost(other_alpha).capacity


def _not_convex() -> Figure:
    figure, (axes,) = panels("Figure 2: the cost of (P3) is not convex")
    planner = _planner("gain_std", 5)
    for alpha in (0.1, 0.3, 0.5, 0.7):
        axes.plot(planner.connections[1150:], planner.cost(alpha)[1150:], label=f"α = {alpha}")
    axes.set(xlabel="Connections y", ylabel="α P_O + (1 − α) P_S")
    log_y(axes)
    axes.legend()
    return figure


def _capacity(number: int, name: str, values: tuple[float, ...], ratio: str) -> Figure:
    problem = "(P1)" if ratio == "excess" else "(P2)"
    figure, (axes,) = panels(f"Figure {number}: the capacity by {problem}")
    targets = np.linspace(0.002, 0.03, 100) if ratio == "excess" else np.linspace(0.01, 0.6, 119)
    for value in values:
        planner = _planner(name, value)
        solve = planner.least_outage if ratio == "excess" else planner.least_excess
        capacities = [solve(target).capacity for target in targets]
        axes.plot(targets, capacities, drawstyle="steps-post", label=f"{value:g}")
    axes.set(xlabel=f"Most {ratio} ratio allowed", ylabel="Connections")
    figure.legend(loc="outside right center", title=name)
    return figure


def _trade(number: int, name: str, values: tuple[float, ...]) -> Figure:
    figure, (axes,) = panels(f"Figure {number}: outage against excess; dots are (P3) at α = 0.5")
    for value, colour, width in zip(values, COLOURS, (3.5, 2.2, 1.0), strict=False):
        planner = _planner(name, value)
        best = planner.least_cost(0.5)
        label = f"{name} = {value:g}: y* = {best.capacity}"
        axes.plot(planner.excess_ratio, planner.outage_ratio, color=colour, lw=width, label=label)
        axes.plot(best.excess_ratio, best.outage_ratio, "o", color=colour, mec="black")
    widest = 2 * best.excess_ratio
    axes.set(xlabel="Excess ratio", ylabel="Outage ratio", xlim=(0, widest), ylim=(-0.005, 0.15))
    axes.legend()
    return figure


def _trip(policy: str, seed: int) -> dict[str, Any]:
    summary = run("train", policy, seed=seed, overrides={"probes.traces": []}).summary
    measures = ("dropped_pct", "blocked_pct", "unserved_pct", "handovers")
    return {"policy": policy, "seed": seed, **{key: summary[key] for key in measures}}


def _dropping_against_blocking(trips: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(
        "On the train: planned-admission by its outage target (95 % intervals)"
    )
    for label, (_, group) in zip(
        ("admit-all", *_TARGETS), trips.groupby("policy", sort=False), strict=True
    ):
        x, y = estimate(group["blocked_pct"]), estimate(group["dropped_pct"])
        colour = COLOURS[1 if label == "admit-all" else 0]
        axes.errorbar(x.mean, y.mean, y.ci95, x.ci95, "o", color=colour, elinewidth=0.7)
        axes.annotate(str(label), (x.mean, y.mean), (4, 4), textcoords="offset points")
    axes.set(xlabel="Connections refused (%)", ylabel="Connections dropped (%)")
    return figure
