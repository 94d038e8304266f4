"""Load, resources and unserved users in each cell over time: as curves, maps and a film."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ...models.support.arrays import Bools, Floats, Ints
from ...models.support.errors import InputError
from ...models.units import to_db
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from .labels import label
from .maps import Coverage, map_legend, map_panels, mark_borders, paint, regions, survey
from .measured import measured, varies
from .style import (
    COLOURS,
    dot_lone_samples,
    house_style,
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
_OF_USERS = ["user", "cell", "x_m", "y_m"]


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
    shown = dict(_as_shown(column, frame) for column, frame in cells.items())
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
    if not (means := {c: frame for c, frame in means.items() if varies(_as_shown(c, frame)[1])}):
        return None
    width_m, depth_m = np.ptp(deployment.area.corners_m, axis=0)
    title = f"Each cell's means, on maps of {width_m:.0f} × {depth_m:.0f} m\n{subject}"
    figure, all_axes = map_panels(title, deployment, len(means), parts)
    region, grid = regions(deployment, coverage), np.reshape(np.array(all_axes), (len(means), -1))
    for row, column in zip(grid, means, strict=True):
        name, frame = _as_shown(column, means[column])
        for number, axes in enumerate(row):
            mesh = paint(axes, coverage, _pixels(frame, number, region), **_scale(column, frame))
            mark_borders(axes, coverage, region, "0.6")
            axes.set_axis_off()
        figure.colorbar(
            mesh, ax=list(row), label=textwrap.fill(name, 12), pad=0.02, aspect=12, shrink=0.85
        )
    for number, axes in enumerate(grid[0]):
        axes.set_title(f"until {times_s[part == number][-1]:.4g} s")
    return figure


def animate(result: Result, path: Path) -> None:
    """Write the maps of the cells of a `result` over time, as a GIF at `path`."""
    if "cells" not in result.traces:
        raise InputError("an animation needs 'cells' in probes.traces")
    cells, deployment = history(result), Deployment(result.scenario)
    times_s, asleep = cells["offered_users"].index, cells.pop("asleep")
    columns = [c for c in cells if varies(_as_shown(c, cells[c])[1])] or ["offered_users"]
    coverage = survey(deployment)
    region, rows = regions(deployment, coverage), 1 + (len(columns) > 1)
    with house_style():
        figure, all_axes = map_panels(" ", deployment, rows, -(-(len(columns) + 1) // rows))
        scene, meshes = Scene(all_axes[0], deployment, coverage, region), []
        for axes, column in zip(all_axes[1:], columns, strict=False):
            name, frame = _as_shown(column, cells[column])
            mesh = paint(axes, coverage, np.zeros(region.shape), **_scale(column, frame))
            mark_borders(axes, coverage, region, "0.6")
            figure.colorbar(mesh, ax=axes, shrink=0.6)
            axes.set_title(name)
            meshes.append((mesh, frame))
        for axes in all_axes[len(columns) + 1 :]:
            axes.set_axis_off()
        map_legend(figure, all_axes[0])
        writer = PillowWriter(fps=8)
        with writer.saving(figure, path, dpi=100):
            for time_s, users in zip(times_s, users_at(result, times_s.to_numpy()), strict=True):
                figure.suptitle(f"{result.scenario.name} at {time_s:.4g} s")
                scene.show(users, asleep.loc[time_s].to_numpy() > 0.5)
                for mesh, frame in meshes:
                    values = _pixels(frame, time_s, region)
                    mesh.set_array(np.ma.masked_where(coverage.server < 0, values))
                writer.grab_frame()
                figure.set_layout_engine("none")  # One layout serves all frames.


def _as_shown(column: str, frame: pd.DataFrame) -> tuple[str, Any]:
    """Its label and its values, with powers in dBm."""
    if column.endswith("_mw"):
        return label(column.replace("_mw", "_dbm")), to_db(frame.where(frame > 0))
    return ("Share of the time asleep" if column == "asleep" else label(column)), frame


def _changes(frame: pd.DataFrame) -> bool:
    return any(map(varies, frame.to_numpy().T))


def _pixels(frame: pd.DataFrame, row: float, region: Ints) -> Floats:
    """A silent cell has no power in dBm, and goes under the scale."""
    return np.asarray(frame.loc[row].fillna(-1e3).to_numpy()[region])


def _scale(column: str, frame: pd.DataFrame) -> dict[str, Any]:
    low, high = frame.min().min(), frame.max().max()
    colours = colormaps[_COLOUR_MAPS.get(column, "viridis")].with_extremes(under="0.85")
    return {"cmap": colours, "vmin": low, "vmax": high if varies(frame) else low + 1}


def users_at(result: Result, times_s: Floats) -> list[pd.DataFrame]:
    """For each time, the rows of the last sample of the trace `users`: none without that trace."""
    period_s, end_s = result.scenario.probes.period_s, result.scenario.duration_s
    samples_s = np.where(times_s < end_s, np.floor(times_s / period_s + 1e-6) * period_s, end_s)
    wanted_us, kept = np.round(samples_s * 1e6), []
    for batch in result.traces.batches("users") if "users" in result.traces else ():
        batch.index = pd.Index(np.round(batch["time_s"] * 1e6))
        kept.append(batch.loc[batch.index.isin(wanted_us), _OF_USERS])
    users = pd.concat(kept) if kept else pd.DataFrame(columns=_OF_USERS, dtype=float)
    return [users[users.index == time_us].set_index("user") for time_us in wanted_us]


class Scene:
    def __init__(
        self, axes: Axes, deployment: Deployment, coverage: Coverage, region: Ints
    ) -> None:
        self._sites_m, self._region, self._outside = deployment.sites_m, region, coverage.server < 0
        self._cell_before = pd.Series(dtype=float)  # by user
        shades = ListedColormap(["white", "0.87"])
        self._ground = paint(axes, coverage, np.zeros(region.shape), cmap=shades, vmin=0, vmax=1)
        mark_borders(axes, coverage, region, "0.6")
        axes.set(title="Users and cells", autoscale_on=False)
        (self.users,) = axes.plot([], [], ".", ms=5, mew=0, color=COLOURS[0], label="User")
        (self.handovers,) = axes.plot(
            [], [], "o-", ms=3, lw=0.7, color=COLOURS[5], label="Handover, to the new site"
        )
        self.handovers.set_markevery(3)
        (self.awake,) = axes.plot([], [], "k^", ms=4, label="Awake")
        (self.asleep,) = axes.plot([], [], "^", ms=4, mec="0.4", mfc="white", label="Asleep")

    def show(self, users: pd.DataFrame, asleep: Bools) -> None:
        """A handover is a user whose cell is not the one that it had in the last frame."""
        before = self._cell_before.reindex(users.index)
        moved = users[before.notna() & (before != users["cell"])]
        self._cell_before = users["cell"]
        from_m = moved[["x_m", "y_m"]].to_numpy(float)
        to_m = self._sites_m[moved["cell"].to_numpy(int)]
        self.handovers.set_data(*np.hstack([from_m, to_m, from_m * np.nan]).reshape(-1, 2).T)
        self.users.set_data(users["x_m"], users["y_m"])
        self.awake.set_data(*self._sites_m[~asleep].T)
        self.asleep.set_data(*self._sites_m[asleep].T)
        self._ground.set_array(np.ma.masked_where(self._outside, 1.0 * asleep[self._region]))
