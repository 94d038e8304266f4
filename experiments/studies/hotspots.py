"""Static and adaptive plans under a crossing crowd, at a stadium, and through a day of load."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...simulator import load_scenario, run
from ..comparison.execution.workers import Workers
from ..comparison.statistics import Estimate, estimate
from ..figures.labels import label
from ..figures.style import legend_below, line_style, panels, stacked_panels
from .findings import Study, readable, row

_REUSE_1, _REUSE_3 = "reuse 1", "fixed-reuse"
_STATIC = (_REUSE_1, _REUSE_3, "ffr", "sfr")
_PAPER, _BALANCED = "power-balance(method=paper)", "fixed-reuse+load-balance"
_NO_PICOS = "reuse 1, macro cells only"
_SLEEPS = {
    f"sleep at {load}": f"sleep(sleep_load={load}, wake_load={load + 0.2:.1f})"
    for load in (0.1, 0.3, 0.5, 0.7)
}
_SPELLED_OUT = {
    _REUSE_1: "none",
    _NO_PICOS: "none",
    **_SLEEPS,
}  # where the label is not the scheme
_KEPT = ("unserved_pct", "shortfall_pct", "mains_power_w", "asleep_pct", "handovers", "ping_pongs")
_STRETCHES = 24  # of a run, for curves over time


class _Case(NamedTuple):
    title: str
    preset: str
    overrides: dict[str, Any]
    labels: tuple[str, ...]  # The first is the baseline.
    replications: int
    quick_s: float


def conduct(quick: bool, workers: Workers) -> Study:
    cases = _cases()
    tasks = [
        (name, scheme, seed, quick)
        for name, case in cases.items()
        for seed in range(2 if quick else case.replications)
        for scheme in case.labels
    ]
    found = workers.map("Crowds and days", _run, tasks)
    runs = pd.DataFrame([summary for summary, _ in found])
    curves = pd.concat([curve for _, curve in found], ignore_index=True)
    of = {name: _by_seed(runs, name) for name in cases}
    findings = [*_targets(of), *_bounds(of)]
    rows = [entry for name, case in cases.items() for entry in _rows(name, case, of[name])]
    tables = {case.title: _table(case, of[name]) for name, case in cases.items()}
    tables["Findings"] = readable(findings).drop(columns="Published")
    shown = {"crowd": (_REUSE_1, _REUSE_3, "dra", "power-balance", _BALANCED)}
    shown["stadium"] = (_NO_PICOS, _REUSE_1, "dra", "load-balance", "load-balance+sleep")
    figures = {
        name: _draw_over_time(cases[name].title, curves[curves["case"] == name], labels)
        for name, labels in shown.items()
    }
    figures["day"] = _draw_day(of["day"], curves[curves["case"] == "day"])
    data = {"runs": runs, "curves": curves}
    return Study("hotspots", pd.DataFrame(findings + rows), tables, figures, data)


def _cases() -> dict[str, _Case]:
    crowd = load_scenario("hotspot").traffic.hotspots[0].model_dump(exclude_none=True)
    moving = {
        "traffic.hotspots": [crowd | {"walk": True}],
        "mobility.step_ms": 200,
        "duration_s": 160,
    }
    even: dict[str, Any] = {"traffic.hotspots": []}
    overload = even | {"traffic.users_per_cell": 45, "duration_s": 60}
    night = {"traffic.users_per_cell": 2}
    day = even | {"duration_s": 240, "traffic.holding_s": 10}
    day["traffic.load_trace"] = str(Path(__file__).with_name("hotspots_day.txt"))
    papers, sleep = ("dra", _PAPER, "power-balance"), (_REUSE_1, "sleep")
    on_crowd = (*_STATIC, *papers, "dra-power", "load-balance", _BALANCED)
    on_balance = (_REUSE_1, _BALANCED)
    on_moving = (_REUSE_1, _REUSE_3, "dra", _BALANCED)
    on_overload = (_REUSE_3, _REUSE_1, *papers)
    on_stadium = (_REUSE_1, _NO_PICOS, "dra", "load-balance", "load-balance+sleep")
    return {
        "crowd": _Case("A crowd crosses the network", "hotspot", {}, on_crowd, 20, 70),
        "balance": _Case("Load balancing, on more seeds", "hotspot", {}, on_balance, 40, 70),
        "moving": _Case("Its users move with it", "hotspot", moving, on_moving, 12, 80),
        "overload": _Case("Uniform overload", "hotspot", overload, on_overload, 12, 12),
        "stadium": _Case("The stadium", "stadium", {}, on_stadium, 20, 60),
        "night": _Case("A quiet night", "hotspot", even | night, sleep, 12, 110),
        "night crowd": _Case("The crowd comes at night", "hotspot", night, sleep, 12, 70),
        "day": _Case("A day of load", "hotspot", day, (_REUSE_1, *_SLEEPS), 12, 72),
    }


def _run(name: str, scheme: str, seed: int, quick: bool) -> tuple[dict[str, Any], pd.DataFrame]:
    """A run's figures, and its means in each stretch of time."""
    case = _cases()[name]
    overrides = case.overrides | {"probes.traces": ["network"]}
    if quick:
        overrides["duration_s"] = case.quick_s
    scheduler = f"strategy.{scheme if scheme in ('ffr', 'sfr') else 'demand-share'}"
    overrides[f"{scheduler}.period_s"] = 0.2
    if name == "moving":  # At 10 m/s, a channel changes much between a report and its grant.
        overrides[f"{scheduler}.margin_db"] = 3
    if scheme == _NO_PICOS:
        overrides["tiers.pico.points_m"] = []
    if (name, scheme) == ("balance", _BALANCED):
        overrides["strategy.load-balance.bound_every_s"] = 20
    if (name, scheme) == ("night", "sleep"):
        overrides["strategy.sleep.bound_every_s"] = 100
    result = run(case.preset, _SPELLED_OUT.get(scheme, scheme), seed=seed, overrides=overrides)
    head = {"case": name, "strategy": scheme, "seed": seed}
    trace, stretch_s = result.traces["network"], result.scenario.duration_s / _STRETCHES
    middle_s = stretch_s * (np.ceil(trace["time_s"] / stretch_s - 1e-9) - 0.5)
    curve = trace.groupby(middle_s)[["offered_users", "unserved_users", "mains_power_w"]].mean()
    summary = {key: result.summary[key] for key in _KEPT} | result.summary["counters"]
    return head | summary, curve.reset_index().assign(**head)


