"""The figures of one run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.units import to_db
from ...simulator.results.result import Result
from ...simulator.world.deployment import Deployment
from .cells import cell_curves, cell_maps, history
from .maps import Coverage, map_panels, mark_sites, paint, survey
from .style import COLOURS, house_style, panels, plot_cdf

# Long traces are thinned, so that drawing takes the same memory after any length of run.
_MAX_ROWS = 40_000


def draw(result: Result) -> dict[str, Figure]:
    """Every figure that the result's traces allow, by name."""
    title = f"{result.scenario.name} with {result.summary['scheduler']}"
    traces, figures = result.traces, {}
    deployment = Deployment(result.scenario)
    coverage = survey(deployment)
    with house_style():
        if "network" in traces:
            figures["over-time"] = _over_time(title, traces["network"], deployment.cells)
        if "users" in traces and len(users := traces.sample("users", _MAX_ROWS)):
            figures["users"] = _users(title, users)
        if "connections" in traces and len(ends := traces.sample("connections", _MAX_ROWS)):
            figures["map"] = _connections(title, ends, deployment, coverage)
        if "cells" in traces:
            cells = history(result)
            figures["cell-curves"] = cell_curves(title, cells)
            figures["cell-maps"] = cell_maps(title, cells, deployment, coverage)
    return figures


def _over_time(title: str, network: pd.DataFrame, cells: int) -> Figure:
    figure, (users, unserved, rate, power) = panels(title, 2, 2, sharex=True)
    time_s = network["time_s"]
    users.plot(time_s, network["offered_users"], color=COLOURS[7], label="wanting service")
    users.plot(time_s, network["users"], color=COLOURS[0], label="connected")
    users.legend()
    unserved.plot(time_s, network["unserved_users"], color=COLOURS[5])
    rate.plot(time_s, network["throughput_mbps"])
    power.plot(time_s, to_db(network["power_mw"].to_numpy() / cells))
    users.set_ylabel("Users")
    unserved.set_ylabel("Unserved users")
    rate.set(xlabel="Time (s)", ylabel="Throughput up to demand (Mbit/s)")
    power.set(xlabel="Time (s)", ylabel="Mean cell power (dBm)")
    for axes in (users, unserved, rate):
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return figure


def _users(title: str, users: pd.DataFrame) -> Figure:
    figure, (sinr, power, rate) = panels(f"{title}: connected users", 1, 3, (10, 3.4), sharey=True)
    plot_cdf(sinr, users["sinr_db"])
    plot_cdf(power, to_db(users["power_mw"].to_numpy()))
    plot_cdf(rate, users["throughput_kbps"])
    sinr.set_xlabel("SINR on its grants (dB)")
    power.set(xlabel="Power spent on it (dBm)", ylabel="")
    rate.set(xlabel="Throughput (kbit/s)", ylabel="")
    return figure


def _connections(
    title: str, connections: pd.DataFrame, deployment: Deployment, coverage: Coverage
) -> Figure:
    figure, (axes,) = map_panels(f"{title}: connections", deployment, 1, 1)
    figure.set_size_inches(*(1.5 * figure.get_size_inches()))
    paint(axes, coverage, coverage.server * 7.0 % 12, cmap="Greys", vmin=-2, vmax=45)
    lost = connections["outcome"].isin(["outage", "blocked", "handover_drop"])
    kept = connections[~lost]
    served_pct = 100 * kept["served_s"] / np.maximum(kept["end_s"] - kept["arrival_s"], 1e-6)
    dots = axes.scatter(kept["x_m"], kept["y_m"], 9, served_pct, vmin=0, vmax=100, cmap="viridis_r")
    figure.colorbar(dots, ax=axes, label="Time with demand met (%)", shrink=0.7)
    if lost.any():
        points_m = connections.loc[lost, ["x_m", "y_m"]].to_numpy().T
        axes.plot(*points_m, "x", color=COLOURS[5], markersize=4, label="dropped or refused")
        figure.legend(loc="outside lower center")
    mark_sites(axes, deployment)
    return figure
