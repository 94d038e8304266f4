"""Figures 2 to 7 of López-Pérez et al. (2014), and Table III as a figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.analytic.two_cells import cell_power_mw
from ....models.channel.path_loss import free_space_at_1m_db
from ....models.support.arrays import Floats
from ....models.units import from_db, thermal_noise_mw, to_db
from ....simulator import load_scenario, run
from ....simulator.world.deployment import Deployment
from ...comparison.execution.workers import Workers
from ...comparison.statistics import estimate
from ...figures.maps import coverage_figure, survey
from ...figures.style import COLOURS, DASHES, panels, plot_cdf
from ..findings import row
from .published import LOADS, SCHEMES, SETTLING_S, TABLE_III

_SUBCARRIERS = 24
_STATIC = {"traffic.holding_s": 1e9, "duration_s": 3.0}
_STEP_S = 0.01
_SETTLED_DB = 0.5


def draw_all(workers: Workers, drops: int) -> tuple[dict[str, Figure], list[dict[str, Any]]]:
    deployment = Deployment(load_scenario("enterprise"))
    traces = workers.map("Figures 4 and 5", _grants, [(scheme,) for scheme in SCHEMES])
    grants = dict(zip(SCHEMES, traces, strict=True))
    tasks = [(users, seed) for users in LOADS for seed in range(drops)]
    totals_dbm = np.reshape(
        workers.map("Figure 6", _total_power_dbm, tasks), (len(LOADS), drops, -1)
    )
    figures = {
        "figure-2": _two_cells(),
        "figure-3": coverage_figure("Figure 3: the office floor", deployment, survey(deployment)),
        "figure-4": _cdfs("Figure 4: transmit power", grants, "power_mw"),
        "figure-5": _cdfs("Figure 5: received interference", grants, "interference_mw"),
        "figure-6": _convergence(totals_dbm),
        "figure-7": _three_neighbours(),
    }
    rows = [
        row(
            f"Time for the mean to settle within {_SETTLED_DB} dB (s), {users} users",
            SETTLING_S,
            time_s,
        )
        for users, time_s in zip(LOADS, _settling_s(totals_dbm.mean(axis=1)), strict=True)
    ]
    return figures, rows


def _two_cells() -> Figure:
    figure, (axes,) = panels("Figure 2: one cell's power in the two-cell example")
    edge_m = np.linspace(5, 15, 101)
    unit_mw = thermal_noise_mw(2.5e6, 9.0) * from_db(free_space_at_1m_db(2.0))
    for colour, sinr_db in zip(COLOURS, (1, 2, 3), strict=False):
        for dashes, share in zip(DASHES, (False, True), strict=False):
            power_mw = cell_power_mw(
                2.0,
                edge_m,
                edges_share=share,
                site_distance_m=40.0,
                sinr=from_db(sinr_db),
                unit_power_at_1m_mw=unit_mw,
            )
            label = f"{sinr_db} dB, edge users on {'one subchannel' if share else 'different ones'}"
            axes.plot(edge_m, to_db(power_mw), dashes, color=colour, label=label)
    axes.set(xlabel="Edge user's distance from its cell (m)", ylabel="Transmit power (dBm)")
    axes.legend()
    return figure


def _grants(scheme: str) -> pd.DataFrame:
    overrides = {"duration_s": 120, "probes.traces": ["grants"]}
    return run("enterprise", scheme, overrides=overrides).traces["grants"]


def _cdfs(title: str, grants: dict[str, pd.DataFrame], column: str) -> Figure:
    figure, (axes,) = panels(f"{title} on a used subcarrier, 8 users a cell")
    for number, (scheme, trace) in enumerate(grants.items()):
        level_dbm = to_db(trace[column].to_numpy() / _SUBCARRIERS)
        # Some curves coincide, so each later one is broken to let the earlier show.
        plot_cdf(axes, level_dbm, trace["share"], label=SCHEMES[scheme], ls=DASHES[number % 4])
    axes.set_xlabel("dBm")
    figure.legend(loc="outside right center")
    return figure


def _total_power_dbm(users: int, seed: int) -> Floats:
    overrides: dict[str, Any] = {
        "traffic.users_per_cell": users,
        "probes.period_s": _STEP_S,
        **_STATIC,
    }
    overrides |= {"cqi.settling_rounds": 0, "probes.traces": ["network"]}
    result = run("enterprise", seed=seed, overrides=overrides)
    power_mw: Floats = result.traces["network"]["power_mw"].to_numpy()
    return to_db(power_mw)


def _settling_s(totals_dbm: Floats) -> Floats:
    """For each load, when the power is last seen away from its final value."""
    away = np.abs(totals_dbm - totals_dbm[..., -1:]) > _SETTLED_DB
    return np.asarray(_STEP_S * (away * np.arange(1, away.shape[-1] + 1)).max(axis=-1))


def _convergence(totals_dbm: Floats) -> Figure:
    drops = totals_dbm.shape[1]
    figure, (axes,) = panels(f"Figure 6: total power under auRAA, mean of {drops} static drops")
    time_s = _STEP_S * np.arange(1, totals_dbm.shape[2] + 1)
    for users, curves in zip(LOADS, totals_dbm, strict=True):
        low, high = np.percentile(curves, [25, 75], axis=0)
        axes.plot(time_s, curves.mean(axis=0), label=f"{users} users a cell")
        axes.fill_between(time_s, low, high, alpha=0.2, linewidth=0)
    axes.set(xlabel="Time (s)", ylabel="Sum over the cells (dBm); bands are quartiles")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _three_neighbours(cells: tuple[int, ...] = (1, 4, 7)) -> Figure:
    result = run("enterprise", overrides={**_STATIC, "probes.traces": ["grants"]})
    grants = result.traces["grants"]
    grants = grants[grants["time_s"] == grants["time_s"].max()]
    figure, (axes,) = panels("Figure 7: three neighbouring cells' power under auRAA")
    floor_dbm = 10 * np.floor(to_db(grants.loc[grants["cell"].isin(cells), "power_mw"].min()) / 10)
    for place, cell in enumerate(cells):
        own = grants[grants["cell"] == cell]
        height_db = to_db(own["power_mw"].to_numpy()) - floor_dbm
        at = own["subchannel"] + 0.27 * (place - 1)
        axes.bar(at, height_db, 0.27, floor_dbm, label=f"cell {cell}")
    axes.set(xlabel="Subchannel", ylabel="Transmit power (dBm)", xticks=range(8))
    figure.legend(loc="outside right center")
    return figure


def table_iii(runs: pd.DataFrame) -> Figure:
    title = "Table III: outage, with the time that users go unserved (95 % intervals)"
    figure, all_axes = panels(title, 1, len(LOADS), (10, 3.6), sharey=True)
    at = np.arange(len(SCHEMES))
    for axes, users in zip(all_axes, LOADS, strict=True):
        groups = runs[runs["users_per_cell"] == users].groupby("scheduler", sort=False)
        for shift, measure, label in (
            (-0.2, "outage_pct", "our outage"),
            (0.2, "unserved_pct", "our unserved time"),
        ):
            mean, ci95 = np.transpose([estimate(group[measure]) for _, group in groups])
            axes.bar(at + shift, mean, 0.4, yerr=ci95, label=label)
        published = [TABLE_III[scheme][users][0] for scheme in SCHEMES]
        axes.plot(at - 0.2, published, "D", color="white", mec="black", label="published outage")
        axes.set_xticks(at, SCHEMES.values(), fontsize=8)
        axes.set(title=f"{users} users a cell")
    all_axes[0].set(ylabel="Share of connections, or of time (%)", ylim=(0, None))
    all_axes[0].legend()
    return figure