def _by_seed(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each seed, and a column for each [metric][strategy]."""
    own = runs[runs["case"] == name].drop(columns="case")
    return own.set_index(["seed", "strategy"]).unstack(sort=False)


def _unserved(case: _Case, runs: pd.DataFrame, scheme: str) -> tuple[Estimate, Estimate]:
    """Its mean, and its paired difference from the baseline."""
    own, base = runs["unserved_pct"][scheme], runs["unserved_pct"][case.labels[0]]
    return estimate(own), estimate(own - base)


def _rows(name: str, case: _Case, runs: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for scheme in case.labels:
        mean, difference = _unserved(case, runs, scheme)
        rows.append(row(f"{name}, {scheme}: unserved_pct", None, mean))
        if scheme != case.labels[0]:
            rows.append(row(f"{name}, {scheme}: less {case.labels[0]}", None, difference))
    return rows


def _table(case: _Case, runs: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for scheme in case.labels:
        mean, difference = _unserved(case, runs, scheme)
        lines.append(
            {
                "Strategy": scheme,
                "Unserved (%)": f"{mean:.2f}",
                f"Less {case.labels[0]}": "" if scheme == case.labels[0] else f"{difference:.2f}",
                "Shortfall (%)": f"{estimate(runs['shortfall_pct'][scheme]):.2f}",
                "Mains (W)": f"{estimate(runs['mains_power_w'][scheme]):.0f}",
                "Handovers": f"{runs['handovers'][scheme].mean():.0f}",
            }
        )
    return pd.DataFrame(lines)


def _targets(of: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    unserved = of["balance"]["unserved_pct"]
    item = f"{_BALANCED}: share of the unserved time of {_REUSE_1}"
    rows = [row(item, None, _ratio(unserved[_BALANCED], unserved[_REUSE_1]))]
    sleepers = [("night", "sleep"), ("night crowd", "sleep"), *(("day", s) for s in _SLEEPS)]
    for name, scheme in [*sleepers, ("stadium", "load-balance+sleep")]:
        mains_w = of[name]["mains_power_w"]
        saved = _ratio(100 * (mains_w[_REUSE_1] - mains_w[scheme]), mains_w[_REUSE_1])
        rows.append(row(f"{name}, {scheme}: mains power saved (%)", None, saved))
    return rows


def _bounds(of: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    crowd = of["balance"].xs(_BALANCED, axis=1, level="strategy")
    night = of["night"].xs("sleep", axis=1, level="strategy")
    users = crowd["snapshot_users"] / 100
    ratios = {
        f"crowd, users that do not fit (%): {_BALANCED}": (crowd["left_out"], users),
        "crowd, users that do not fit (%): bound": (crowd["left_out_at_best"], users),
        "night, cells awake: sleep": (night["awake"], night["snapshots"]),
        "night, cells awake: bound": (night["awake_at_best"], night["snapshots"]),
    }
    return [row(item, None, _ratio(*pair)) for item, pair in ratios.items()]


def _ratio(part: pd.Series, whole: pd.Series) -> Estimate:
    """The ratio of two paired means, with its interval by the delta method."""
    if not whole.any():
        return Estimate(np.nan, np.nan)
    ratio = part.mean() / whole.mean()
    return Estimate(float(ratio), estimate((part - ratio * whole) / whole.mean()).ci95)


def _draw_over_time(title: str, curves: pd.DataFrame, strategies: Sequence[str]) -> Figure:
    columns = ["offered_users", "unserved_users", "mains_power_w"]
    figure, (offered, *others) = stacked_panels(title, list(map(label, columns)))
    _band(offered, curves[curves["strategy"] == strategies[0]], columns[0], color="0.3")
    for axes, column in zip(others, columns[1:], strict=True):
        lines = {
            name: _band(axes, curves[curves["strategy"] == name], column, **line_style(number))
            for number, name in enumerate(strategies)
        }
    others[0].set_ylim(bottom=0)
    legend_below(figure, lines)
    return figure


def _draw_day(runs: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """`runs` has a row for each seed, and a column for each [metric][strategy]."""
    figure, (trade, course) = panels("A day of load", 1, 2)
    day_s = curves["time_s"].min() + curves["time_s"].max()
    by_hour, lines = curves.assign(time_s=24 * curves["time_s"] / day_s), {}
    unserved, kwh = runs["unserved_pct"], runs["mains_power_w"] * 24 / 1e3
    trade.plot(unserved.mean(), kwh.mean(), color="0.7", linewidth=1)
    for number, name in enumerate(unserved):
        x, y, style = estimate(unserved[name]), estimate(kwh[name]), line_style(number, marked=True)
        trade.errorbar(x.mean, y.mean, y.ci95, x.ci95, elinewidth=0.8, **style)
        lines[name] = _band(course, by_hour[by_hour["strategy"] == name], "mains_power_w", **style)
        lines[name].set_markevery(4)
    trade.set(xlabel=label("unserved_pct"), ylabel="Energy from the mains (kWh a day)")
    course.set(xlabel="Hour", ylabel=label("mains_power_w"), xticks=range(0, 25, 6))
    legend_below(figure, lines)
    return figure


def _band(axes: Axes, curves: pd.DataFrame, column: str, **style: Any) -> Any:
    by_seed = curves.pivot(index="time_s", columns="seed", values=column)
    mean, ci95 = np.transpose([estimate(values) for values in by_seed.to_numpy()])
    axes.fill_between(
        by_seed.index, mean - ci95, mean + ci95, color=style["color"], alpha=0.15, lw=0
    )
    return axes.plot(by_seed.index, mean, **style)[0]
