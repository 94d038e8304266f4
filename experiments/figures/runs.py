"""The figures of one run."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...models.units import to_db
from ...simulator.results.result import Result
from ...simulator.scenario.schema import Scenario
from ...simulator.world.deployment import Deployment
from . import maps, style
from .causes import causes_over_time
from .cells import cell_curves, cell_maps, history
from .labels import FLOWS, UPLINK, in_the_downlink, label, with_inherited
from .measured import measured, varies

# Long traces are thinned, so that drawing takes the same memory after any length of run.
_MAX_ROWS = 40_000
_PALE_IF_SERVED = LinearSegmentedColormap.from_list("served", ["black", "#005A8C", "#6FB7E3"])
_LOST = ["outage", "blocked", "handover_drop"]
_CELLS = 2
_SHADES = [
    (colour, alpha) for alpha in (1.0, 0.45) for colour in (*style.COLOURS[:6], style.COLOURS[7])
]


def draw_run(result: Result, column: bool, names: Collection[str] | None = None) -> style.Figures:
    """Those of the `names`, or of all, that have something to show after the warm-up."""
    scenario, traces, subject = result.scenario, result.traces, subject_of(result)
    deployment, figures = Deployment(scenario), dict[str, Figure | None]()
    coverage, cells = cache(lambda: maps.survey(deployment)), cache(lambda: history(result))

    def wanted(name: str, trace: str) -> bool:
        return trace in traces and (names is None or name in names)

    def sample(trace: str) -> pd.DataFrame:
        return measured(traces.sample(trace, _MAX_ROWS), scenario)

    with style.house_style(column):
        if wanted("over-time", "network"):
            network = measured(traces["network"], scenario)
            figures["over-time"] = _over_time(subject, network, deployment.cells)
        if wanted("causes", "network"):
            figures["causes"] = causes_over_time(subject, result)
        if wanted("users", "users") and len(users := sample("users")):
            figures["users"] = _users(subject, users, scenario)
        if wanted("map", "connections") and len(connections := sample("connections")):
            figures["map"] = _connections(subject, connections, deployment, coverage())
        if scenario.has_uplink and wanted("uplink-users", "connections"):
            figures["uplink-users"] = _senders(subject, sample("connections"))
        if scenario.mode == "slots" and wanted("delays", "grid"):
            figures["delays"] = delay_cdfs(subject, traces["delays"])
        for name, uplink in (("resource-grid", False), ("uplink-grid", True)):
            if scenario.mode == "slots" and wanted(name, "grid"):
                figures[name] = resource_grid(subject, traces["grid"], scenario, uplink)
        if wanted("cell-curves", "cells"):
            figures["cell-curves"] = cell_curves(subject, cells())
        if wanted("cell-maps", "cells"):
            figures["cell-maps"] = cell_maps(subject, cells(), deployment, coverage())
    return style.Figures({name: figure for name, figure in figures.items() if figure})


def subject_of(result: Result) -> str:
    scheme = with_inherited(result.summary["scheduler"], result.summary.get("inherited", ""))
    return f"{result.scenario.name} with {scheme}"


def _over_time(subject: str, network: pd.DataFrame, cells: int) -> Figure | None:
    users = {"wanting service": network["offered_users"], "connected": network["users"]}
    if not varies(np.append(network["offered_users"] - network["users"], 0)):
        del users["wanting service"]
    curves: dict[str, dict[str, Any]] = {
        "Users": users,
        label("unserved_users"): {"": network["unserved_users"]},
        label("throughput_mbps"): {"": network["throughput_mbps"]},
        label("uplink_mbps"): {"": network.get("uplink_mbps", [])},
        label("mean_cell_power_dbm"): {"": to_db(network["power_mw"].to_numpy() / cells)},
    }
    curves = {name: lines for name, lines in curves.items() if any(map(varies, lines.values()))}
    if not curves:
        return None
    figure, all_axes = style.stacked_panels(f"The network over time\n{subject}", list(curves))
    for axes, (name, lines) in zip(all_axes, curves.items(), strict=True):
        for dashes, (which, values) in zip(("-", "--"), lines.items(), strict=False):
            axes.plot(network["time_s"], values, dashes, label=which)
        style.dot_lone_samples(axes)
        if "dBm" not in name:
            axes.set_ylim(0, (1.35 if len(lines) > 1 else 1.1) * axes.get_ylim()[1])
        if len(lines) > 1:
            axes.legend(ncols=2, loc="upper left")
    return figure


def _users(subject: str, users: pd.DataFrame, scenario: Scenario) -> Figure | None:
    samples = {
        label("beam_sinr_db" if scenario.has_mimo else "sinr_db"): users["sinr_db"].to_numpy(),
        "Power spent on a user (dBm)": to_db(users["power_mw"].to_numpy()),
        "Throughput of a user (kbit/s)": users["throughput_kbps"].to_numpy(),
    }
    samples = {name: values for name, values in samples.items() if varies(values)}
    if not (count := len(samples)):
        return None
    shape, size = (1, count), (1 + 3.0 * count, 3.4)
    if style.in_a_column():
        shape, size = (count, 1), (3.5, 0.6 + 1.6 * count)
    title = in_the_downlink("Distributions over the connected users", scenario.has_uplink)
    figure, all_axes = style.panels(f"{title}\n{subject}", *shape, size, sharey=True)
    for axes, (name, values) in zip(all_axes, samples.items(), strict=True):
        style.plot_cdf(axes, values)
        axes.set(xlabel=name, ylabel="Share of users" * axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
    return figure


def _senders(subject: str, connections: pd.DataFrame) -> Figure | None:
    if not varies(rates_kbps := connections.get("uplink_kbps", [])):
        return None
    title = f"Distribution over the users that send\n{subject}"
    figure, (axes,) = style.panels(title, size=style.usual_size())
    style.plot_cdf(axes, rates_kbps)
    axes.set(xlabel=label("uplink_kbps"), ylabel="Share of users")
    return figure


def _connections(
    subject: str, connections: pd.DataFrame, deployment: Deployment, coverage: maps.Coverage
) -> Figure | None:
    if (connections := connections[connections["demand_kbps"] > 0]).empty:  # They only send.
        return None
    title = in_the_downlink("Where connections were served", deployment.scenario.has_uplink)
    figure, (axes,) = maps.map_panels(f"{title}\n{subject}", deployment, 1, 1, panel_in=6)
    maps.mark_borders(axes, coverage, maps.regions(deployment, coverage), "0.87")
    lost = connections["outcome"].isin(_LOST)
    kept, size = connections[~lost], 4 if style.in_a_column() else 9
    served_pct = 100 * kept["served_s"] / np.maximum(kept["end_s"] - kept["arrival_s"], 1e-6)
    kept = kept.assign(served=served_pct).sort_values("served", ascending=False)  # worst on top
    dots = axes.scatter(kept["x_m"], kept["y_m"], size, kept["served"], vmin=0, vmax=100, lw=0)
    dots.set_cmap(_PALE_IF_SERVED)
    figure.colorbar(dots, ax=axes, label="Time with demand met (%)", shrink=0.8)
    if lost.any():
        points_m = connections.loc[lost, ["x_m", "y_m"]].to_numpy().T
        look = {"color": style.COLOURS[5], "markersize": size**0.5 + 1, "mew": 0.7}
        axes.plot(*points_m, "x", label="Dropped or refused", **look)
    maps.mark_paths(axes, deployment)
    maps.mark_sites(axes, deployment)
    maps.map_legend(figure, axes)
    return figure


def delay_cdfs(subject: str, delays: pd.DataFrame) -> Figure | None:
    if delays.empty or not varies(delays["delay_ms"]):
        return None
    figure, (axes,) = style.panels(
        f"Delays of the packets that were not lost\n{subject}", size=style.usual_size()
    )
    # A kind that fills a slice has the same curve, and only the slice's name is shown.
    curves = {
        (whose.startswith(UPLINK), *own["delay_ms"]): (whose, own)
        for whose, own in delays.groupby("flow", sort=False)
    }
    kinds = {way + kind: words for kind, words in FLOWS.items() for way in ("", UPLINK)}
    pooled = "" if delays["flow"].isin(kinds).all() else ", all slices together"
    slices_first = sorted(curves.values(), key=lambda curve: curve[0] in kinds)
    for number, (whose, own) in enumerate(slices_first):
        name = kinds[whose] + pooled if whose in kinds else f"slice {whose.removeprefix(UPLINK)}"
        name += ", uplink" * whose.startswith(UPLINK)
        axes.plot(own["delay_ms"], own["quantile"], label=name, **style.line_style(number))
    style.log_x(axes)
    axes.set(xlabel=label("delay_ms"), ylabel="Share of packets", ylim=(0, 1.01))
    axes.legend()
    return figure


def resource_grid(
    subject: str, grid: pd.DataFrame, scenario: Scenario, uplink: bool = False
) -> Figure | None:
    """The run's last slots, in the cells that served the most users then."""
    grid = grid[grid.get("uplink", pd.Series(False, grid.index)) == uplink]  # Older ones lack it.
    if grid.empty:
        return None
    cells = sorted(grid.groupby("cell")["user"].nunique().nlargest(_CELLS).index)
    slot_ms, subchannels = scenario.slot_us / 1e3, scenario.radio.subchannels
    slots = ((grid["time_s"] - grid["time_s"].min()) * 1e3 / slot_ms).round().astype(int)
    grid, size = grid.assign(slot=slots), (style.usual_size()[0], 1.2 + 1.6 * len(cells))
    who = "sent" if uplink else "was sent to"
    title = f"Who {who} in the last slots, with a colour for each user\n{subject}"
    if not uplink and any(own.max_users > 1 for own in scenario.arrays):
        title += "\n(of several users on a subchannel, only the first)"
    figure, all_axes = style.panels(title, len(cells), 1, size, sharex=True)
    for axes, cell in zip(all_axes, cells, strict=True):
        own = grid[grid["cell"] == cell]
        user = np.full((subchannels, slots.max() + 1), np.nan)
        user[own["subchannel"], own["slot"]] = own["user"].factorize()[0] % len(_SHADES)
        extent = 0.0, user.shape[1] * slot_ms, -0.5, subchannels - 0.5
        look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
        axes.imshow(user, ListedColormap(_SHADES), vmin=0, vmax=len(_SHADES), extent=extent, **look)
        again = own[own["tries"] > 1]
        (dots,) = axes.plot(
            (again["slot"] + 0.5) * slot_ms, again["subchannel"], "k.", markersize=2
        )
        axes.set(title=f"Cell {cell}", ylabel="Subchannel")
        axes.locator_params("y", integer=True)
        axes.grid(False)
    all_axes[-1].set_xlabel(f"Time from {grid['time_s'].min():g} s (ms)")
    unused = "Unused, or the other direction's" if scenario.radio.tdd else "Unused"
    style.legend_below(figure, {"Retransmission": dots, unused: Patch(fc="white", ec="0.5")})
    return figure
