"""The film's map of users, handovers and sleeping cells."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ...models.support.arrays import Bools, Floats, Ints
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from .maps import Coverage, mark_borders, paint
from .style import COLOURS

_COLUMNS = ["user", "cell", "x_m", "y_m"]


def users_at(result: Result, times_s: Floats) -> list[pd.DataFrame]:
    """For each time, the rows of the last sample of the trace `users`: none without that trace."""
    period_s, end_s = result.scenario.probes.period_s, result.scenario.duration_s
    samples_s = np.where(times_s < end_s, np.floor(times_s / period_s + 1e-6) * period_s, end_s)
    wanted_us, kept = np.round(samples_s * 1e6), []
    for batch in result.traces.batches("users") if "users" in result.traces else ():
        batch.index = pd.Index(np.round(batch["time_s"] * 1e6))
        kept.append(batch.loc[batch.index.isin(wanted_us), _COLUMNS])
    users = pd.concat(kept) if kept else pd.DataFrame(columns=_COLUMNS, dtype=float)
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
