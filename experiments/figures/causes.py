"""The unserved time by its causes, each of which has one colour in all figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models.support.arrays import Floats
from ...simulator.results.causes import CAUSES, by_cause
from ...simulator.results.result import Result
from .labels import BY_CAUSE, format_number, in_the_downlink, label
from .style import COLOURS, legend_below, panels, usual_size

CAUSE_COLOURS = dict(zip(CAUSES, (COLOURS[n] for n in (6, 3, 1, 5, 2, 0, 4)), strict=True))
_HATCHES = dict(zip(CAUSES, ("", "xxx", "...", "///", "\\\\\\", "", ""), strict=True))
_STRETCHES = 150


def users_by_cause(network: pd.DataFrame, stretches: int) -> pd.DataFrame:
    """Of that trace, the means over at most so many stretches of time, by when each ends.

    Results from before the causes have one column, for all the unserved users.
    """
    names = dict(zip(by_cause("users"), CAUSES, strict=True))
    names = names if names.keys() <= set(network) else {"unserved_users": "unserved"}
    groups = network.groupby(np.arange(len(network)) * stretches // len(network))
    return groups[list(names)].mean().set_index(groups["time_s"].max()).rename(columns=names)


def causes_over_time(subject: str, result: Result) -> Figure | None:
    shares = {cause: pct for name, cause in BY_CAUSE.items() if (pct := result.summary.get(name))}
    if not shares:
        return None
    network, warmup_s = result.traces["network"], result.scenario.warmup_s
    users = users_by_cause(network[network["time_s"] > warmup_s], _STRETCHES)
    title = in_the_downlink("Why users were unserved", result.scenario.has_uplink)
    title += f"\n{subject}\n(with each cause's share of all the users' time)"
    figure, (axes,) = panels(title, size=usual_size())
    edges_s, below, marks = np.append(warmup_s, users.index), np.zeros(len(users)), {}
    for cause, pct in shares.items():
        top = below + users[cause].to_numpy()
        name = f"{cause.capitalize()} ({format_number(float(f'{pct:.2g}'))} %)"
        marks[name], below = (
            axes.stairs(top, edges_s, baseline=below, fill=True, **_look(cause)),
            top,
        )
    axes.set(xlabel="Time (s)", ylabel=label("unserved_users"), ylim=(0, None))
    legend_below(figure, marks)
    return figure


def stack_causes(axes: Axes, places: Sequence[int], shares: Mapping[str, Floats]) -> dict[str, Any]:
    """Bars along x, of each cause's [place] shares. Gives their marks for a legend."""
    left, marks = np.zeros(len(places)), {}
    for cause, own in shares.items():
        if own.any():
            marks[cause.capitalize()] = axes.barh(places, own, 0.6, left=left, **_look(cause))
            left = left + own
    return marks


def _look(cause: str) -> dict[str, Any]:
    return {"fc": CAUSE_COLOURS[cause], "ec": "#ffffff70", "lw": 0, "hatch": _HATCHES[cause]}
