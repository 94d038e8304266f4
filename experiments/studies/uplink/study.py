"""Both directions against closed forms and WINNER+, then power control and TDD's delays."""

from typing import Any

import numpy as np
import pandas as pd

from ...comparison.execution.workers import Workers
from ..findings import Study, readable, row
from . import calibration, delays, power_control, theory

_FIRST_SEED = 1000  # The presets' choices were made on others.
_MAX_POWER_DBM = 23
_INDOOR_DROPS_FACTOR = 10  # times as many drops indoors, where each has only 20 users


def conduct(quick: bool, workers: Workers) -> Study:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 8))
    exact, users = [*_powers(), *_shares(), *_waits()], _drops(workers, seeds, quick)
    calibrated = calibration.rows(users)
    trade, waits = power_control.runs(workers, seeds, quick), delays.runs(workers, seeds, quick)
    tables = {
        "Against closed forms": readable(exact).rename(columns={"Published": "Expected"}),
        "Against WINNER+'s calibration": readable(calibrated),
        "Power control": power_control.table(trade),
        "Mean delay over TDD patterns (ms)": delays.table(waits),
    }
    figures = {
        "calibration": calibration.figure(users),
        "power-control": power_control.figure(trade),
        "tdd-delays": delays.figure(waits),
    }
    rows = pd.DataFrame([*exact, *calibrated, *power_control.rows(trade), *delays.rows(waits)])
    data = {"calibration": users, "power-control": trade, "tdd-delays": waits}
    return Study("uplink", rows, tables, figures, data)


def _drops(workers: Workers, seeds: range, quick: bool) -> pd.DataFrame:
    """Users' rates in a trace are over the whole run, so there is no warm-up."""
    keys, found = {"warmup_s": 0, "duration_s": 0.2 if quick else 2.5}, []
    for preset in calibration.PRESETS:
        count = len(seeds) * (_INDOOR_DROPS_FACTOR if preset == "itu-inh" else 1)
        tasks = [(preset, seeds.start + n, keys) for n in range(count)]
        found += workers.map(preset, calibration.drop, tasks)
    return pd.concat(found, ignore_index=True)


def _powers() -> list[dict[str, Any]]:
    blocks = theory.powers(_FIRST_SEED, {"uplink.max_power_dbm": _MAX_POWER_DBM})
    error_db = (blocks["dbm"] - np.minimum(blocks["formula_dbm"], _MAX_POWER_DBM)).abs().max()
    return [row(f"Power of {len(blocks):,} blocks: the largest error (dB)", 0, error_db)]


def _shares() -> list[dict[str, Any]]:
    return [
        row(f"{pattern}: the {way}'s rate over that in FDD", round(expected, 4), ours)
        for pattern in ("DDDSU", "DSUUU", "DDDDDDDSUU")
        for way, expected, ours in zip(
            ("downlink", "uplink"), *theory.tdd_shares(pattern), strict=True
        )
    ]


def _waits() -> list[dict[str, Any]]:
    rows = []
    for pattern in (None, "DDDSU"):
        keys = {"radio.tdd": pattern, "radio.group_size": 1, "uplink.first_grant_bytes": 20}
        for uplink, own in theory.lone_packets(keys, 400).groupby("uplink"):
            way = "uplink" if uplink else "downlink"
            what = f"{pattern or 'FDD'}: a lone {way} packet's mean delay (ms)"
            rows.append(row(what, round(own["expected_ms"].mean(), 3), own["delay_ms"].mean()))
    return rows
