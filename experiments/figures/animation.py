"""A film of a run: its users, handovers and sleeping cells, beside the maps of the cells."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ...models.support.arrays import Bools, Floats, Ints
from ...models.support.errors import InputError
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from .cells import as_shown, history, pixels, scale
from .maps import Coverage, map_legend, map_panels, mark_borders, paint, regions, survey
from .measured import varies
from .style import (
    COLOURS,
    house_style,
)

_OF_USERS = ["user", "cell", "x_m", "y_m"]


def animate(result: Result, path: Path) -> None:
    """Write the maps of the cells of a `result` over time, as a GIF at `path`."""
    if "cells" not in result.traces:
        raise InputError("an animation needs 'cells' in probes.traces")
    cells, deployment = history(result), Deployment(result.scenario)
    times_s, asleep = cells["offered_users"].index, cells.pop("asleep")
    columns = [c for c in cells if varies(as_shown(c, cells[c])[1])] or ["offered_users"]
    coverage = survey(deployment)
    region, rows = regions(deployment, coverage), 1 + (len(columns) > 1)
    with house_style():
        figure, all_axes = map_panels(" ", deployment, rows, -(-(len(columns) + 1) // rows))
        scene, meshes = Scene(all_axes[0], deployment, coverage, region), []
        for axes, column in zip(all_axes[1:], columns, strict=False):
            name, frame = as_shown(column, cells[column])
            mesh = paint(axes, coverage, np.zeros(region.shape), **scale(column, frame))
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
                    values = pixels(frame, time_s, region)
                    mesh.set_array(np.ma.masked_where(coverage.server < 0, values))
                writer.grab_frame()
                figure.set_layout_engine("none")  # One layout serves all frames.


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
