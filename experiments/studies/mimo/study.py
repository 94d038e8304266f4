"""Many antennas against Sionna, closed forms and 3GPP's figures, and the XR capacity with beams."""

import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ....models.support.arrays import Floats
from ....models.units import to_db
from ....simulator import ScenarioWarning, run
from ...comparison.execution.workers import Workers
from ...comparison.statistics import estimate, jackknife
from .. import by_load
from ..findings import Study, readable, row
from . import ageing, clusters, eigenvalues, theory

_Rows = list[dict[str, Any]]
_FIRST_SEED = 1000  # The defaults were tried on others.
_PEAK_MBPS = 2337  # TS 38.306, Section 4.1.2: four layers of 256QAM on 100 MHz at 30 kHz
_WHOSE = "a cell's", "an edge user's"
_RAYLEIGH = {  # ports, antennas, users
    "MRC of 2 antennas": (1, 2, 1),
    "MRC of 4 antennas": (1, 4, 1),
    "Zero forcing, 4 ports to 4 users": (4, 1, 4),
    "Zero forcing, 8 ports to 4 users": (8, 1, 4),
}
_HOTSPOT = {
    "layout.power_dbm": 24,
    "radio": {"bandwidth_mhz": 20, "noise_figure_db": 7},
    "traffic": {"users_per_cell": 10, "flow": {"kind": "full-buffer", "drop_late": False}},
}
# The companies' mean in TR 37.910 for 32 × 4, and what ITU-R M.2410 requires: (cell, edge) of each
_IMT = {
    "Dense urban": ("nr-urban", {}, (11.04, 0.37), (7.8, 0.225)),
    "Indoor hotspot": ("nr-xr-beams", _HOTSPOT, (10.95, 0.36), (9.0, 0.3)),
}


def conduct(quick: bool, workers: Workers) -> Study:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 12))
    sionna = _against_sionna(workers, seeds, quick)
    refined = _against_all_matrices(workers, seeds, quick)
    closed = [*_closed_forms(seeds), _peak(workers, seeds)]
    calibrated, efficiency = _eigenvalues(workers, seeds, quick), _imt(workers, seeds, quick)
    aged = ageing.runs(workers, seeds, quick)
    loads, times = ([8, 20], (0.1, 0)) if quick else ([8, 12, 16, 20], (2.2, 0.2))
    keys = dict(zip(("duration_s", "warmup_s"), times, strict=True))
    xr = by_load.runs(workers, "nr-xr-beams", by_load.SCHEDULERS, loads, seeds[:6], keys)
    gains, capacity = ageing.rows(aged), by_load.capacity_rows("nr-xr-beams", xr)
    tables = {
        "Against Sionna's cluster channels": readable(sionna).rename(
            columns={"Published": "Sionna"}
        ),
        "A cell's rate over that with a matrix for every link": readable(refined),
        "Against closed forms": readable(closed).rename(columns={"Published": "Expected"}),
        "Against 3GPP R1-165975": readable(calibrated),
        "Beside TR 37.910 and IMT-2020, as a guide": readable(efficiency),
        "Speed and the delay of reports": readable(gains),
        "XR capacity with beams": readable(capacity),
    }
    return Study(
        "mimo",
        pd.DataFrame([*sionna, *refined, *closed, *calibrated, *efficiency, *gains, *capacity]),
        {title: table.loc[:, (table != "").any()] for title, table in tables.items()},
        {"ageing": ageing.figure(aged), "xr-capacity": by_load.capacity_figure("nr-xr-beams", xr)},
        {"ageing": aged, "nr-xr-beams": xr},
    )


def _drop(preset: str, name: str, seed: int, quick: bool, interferers: int | None = None) -> Floats:
    duration_s = 0.02 if quick else 0.1
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):  # of unused keys
        return clusters.users_bps_hz(preset, name, seed, duration_s, matrix_interferers=interferers)


def _against_sionna(workers: Workers, seeds: range, quick: bool) -> _Rows:
    rows = []
    for preset, name in product(clusters.POWER_DBM, list(clusters.CASES)[:: 3 if quick else 1]):
        tasks = [(preset, name, seed, quick) for seed in seeds]
        drops, theirs = workers.map(f"{preset}, {name}", _drop, tasks), clusters.CASES[name]
        each = zip(
            _WHOSE,
            getattr(theirs, preset),
            (clusters.cell_bps_hz, clusters.edge_bps_hz),
            strict=True,
        )
        rows += [
            row(f"{preset}, {name}: {whose} bit/s/Hz", published, jackknife(drops, statistic))
            for whose, published, statistic in each
        ]
    return rows


