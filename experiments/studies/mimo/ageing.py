"""What speed and the delay of reports cost, with four users on a subchannel and with one."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.channel.fading import doppler_hz
from ....simulator import run
from ...comparison.execution.workers import Workers
from ...comparison.statistics import estimate
from ...figures.style import legend_below, line_style, panels
from ..findings import row

_SEVERAL = "Four users, two layers each"
_ALONE = {  # On old reports, four layers are too bold.
    "One user, four layers": {"mimo": {"max_users": 1, "max_rank": 4}},
    "One user, two layers": {"mimo": {"max_users": 1, "max_rank": 2}},
}
_SCHEMES = {_SEVERAL: {}, **_ALONE}
_USUAL = {"speed_kmh": 3, "delay_ms": 2}
_SWEEPS = {"speed_kmh": (3, 6, 10, 15, 30, 60), "delay_ms": (0, 2, 5, 10, 20, 40)}
_WORDS = {"speed_kmh": "Speed (km/h)", "delay_ms": "Delay of the reports (ms)"}
# A quarter of the preset's band and three of its sites, at the same density of power
_SMALL = {"layout": {"cells": 3, "power_dbm": 37.3}, "radio.bandwidth_mhz": 5, "probes.traces": []}


def runs(workers: Workers, seeds: range, quick: bool) -> pd.DataFrame:
    points = {
        tuple((_USUAL | {swept: value}).values())
        for swept, values in _SWEEPS.items()
        for value in (values[::4] if quick else values)
    }
    cases = product(_SCHEMES, sorted(points | {tuple(_USUAL.values())}), seeds)
    tasks = [(scheme, *point, seed, 0.2 if quick else 0.6) for scheme, point, seed in cases]
    return pd.DataFrame(workers.map("Speed and delay", run_one, tasks))


def run_one(
    scheme: str, speed_kmh: float, delay_ms: float, seed: int, duration_s: float
) -> dict[str, Any]:
    """Users stand still, so that only their fading has the speed."""
    keys = {"duration_s": duration_s, "warmup_s": duration_s / 2, "cqi.delay_ms": delay_ms}
    keys |= {"channel.doppler_hz": doppler_hz(speed_kmh / 3.6, 4)}
    summary = run("nr-urban", seed=seed, overrides=_SMALL | keys | _SCHEMES[scheme]).summary
    head = {"scheme": scheme, "speed_kmh": speed_kmh, "delay_ms": delay_ms, "seed": seed}
    return head | {key: summary[key] for key in ("cell_bps_hz", "edge_bps_hz", "mean_layers")}


def _along(found: pd.DataFrame, swept: str) -> pd.DataFrame:
    """A row for each seed, and a column for each [scheme][value]."""
    (held,) = _USUAL.keys() - {swept}
    own = found[found[held] == _USUAL[held]]
    return own.pivot(index="seed", columns=["scheme", swept], values="cell_bps_hz")


def _gain_pct(by_seed: pd.DataFrame) -> pd.DataFrame:
    """At each value, over the scheme for one user that has the higher mean there."""
    four, two = (by_seed[scheme] for scheme in _ALONE)
    better = pd.DataFrame({value: max(four[value], two[value], key=np.mean) for value in four})
    return 100 * (by_seed[_SEVERAL] / better - 1)


def rows(found: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        row(f"Gain of four users over one, at {swept} = {value:g} (%)", None, estimate(gains))
        for swept in _SWEEPS
        for value, gains in _gain_pct(_along(found, swept)).items()
    ]


def figure(found: pd.DataFrame) -> Figure:
    title = "Old reports on 32 ports, with 95 % intervals"
    drawn, all_axes = panels(title, 2, 2, (8, 5.5), sharex="col", sharey="row")
    lines = {}
    for swept, rates, gain in zip(_SWEEPS, all_axes[:2], all_axes[2:], strict=True):
        by_seed = _along(found, swept)
        for number, scheme in enumerate(_SCHEMES):
            lines[scheme] = _plot(rates, by_seed[scheme], number)
        _plot(gain, _gain_pct(by_seed), len(_SCHEMES))
        gain.axhline(0, color="0.6", linewidth=0.8)
        rates.set_title("Reports 2 ms late" if swept == "speed_kmh" else "At 3 km/h")
        gain.set_xlabel(_WORDS[swept])
    all_axes[0].set(ylabel="A cell's bit/s/Hz", ylim=(0, None))
    all_axes[2].set_ylabel("Gain of four users over the\nbetter scheme for one (%)")
    legend_below(drawn, lines)
    return drawn


def _plot(axes: Any, by_seed: pd.DataFrame, number: int) -> Any:
    mean, ci95 = np.transpose([estimate(by_seed[value]) for value in by_seed])
    style = line_style(number, marked=True)
    return axes.errorbar(by_seed.columns, mean, ci95, elinewidth=0.8, **style).lines[0]
