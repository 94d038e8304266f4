"""The figures of one run in slot mode."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...simulator.scenario.schema import Scenario
from .labels import FLOWS, label
from .measured import varies
from .style import COLOURS, legend_below, line_style, log_x, panels, usual_size

_CELLS = 2
_SHADES = [(colour, alpha) for alpha in (1.0, 0.45) for colour in (*COLOURS[:6], COLOURS[7])]


def delay_cdfs(subject: str, delays: pd.DataFrame) -> Figure | None:
    if delays.empty or not varies(delays["delay_ms"]):
        return None
    figure, (axes,) = panels(
        f"Delays of the packets that were not lost\n{subject}", size=usual_size()
    )
    for number, (kind, own) in enumerate(delays.groupby("flow", sort=False)):
        axes.plot(own["delay_ms"], own["quantile"], label=FLOWS[kind], **line_style(number))
    log_x(axes)
    axes.set(xlabel=label("delay_ms"), ylabel="Share of packets", ylim=(0, 1.01))
    axes.legend()
    return figure


def resource_grid(subject: str, grid: pd.DataFrame, scenario: Scenario) -> Figure | None:
    """The run's last slots, in the cells that served the most users then."""
    if grid.empty:
        return None
    cells = sorted(grid.groupby("cell")["user"].nunique().nlargest(_CELLS).index)
    slot_ms, subchannels = scenario.slot_us / 1e3, scenario.radio.subchannels
    slots = ((grid["time_s"] - grid["time_s"].min()) * 1e3 / slot_ms).round().astype(int)
    grid, size = grid.assign(slot=slots), (usual_size()[0], 1.2 + 1.6 * len(cells))
    title = f"Who was sent to in the last slots, with a colour for each user\n{subject}"
    figure, all_axes = panels(title, len(cells), 1, size, sharex=True)
    for axes, cell in zip(all_axes, cells, strict=True):
        own = grid[grid["cell"] == cell]
        user = np.full((subchannels, slots.max() + 1), np.nan)
        user[own["subchannel"], own["slot"]] = own["user"].factorize()[0] % len(_SHADES)
        extent = 0.0, user.shape[1] * slot_ms, -0.5, subchannels - 0.5
        style: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
        axes.imshow(
            user, ListedColormap(_SHADES), vmin=0, vmax=len(_SHADES), extent=extent, **style
        )
        again = own[own["tries"] > 1]
        (dots,) = axes.plot(
            (again["slot"] + 0.5) * slot_ms, again["subchannel"], "k.", markersize=2
        )
        axes.set(title=f"Cell {cell}", ylabel="Subchannel")
        axes.locator_params("y", integer=True)
        axes.grid(False)
    all_axes[-1].set_xlabel(f"Time from {grid['time_s'].min():g} s (ms)")
    legend_below(figure, {"Retransmission": dots, "Unused": Patch(fc="white", ec="0.5")})
    return figure
