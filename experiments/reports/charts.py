"""The figures of a comparison. A scheduler has one colour in all of them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...simulator.world.deployment import Deployment
from ..comparison.outcome import ALL_POINTS, METRICS, Comparison
from ..comparison.statistics import estimate
from ..figures.maps import coverage_figure, survey
from ..figures.style import COLOURS, DASHES, panels, plot_cdf

_SIZE = (6.0, 4.0)


def draw_comparison(found: Comparison) -> dict[str, Figure]:
    deployment = Deployment(found.scenario)
    figures = {}
    if len(found.runs):
        figures["ranking"] = _bars(found, found.means, f"{found.metric}, with 95 % intervals")
        if len(found.differences):
            title = f"Paired difference in {found.metric} from {found.schedulers[0]}"
            figures["differences"] = _bars(found, found.differences, title)
        for number, key in enumerate(found.sweep_keys, 1):
            figures[f"sweep-{number}"] = _sweep(found, key)
        curves, where = _curves_at_the_last_point(found)
        figures |= {
            "cdf-throughput": _cdf(
                found, curves, where, "uncapped_kbps", "Mean throughput while connected (kbit/s)"
            ),
            "cdf-sinr": _cdf(found, curves, where, "sinr_db", "SINR on a user's grants (dB)"),
            "unserved-over-time": _series(found, curves, where, "unserved_users", "Unserved users"),
            "throughput-over-time": _series(
                found, curves, where, "throughput_mbps", "Throughput up to demand (Mbit/s)"
            ),
        }
    title = f"{found.scenario.name} in the first replication"
    return figures | {"network": coverage_figure(title, deployment, survey(deployment))}


def style_of(found: Comparison, scheduler: str) -> dict[str, Any]:
    number = found.schedulers.index(scheduler)
    return {"color": COLOURS[number % len(COLOURS)], "ls": DASHES[number % 3], "label": scheduler}


def _legend(figure: Figure, lines: dict[str, Any]) -> None:
    """Labels are given outright, since matplotlib would hide one that starts with _."""
    legend = figure.legend(
        lines.values(),
        ["x"] * len(lines),
        loc="outside lower center",
        ncols=max(1, min(4, 75 // (max(map(len, lines), default=0) + 8))),
    )
    for text, label in zip(legend.get_texts(), lines, strict=True):
        text.set_text(label)


def _bars(found: Comparison, estimates: pd.DataFrame, title: str) -> Figure:
    rows = estimates[estimates["metric"] == found.metric]
    overall = rows[(rows[found.sweep_keys] == ALL_POINTS).all(axis=1)]
    if found.sweep_keys and len(overall):
        rows, title = overall, f"{title}\naveraged over the sweep"
    rows = rows.sort_values("mean", ascending=METRICS[found.metric] > 0)
    figure, (axes,) = panels(title, size=(_SIZE[0], 1.5 + 0.4 * len(rows)))
    colours = [style_of(found, scheduler)["color"] for scheduler in rows["scheduler"]]
    axes.barh(
        range(len(rows)),
        rows["mean"],
        0.6,
        xerr=rows["ci95"].fillna(0),
        color=colours,
        ecolor="0.35",
    )
    axes.set_yticks(
        range(len(rows)), [s if len(s) < 40 else f"…{s[-38:]}" for s in rows["scheduler"]]
    )
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel(found.metric)
    return figure


def _sweep(found: Comparison, key: str) -> Figure:
    others = ", averaged over the other keys" * (len(found.sweep_keys) > 1)
    figure, (axes,) = panels(f"{found.metric} with 95 % intervals{others}", size=_SIZE)
    numeric, lines = found.runs[key].dtype.kind in "if", {}
    for scheduler, runs in found.runs.groupby("scheduler", sort=False):
        each = runs.groupby([key, "replication"], sort=numeric)[found.metric].mean()
        points = {x: estimate(values) for x, values in each.groupby(key, sort=numeric)}
        mean, ci95 = np.transpose(list(points.values()))
        x = list(points) if numeric else list(map(str, points))
        style = style_of(found, scheduler)
        lines[scheduler] = axes.errorbar(
            x, mean, np.nan_to_num(ci95), marker="o", capsize=2, **style
        )
    if found.runs[key].dtype.kind == "i":
        axes.locator_params("x", integer=True)
    axes.set(xlabel=key, ylabel=found.metric)
    _legend(figure, lines)
    return figure


def _curves_at_the_last_point(found: Comparison) -> tuple[dict[str, list[Any]], str]:
    point = {key: found.runs[key].iloc[-1] for key in found.sweep_keys}
    curves: dict[str, list[Any]] = {}
    for head, record in found._records():
        if "curves" in record and all(head[key] == value for key, value in point.items()):
            curves.setdefault(head["scheduler"], []).append(record["curves"])
    return curves, "".join(f"\n{key} = {value}" for key, value in point.items())


def _cdf(
    found: Comparison, curves: dict[str, list[Any]], where: str, column: str, label: str
) -> Figure:
    figure, (axes,) = panels(f"All replications pooled{where}", size=_SIZE)
    for scheduler, runs in curves.items():
        plot_cdf(axes, [v for run in runs for v in run[column]], **style_of(found, scheduler))
    axes.set_xlabel(label)
    _legend(figure, _lines(axes))
    return figure


def _series(
    found: Comparison, curves: dict[str, list[Any]], where: str, column: str, label: str
) -> Figure:
    figure, (axes,) = panels(f"Mean of the replications, with 95 % bands{where}", size=_SIZE)
    for scheduler, runs in curves.items():
        mean, ci95 = np.transpose(
            [estimate(at) for at in np.transpose([run[column] for run in runs])]
        )
        style, time_s = style_of(found, scheduler), runs[0]["time_s"]
        axes.plot(time_s, mean, **style)
        axes.fill_between(
            time_s, np.maximum(mean - ci95, 0), mean + ci95, color=style["color"], alpha=0.15, lw=0
        )
    axes.set(xlabel="Time (s)", ylabel=label)
    _legend(figure, _lines(axes))
    return figure


def _lines(axes: Axes) -> dict[str, Any]:
    return {str(line.get_label()): line for line in axes.get_lines()}
