"""The figures of the study `hotspots`. Bands and bars are 95 % intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..comparison.statistics import estimate
from ..figures.labels import label
from ..figures.style import legend_below, line_style, panels, stacked_panels


def over_time(title: str, curves: pd.DataFrame, strategies: Sequence[str]) -> Figure:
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


def day(runs: pd.DataFrame, curves: pd.DataFrame) -> Figure:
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
