"""Isolation between slices: what one slice keeps as another's load grows, on `nr-slices`.

One cell alone shows the scheduling. Nine cells add the interference that the load causes.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...simulator import Result, Scenario, load_scenario, run
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate
from ..figures.style import legend_below, line_style, log_x, panels, wrapped
from .findings import Study, row

_SLICED = "slices"
_SCHEMES = {_SLICED: None, "no slices, m-lwdf": "m-lwdf", "no slices, PF": "proportional-fair"}
_NETWORKS = {"one cell": {"cells": 1, "sectors": 1, "wrap": False}, "nine cells": {}}
_WORDS = {
    "delay_mean_ms": "Mean delay of low-latency packets (ms)",
    "late_pct": "Late low-latency packets (%)",
    "perceived_mbps": "Throughput of broadband files (Mbit/s)",
}


class _Growth(NamedTuple):
    key: str  # of the slice's class of users or of its flow, which the load multiplies
    loads: tuple[int, ...]  # The first is the preset's.
    watched: tuple[str, ...]  # of the other slice. The first is drawn.


_GROWING = {
    "broadband": _Growth("bulk", (1, 2, 4, 8, 16), ("delay_mean_ms", "late_pct")),
    "low_latency": _Growth("packet_bytes", (1, 4, 16, 32, 64), ("perceived_mbps",)),
}


def conduct(quick: bool, workers: Workers) -> Study:
    seeds, duration_s = (range(2), 0.3) if quick else (range(8), 2.0)
    tasks = [
        (growing, network, scheme, load, seed, duration_s)
        for growing, growth in _GROWING.items()
        for network, scheme, seed in itertools.product(_NETWORKS, _SCHEMES, seeds)
        for load in (growth.loads[::4] if quick else growth.loads)
    ]
    runs = pd.DataFrame(workers.map("Loads of slices", _run, tasks))
    rows, tables = [], {}
    for growing, growth in _GROWING.items():
        for metric in growth.watched:
            of = {network: _by_seed(runs, growing, network, metric) for network in _NETWORKS}
            rows += _rows(f"{growing} grows, {metric}", of)
            tables[f"{_WORDS[metric]}, as the load of {growing} grows"] = _table(of)
    return Study("slices", pd.DataFrame(rows), tables, {"isolation": _draw(runs)}, {"runs": runs})


def _run(
    growing: str, network: str, scheme: str, load: int, seed: int, duration_s: float
) -> dict[str, Any]:
    """Broadband grows by more users at the same places, and low-latency by larger packets."""
    keys = load_scenario("nr-slices").model_dump()
    classes = {kind["flow"]["slice"]: kind for kind in keys["traffic"]["classes"]}
    urgent = 1 + list(classes).index("low_latency")  # after traffic.flow
    key, grown = _GROWING[growing].key, classes[growing]
    (grown if key in grown else grown["flow"])[key] *= load
    if scheme != _SLICED:
        keys["slices"] = {}
        for kind in classes.values():
            kind["flow"]["slice"] = None
    keys["layout"] |= _NETWORKS[network]
    keys |= {"duration_s": duration_s, "seed": seed, "probes": {"traces": ["packets"]}}
    # Loaded as stored results are, so that defaults do not count as keys without effect.
    result = run(load_scenario(Scenario(**keys)), _SCHEMES[scheme])
    head = {"growing": growing, "network": network, "scheme": scheme, "load": load, "seed": seed}
    return head | _delays(result, urgent) | {"perceived_mbps": result.summary["perceived_mbps"]}


def _delays(result: Result, flow_index: int) -> dict[str, float]:
    """From the trace, since without slices the summary would mix these with the sensors'."""
    budget_ms = result.scenario.traffic.flows[flow_index].budget_ms or np.inf
    packets, last_s = result.traces["packets"], result.scenario.duration_s - budget_ms / 1e3
    own = packets[(packets["flow_index"] == flow_index) & (packets["arrival_s"] < last_s)]
    return {
        "delay_mean_ms": own["delay_ms"].mean(),
        "late_pct": 100 * (~(own["delay_ms"] <= budget_ms)).mean(),
    }


def _by_seed(runs: pd.DataFrame, growing: str, network: str, metric: str) -> pd.DataFrame:
    """A row for each seed, and a column for each [scheme][load]."""
    own = runs[(runs["growing"] == growing) & (runs["network"] == network)]
    return own.pivot(index="seed", columns=["scheme", "load"], values=metric).astype(float)


def _rows(what: str, of: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    rows = []
    for (network, runs), scheme in itertools.product(of.items(), _SCHEMES):
        own, item = runs[scheme], f"{what}, {network}, {scheme}"
        rows += [row(f"{item}: at {load} times", None, estimate(own[load])) for load in own]
        change = estimate(own.iloc[:, -1] - own.iloc[:, 0])
        rows.append(row(f"{item}: change from the least load to the most", None, change))
    return rows


def _table(of: dict[str, pd.DataFrame]) -> pd.DataFrame:
    lines = []
    for (network, runs), scheme in itertools.product(of.items(), _SCHEMES):
        own, sliced = runs[scheme], runs[_SLICED]
        least, most = own.columns[[0, -1]]
        from_slices = f"{estimate(own[most] - sliced[most]):.2f}" * (scheme != _SLICED)
        lines.append(
            {
                "Network": network,
                "Scheme": scheme,
                "At the preset's load": f"{estimate(own[least]):.2f}",
                f"At {most} times": f"{estimate(own[most]):.2f}",
                "Change": f"{estimate(own[most] - own[least]):.2f}",
                "Difference from slices there": from_slices,
            }
        )
    return pd.DataFrame(lines)


def _draw(runs: pd.DataFrame) -> Figure:
    figure, all_axes = panels("What one slice keeps as another's load grows", 2, 2)
    lines = {}
    for axes, (growing, network) in zip(
        all_axes, itertools.product(_GROWING, _NETWORKS), strict=True
    ):
        metric = _GROWING[growing].watched[0]
        by_seed = _by_seed(runs, growing, network, metric)
        for number, scheme in enumerate(_SCHEMES):
            own, style = by_seed[scheme], line_style(number, marked=True)
            mean, ci95 = zip(*(estimate(own[load]) for load in own), strict=True)
            lines[scheme] = axes.errorbar(own.columns, mean, ci95, elinewidth=0.8, **style).lines[0]
        log_x(axes)
        load = f"Load of {growing.replace('_', '-')}, over the preset's"
        axes.set(title=network.capitalize(), xlabel=load, ylabel=wrapped(_WORDS[metric], 2.0))
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    legend_below(figure, lines)
    return figure