def _against_all_matrices(workers: Workers, seeds: range, quick: bool) -> _Rows:
    rows, counts = [], {0: "no", 3: "3", None: "the default", 20: "all"}
    for name in ("1 × 2, IRC", "4 × 4", "8 × 1, 4 users", "32 × 4, 4 users")[: 1 if quick else 4]:
        tasks = [("uma", name, seed, quick, count) for count, seed in product(counts, seeds)]
        means = [drop.mean() for drop in workers.map(f"Interferers, {name}", _drop, tasks)]
        *fewer, exact = np.reshape(means, (len(counts), -1))
        rows += [
            row(f"{name}, with {count} interferers as matrices", None, estimate(own / exact))
            for count, own in zip(counts.values(), fewer, strict=False)
        ]
    return rows


def _closed_forms(seeds: range) -> _Rows:
    rows = []
    for name, (ports, antennas, users) in _RAYLEIGH.items():
        law = stats.gamma(antennas * ports - users + 1)
        sinrs = np.array([theory.relative_sinrs(ports, antennas, users, 20_000, s) for s in seeds])
        mean_db, low_db = to_db(sinrs.mean(axis=1)), to_db(np.percentile(sinrs, 1, axis=1))
        rows += [
            row(f"{name}: mean gain (dB)", round(to_db(law.mean()), 2), estimate(mean_db)),
            row(f"{name}: 1st percentile (dB)", round(to_db(law.ppf(0.01)), 2), estimate(low_db)),
        ]
    return rows


def peak_mbps(seed: int) -> float:
    """One user under the only cell."""
    keys = {
        "duration_s": 0.1,
        "layout": {"columns": 1, "rows": 1},
        "mimo": {"max_rank": 4, "max_users": 1},
        "traffic": {"users_per_cell": 0, "fixed_users": [{"x_m": 12, "y_m": 15}]},
        "traffic.flow": {"kind": "full-buffer", "drop_late": False},
    }
    return float(run("nr-xr-beams", seed=seed, overrides=keys).summary["uncapped_mbps"])


def _peak(workers: Workers, seeds: range) -> dict[str, Any]:
    rates_mbps = workers.map("The peak rate", peak_mbps, [(seed,) for seed in seeds])
    return row("One near user, and TS 38.306's peak (Mbit/s)", _PEAK_MBPS, estimate(rates_mbps))


def _eigenvalues(workers: Workers, seeds: range, quick: bool) -> _Rows:
    rows, drops = [], 3 if quick else 20
    for preset, published in eigenvalues.PUBLISHED_DB.items():
        tasks = [(preset, range(drops * seed, drops * (seed + 1))) for seed in seeds]
        batches = workers.map(f"Eigenvalues of {preset}", eigenvalues.ratios_db, tasks)
        rows += [
            row(
                f"{preset}: ratio of the eigenvalues, {percentile}th percentile (dB)",
                theirs,
                estimate([np.percentile(batch, percentile) for batch in batches]),
            )
            for percentile, theirs in zip(eigenvalues.PERCENTILES, published, strict=True)
        ]
    return rows


def _efficiencies(preset: str, keys: dict[str, Any], seed: int) -> tuple[float, float]:
    summary = run(preset, seed=seed, overrides=keys | {"probes.traces": []}).summary
    return summary["cell_bps_hz"], summary["edge_bps_hz"]


def _imt(workers: Workers, seeds: range, quick: bool) -> _Rows:
    rows, times = [], {"duration_s": 0.05 if quick else 0.5, "warmup_s": 0.02 if quick else 0.2}
    for name, (preset, keys, companies, required) in _IMT.items():
        found = workers.map(name, _efficiencies, [(preset, keys | times, seed) for seed in seeds])
        each = zip(_WHOSE, companies, required, np.transpose(found), strict=True)
        rows += [
            row(f"{name}: {whose} bit/s/Hz; IMT-2020 requires {least:g}", theirs, estimate(ours))
            for whose, theirs, least, ours in each
        ]
    return rows
