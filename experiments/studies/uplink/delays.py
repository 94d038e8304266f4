"""Packets' delay over TDD patterns, in each direction and under both kinds of access."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....simulator import run
from ...comparison.execution.workers import Workers
from ...comparison.statistics import estimate
from ...figures.labels import label
from ...figures.style import COLOURS, legend_below, panels
from ..findings import row

_FDD = "FDD"
_PATTERNS = _FDD, "DSUUU", "DDSU", "DDDSU", "DDDDDDDSUU"
_FLOW = {"kind": "poisson", "packet_bytes": 500, "packets_per_s": 20}
_LIGHT_LOAD = {
    "layout": {"cells": 3, "site_distance_m": 200},
    "radio": {"standard": "nr", "bandwidth_mhz": 20},
    "traffic": {"flow": [_FLOW, _FLOW | {"uplink": True}], "holding_s": 1e9, "outage_s": 1e9},
    "warmup_s": 0.2,
    "probes.traces": [],
}
_WAYS = {
    "Downlink": ("instant", ""),
    "Uplink, instant access": ("instant", "uplink_"),
    "Uplink, on request": ("request", "uplink_"),
}
_METRICS = "delay_mean_ms", "delay_p95_ms"


def runs(workers: Workers, seeds: range, quick: bool) -> pd.DataFrame:
    tasks = [(pattern, seed, 0.6 if quick else 4) for pattern in _PATTERNS for seed in seeds]
    return pd.DataFrame([own for each in workers.map("TDD patterns", _run, tasks) for own in each])


def _run(pattern: str, seed: int, duration_s: float) -> list[dict[str, Any]]:
    keys = _LIGHT_LOAD | {
        "duration_s": duration_s,
        "radio.tdd": None if pattern == _FDD else pattern,
    }
    summaries = {
        access: run("lte-macro", seed=seed, overrides=keys | {"uplink.access": access}).summary
        for access in ("instant", "request")
    }
    return [
        {"pattern": pattern, "way": way, "seed": seed}
        | {metric: summaries[access][prefix + metric] for metric in _METRICS}
        for way, (access, prefix) in _WAYS.items()
    ]


def rows(found: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        row(f"{pattern}, {way.lower()}: {metric}", None, estimate(own[metric]))
        for (pattern, way), own in found.groupby(["pattern", "way"], sort=False)
        for metric in _METRICS
    ]


def table(found: pd.DataFrame) -> pd.DataFrame:
    means = found.groupby(["pattern", "way"], sort=False)[_METRICS[0]]
    texts = means.agg(lambda own: str(estimate(own))).unstack(sort=False)
    return texts.rename_axis(index="Pattern", columns=None).reset_index()


def figure(found: pd.DataFrame) -> Figure:
    title = "Delay over TDD patterns at a light load, in slots of 0.5 ms\n(95 % intervals)"
    drawn, all_axes = panels(title, 1, 2, (7, 3.8), sharey=True)
    bars, places = {}, np.arange(len(_PATTERNS))
    for axes, metric in zip(all_axes, _METRICS, strict=True):
        for number, (way, own) in enumerate(found.groupby("way", sort=False)):
            each = (estimate(own.loc[own["pattern"] == pattern, metric]) for pattern in _PATTERNS)
            mean, ci95 = zip(*each, strict=True)
            at = places + 0.27 * (number - 1)
            bars[way] = axes.barh(at, mean, 0.25, xerr=ci95, color=COLOURS[number], capsize=2)
        axes.set(xlabel=label(metric), ylim=(len(places) - 0.5, -0.5))
        axes.set_yticks(places, _PATTERNS)
        axes.grid(False, axis="y")
    legend_below(drawn, bars)
    return drawn
