"""Load, resources and unserved users in each cell over time: as curves, maps and a film."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.animation import PillowWriter
from matplotlib.figure import Figure

from ...models.arrays import Floats, Ints
from ...models.errors import InputError
from ...models.units import to_db
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from .maps import Coverage, map_panels, paint, survey
from .style import COLOURS, house_style, panels

_FRAMES = 100
_MAPS = 5
_NAMED_CELLS = 5
_COLOUR_MAPS = {"Offered users": "Blues", "Unserved users": "Oranges"}

History = dict[str, pd.DataFrame]
"""By quantity, a frame with a row for each time and a column for each cell."""


def history(result: Result) -> History:
    """The cells' trace, averaged over at most _FRAMES stretches of time."""
    stretch_s = max(result.scenario.duration_s / _FRAMES, result.scenario.probes.period_s)
    columns = ["offered_users", "subchannels", "budget_mw", "power_mw", "unserved_users", "samples"]
    sums = pd.DataFrame()
    for batch in result.traces.batches("cells"):
        time_s = stretch_s * np.ceil(batch["time_s"] / stretch_s - 1e-9)
        part = batch.assign(samples=1).groupby([time_s, "cell"])[columns].sum()
        sums = part if sums.empty else sums.add(part, fill_value=0)
    mean = sums.div(sums["samples"], axis=0).unstack()
    found = {"Offered users": mean["offered_users"]}
    if np.ptp(mean["subchannels"].to_numpy()) > 1e-9:
        found["Subchannels"] = mean["subchannels"]
    name = "Budget" if np.ptp(mean["budget_mw"].to_numpy(), axis=0).max() > 1e-9 else "Power"
    found[f"{name} (dBm)"] = to_db(mean[f"{name.lower()}_mw"].replace(0, np.nan))
    return found | {"Unserved users": mean["unserved_users"]}


def cell_curves(title: str, cells: History) -> Figure:
    figure, all_axes = panels(
        f"{title}: each cell", len(cells), 1, (8, 1 + 1.7 * len(cells)), sharex=True
    )
    busiest = sorted(cells["Offered users"].max().nlargest(_NAMED_CELLS).index)
    for axes, (name, frame) in zip(all_axes, cells.items(), strict=True):
        axes.plot(frame, color="0.8", linewidth=0.7)
        for cell, colour in zip(busiest, COLOURS, strict=False):
            axes.plot(frame[cell], color=colour, label=f"cell {cell}")
        axes.set_ylabel(name)
    all_axes[-1].set_xlabel("Time (s)")
    labelled = all_axes[0].get_legend_handles_labels()
    figure.legend(*labelled, loc="outside right center", title="The busiest")
    return figure


def cell_maps(title: str, cells: History, deployment: Deployment, coverage: Coverage) -> Figure:
    times_s = cells["Offered users"].index
    shown = times_s[np.unique(((np.arange(_MAPS) + 0.5) / _MAPS * len(times_s)).astype(int))]
    figure, all_axes = map_panels(f"{title}: each cell", deployment, len(cells), len(shown))
    region, grid = _regions(deployment, coverage), np.reshape(np.array(all_axes), (len(cells), -1))
    for row, (name, frame) in zip(grid, cells.items(), strict=True):
        for axes, time_s in zip(row, shown, strict=True):
            mesh = paint(axes, coverage, _pixels(frame, time_s, region), **_scale(name, frame))
        figure.colorbar(mesh, ax=list(row), label=name.replace(" ", "\n"), pad=0.01)
    for axes, time_s in zip(grid[0], shown, strict=True):
        axes.set_title(f"{time_s:g} s")
    return figure


def animate(result: Result, path: Path) -> None:
    """Write the maps of the cells as a GIF."""
    if "cells" not in result.traces:
        raise InputError("an animation needs 'cells' in probes.traces")
    cells, deployment = history(result), Deployment(result.scenario)
    coverage = survey(deployment)
    region, times_s = _regions(deployment, coverage), cells["Offered users"].index
    with house_style():
        figure, all_axes = map_panels(" ", deployment, 1, len(cells))
        meshes = []
        for axes, (name, frame) in zip(all_axes, cells.items(), strict=True):
            meshes.append(paint(axes, coverage, np.zeros(region.shape), **_scale(name, frame)))
            figure.colorbar(meshes[-1], ax=axes, shrink=0.6)
            axes.set_title(name)
        writer = PillowWriter(fps=8)
        with writer.saving(figure, path, dpi=100):
            for time_s in times_s:
                figure.suptitle(f"{result.scenario.name} at {time_s:g} s")
                for mesh, frame in zip(meshes, cells.values(), strict=True):
                    values = _pixels(frame, time_s, region)
                    mesh.set_array(np.ma.masked_where(coverage.server < 0, values))
                writer.grab_frame()
                figure.set_layout_engine("none")  # One layout serves all frames.


def _regions(deployment: Deployment, coverage: Coverage) -> Ints:
    """The cell to show at each pixel. Clean hexagons read better than shadowed coverage."""
    if deployment.lattice is None:
        return coverage.server
    rows = np.stack([coverage.x_m, coverage.y_m], axis=-1)
    return np.array([deployment.area.nearest(points_m)[0] for points_m in rows])


def _pixels(frame: pd.DataFrame, time_s: float, region: Ints) -> Floats:
    """A silent cell has no power in dBm, and goes under the scale."""
    return np.asarray(frame.loc[time_s].fillna(-1e3).to_numpy()[region])


def _scale(name: str, frame: pd.DataFrame) -> dict[str, Any]:
    values = frame.stack().dropna()
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    colours = colormaps[_COLOUR_MAPS.get(name, "viridis")].with_extremes(under="0.85")
    return {"cmap": colours, "vmin": low, "vmax": max(high, low + 1)}
