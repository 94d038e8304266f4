"""Load, resources and unserved users in each cell over time: as curves and maps."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from ...models.support.arrays import Floats, Ints
from ...models.units import to_db
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from .labels import label
from .maps import Coverage, map_panels, mark_borders, paint, regions
from .measured import measured, varies
from .style import (
    dot_lone_samples,
    in_a_column,
    legend_below,
    line_style,
    stacked_panels,
)

_FRAMES = 100
_NAMED_CELLS = 4
_COLUMNS = ["offered_users", "subchannels", "budget_mw", "power_mw", "unserved_users", "asleep"]
_COLOUR_MAPS = {"offered_users": "Blues", "unserved_users": "Oranges", "asleep": "Purples"}

History = dict[str, pd.DataFrame]
"""By trace column, a frame with a row for each time and a column for each cell."""


def history(result: Result) -> History:
    """The cells' trace after the warm-up, averaged over at most _FRAMES stretches of time."""
    scenario, sums = result.scenario, pd.DataFrame()
    stretch_s = max((scenario.duration_s - scenario.warmup_s) / _FRAMES, scenario.probes.period_s)
    for whole in result.traces.batches("cells"):
        # Results of format 1 have no column `asleep`.
        batch = measured(whole, scenario).assign(samples=1, asleep=lambda b: b.get("asleep", 0.0))
        time_s = np.minimum(
            stretch_s * np.ceil(batch["time_s"] / stretch_s - 1e-9), scenario.duration_s
        )
        part = batch.groupby([time_s, "cell"])[[*_COLUMNS, "samples"]].sum()
        sums = part if sums.empty else sums.add(part, fill_value=0)
    mean = sums.div(sums["samples"], axis=0).unstack()
    dull = "power_mw" if _changes(mean["budget_mw"]) else "budget_mw"
    return {column: mean[column] for column in _COLUMNS if column != dull}


def cell_curves(subject: str, cells: History) -> Figure | None:
    shown = dict(as_shown(column, frame) for column, frame in cells.items())
    if not (shown := {name: frame for name, frame in shown.items() if _changes(frame)}):
        return None
    figure, all_axes = stacked_panels(
        f"Cells over time, naming the most strained\n{subject}", list(shown)
    )
    strain = pd.DataFrame({c: cells[c].mean() for c in ("unserved_users", "offered_users")})
    named = sorted(strain.round(6).nlargest(_NAMED_CELLS, list(strain)).index)
    for axes, frame in zip(all_axes, shown.values(), strict=True):
        others = axes.plot(frame.drop(columns=named), color="0.8", linewidth=0.6)
        lines = {
            f"cell {cell}": axes.plot(frame[cell], linewidth=1.1, **line_style(number))[0]
            for number, cell in enumerate(named)
        }
        dot_lone_samples(axes)
    legend_below(figure, lines | ({"others": others[0]} if others else {}))
    return figure


def cell_maps(
    subject: str, cells: History, deployment: Deployment, coverage: Coverage
) -> Figure | None:
    """Each map is a mean over its part of the run, so that no event falls between two."""
    times_s = cells["offered_users"].index.to_numpy()
    parts = min(3 if in_a_column() else 5, len(times_s))
    part = np.arange(len(times_s)) * parts // len(times_s)
    means = {column: frame.groupby(part).mean() for column, frame in cells.items()}
    if not (means := {c: frame for c, frame in means.items() if varies(as_shown(c, frame)[1])}):
        return None
    width_m, depth_m = np.ptp(deployment.area.corners_m, axis=0)
    title = f"Each cell's means, on maps of {width_m:.0f} × {depth_m:.0f} m\n{subject}"
    figure, all_axes = map_panels(title, deployment, len(means), parts)
    region, grid = regions(deployment, coverage), np.reshape(np.array(all_axes), (len(means), -1))
    for row, column in zip(grid, means, strict=True):
        name, frame = as_shown(column, means[column])
        for number, axes in enumerate(row):
            mesh = paint(axes, coverage, pixels(frame, number, region), **scale(column, frame))
            mark_borders(axes, coverage, region, "0.6")
            axes.set_axis_off()
        figure.colorbar(
            mesh, ax=list(row), label=textwrap.fill(name, 12), pad=0.02, aspect=12, shrink=0.85
        )
    for number, axes in enumerate(grid[0]):
        axes.set_title(f"until {times_s[part == number][-1]:.4g} s")
    return figure


def as_shown(column: str, frame: pd.DataFrame) -> tuple[str, Any]:
    """Its label and its values, with powers in dBm."""
    if column.endswith("_mw"):
        return label(column.replace("_mw", "_dbm")), to_db(frame.where(frame > 0))
    return ("Share of the time asleep" if column == "asleep" else label(column)), frame


def _changes(frame: pd.DataFrame) -> bool:
    return any(map(varies, frame.to_numpy().T))


def pixels(frame: pd.DataFrame, row: float, region: Ints) -> Floats:
    """A silent cell has no power in dBm, and goes under the scale."""
    return np.asarray(frame.loc[row].fillna(-1e3).to_numpy()[region])


def scale(column: str, frame: pd.DataFrame) -> dict[str, Any]:
    low, high = frame.min().min(), frame.max().max()
    colours = colormaps[_COLOUR_MAPS.get(column, "viridis")].with_extremes(under="0.85")
    return {"cmap": colours, "vmin": low, "vmax": high if varies(frame) else low + 1}
