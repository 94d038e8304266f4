"""The trade between the edge and the mean, over P0 and α."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....simulator import run
from ...comparison.execution.workers import Workers
from ...comparison.statistics import Estimate, estimate
from ...figures.labels import label
from ...figures.style import legend_below, line_style, panels
from ..findings import row

# The calibration's urban macro cells, with an everyday scheduler and users on foot
CITY: dict[str, Any] = {
    "layout.cells": 7,
    "radio.group_size": None,
    "link.outer_loop": True,
    "cqi.averaging": 1,
    "channel": {"doppler_hz": 5.6, "cars": False, "indoor_share": 0.8, "outer_wall_db": 20},
    "traffic": {"arrivals": "replacement", "flow": {"kind": "full-buffer", "uplink": True}},
    "probes.traces": [],
}
_USUAL_LOSS_DB = 110
_CELL, _EDGE = "uplink_cell_bps_hz", "uplink_edge_bps_hz"
_METRICS = _CELL, _EDGE, "iot_db"


def runs(workers: Workers, seeds: range, quick: bool) -> pd.DataFrame:
    """Each α has the P0s that bring a user with the usual loss to the same levels."""
    alphas, levels_dbm = (
        ((0.6, 1), (-112, -100)) if quick else ((0.4, 0.6, 0.8, 1), range(-124, -87, 6))
    )
    settings = [(a, round(dbm + (1 - a) * _USUAL_LOSS_DB)) for a in alphas for dbm in levels_dbm]
    times = {"duration_s": 0.3, "warmup_s": 0.1} if quick else {"duration_s": 1.5}
    tasks = [(*setting, seed, times) for setting in settings for seed in seeds]
    return pd.DataFrame(workers.map("P0 and α", _run, tasks))


def _run(alpha: float, p0_dbm: int, seed: int, times: dict[str, float]) -> dict[str, Any]:
    keys = CITY | times | {"uplink.alpha": alpha, "uplink.p0_dbm": p0_dbm}
    summary = run("itu-uma", "proportional-fair", seed=seed, overrides=keys).summary
    return {"alpha": alpha, "p0_dbm": p0_dbm, "seed": seed} | {m: summary[m] for m in _METRICS}


def _estimates(found: pd.DataFrame) -> dict[tuple[float, int], dict[str, Estimate]]:
    return {
        setting: {metric: estimate(own[metric]) for metric in _METRICS}
        for setting, own in found.groupby(["alpha", "p0_dbm"])
    }


def rows(found: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        row(f"α {alpha:g}, P0 {p0_dbm} dBm: {metric}", None, value)
        for (alpha, p0_dbm), own in _estimates(found).items()
        for metric, value in own.items()
    ]


def table(found: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"α": f"{alpha:g}", "P0 (dBm)": str(p0_dbm)} | {label(m): str(own[m]) for m in own}
        for (alpha, p0_dbm), own in _estimates(found).items()
    )


def figure(found: pd.DataFrame) -> Figure:
    title = "The edge against the mean under power control\n"
    title += "(P0 in dBm, which rises in equal steps; 95 % intervals)"
    drawn, (axes,) = panels(title, size=(6.5, 4.6))
    lines, points = {}, _estimates(found)
    for number, alpha in enumerate(found["alpha"].unique()):
        own = {p0_dbm: point for (a, p0_dbm), point in points.items() if a == alpha}
        (x, x_error), (y, y_error) = (
            zip(*(point[metric] for point in own.values()), strict=True)
            for metric in (_CELL, _EDGE)
        )
        style = line_style(number, marked=True)
        bars = axes.errorbar(x, y, y_error, x_error, elinewidth=0.5, ecolor="0.7", **style)
        lines[f"α = {alpha:g}"] = bars.lines[0]
        look = {"color": style["color"], "fontsize": 7, "textcoords": "offset points"}
        for p0_dbm, *at in list(zip(own, x, y, strict=True))[: np.argmax(y) + 1]:
            text = f"{p0_dbm}".replace("-", "−")  # Beyond the best edge, points lie too close.
            axes.annotate(text, (at[0], at[1]), (-3, 4), ha="right", **look)
    axes.set(xlabel=label(_CELL), ylabel=label(_EDGE), ylim=(0, None))
    legend_below(drawn, lines)
    return drawn
