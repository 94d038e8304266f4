"""Slot mode against ns-3, theory and fluid mode, and the slot schedulers side by side."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....simulator import ScenarioWarning
from ...comparison.execution.workers import Workers
from ...comparison.statistics import estimate
from ...figures.style import COLOURS, log_x, log_y, panels
from .. import by_load
from ..by_load import SCHEDULERS
from ..femto.published import SCHEMES, TABLE_III
from ..findings import Study, readable, row
from . import ns3, theory

_FIRST_SEED = 1000  # The presets' loads were chosen on others.
_Rows = list[dict[str, Any]]


class _Check(NamedTuple):
    item: str
    measure: Callable[[Any, int, float], tuple[float, float]]
    values: tuple[Any, ...]
    duration_s: float


_CHECKS = (
    _Check("M/D/1 at load {}: mean delay (ms)", theory.md1_delay_ms, (0.3, 0.6, 0.85), 200),
    _Check(
        "Processor sharing at load {}: a file's time (ms)", theory.file_time_ms, (0.3, 0.6), 400
    ),
    _Check(
        "HARQ at {} dB under the threshold: share of the rate", theory.harq_share, (1, 4, 7), 10
    ),
    _Check(
        "The same with incremental redundancy, at {} dB",
        partial(theory.harq_share, combining="incremental"),
        (4, 7),
        10,
    ),
    _Check("Proportional fair's gain with {} users", theory.diversity_gain, (2, 8), 30),
    _Check(
        "First transmissions that fail on {} (%)",
        theory.outer_loop_errors_pct,
        ("lte-macro", "nr-xr"),
        4,
    ),
    _Check("Slots over fluid, with outer_loop = {}", theory.against_fluid, (False, True), 2),
    _Check("Default step over one slot, at {} Hz", theory.against_each_slot, (2, 5.6, 10), 3),
    _Check(
        "Default samples over one a resource block, at {} ns",
        theory.against_each_block,
        (26, 40, 363),
        3,
    ),
)


def conduct(quick: bool, workers: Workers) -> Study:
    seeds, shorter = range(_FIRST_SEED, _FIRST_SEED + (3 if quick else 8)), 0.2 if quick else 1.0
    names = [
        name for name in ns3.RUNS if not quick or name.startswith(("sat_3", "pkt30_3", "ftp50_3"))
    ]
    replays = dict(
        zip(names, workers.map("ns-3's runs", ns3.replay, [(n,) for n in names]), strict=True)
    )
    peer, closed = _against_ns3(replays), _against_theory(workers, seeds, shorter)
    faded = _against_ns3_with_fading(workers, seeds, shorter)
    full = by_load.runs(
        workers, "lte-full-buffer", SCHEDULERS[:3], [10], seeds, {"duration_s": 10 * shorter}
    )
    mixed = by_load.runs(
        workers, "lte-mixed", SCHEDULERS, [20], seeds, {"duration_s": 20 * shorter}
    )
    loads = range(4, 13, 4) if quick else range(2, 13, 2)
    xr = by_load.runs(workers, "nr-xr", SCHEDULERS, list(loads), seeds, {"duration_s": 5 * shorter})
    in_slots = {"duration_s": 200 * shorter**2, "mode": "slots"}
    femto = by_load.runs(workers, "enterprise", tuple(SCHEMES), [8], seeds, in_slots)
    side_by_side = [
        *_full_buffer_rows(full),
        *_mixed_rows(mixed),
        *by_load.capacity_rows("nr-xr", xr),
    ]
    order = _femto_rows(femto)
    return Study(
        "packets",
        pd.DataFrame([*peer, *faded, *closed, *side_by_side, *order]),
        {
            "Against ns-3.44": readable(peer),
            "Against ns-3.44 with fading: throughput over that without": readable(faded),
            "Against theory and fluid mode": readable(closed).rename(
                columns={"Published": "Expected"}
            ),
            "Slot schedulers": readable(side_by_side).drop(columns="Published"),
            "The femtocell study in slots, at 8 users a cell": readable(order),
        },
        {"ns-3": _ns3_figure(replays), "xr-capacity": by_load.capacity_figure("nr-xr", xr)},
        {"lte-full-buffer": full, "lte-mixed": mixed, "nr-xr": xr, "femto-in-slots": femto},
    )


def _against_ns3(replays: dict[str, ns3.Agreement]) -> _Rows:
    same_mcs = [ns3.chosen_mcs(snr_db) == mcs for snr_db, mcs in enumerate(ns3.ADAPTATION_MCS, -5)]
    errors_pct = [
        100 * abs(ns3.equal_bytes_per_s(*case, users) / theirs - 1)
        for case, rates in ns3.EQUAL_BYTES_PER_S.items()
        for users, theirs in zip(ns3.EQUAL_USERS, rates, strict=True)
    ]
    return [
        row("Runs that agree", len(replays), sum(each.holds for each in replays.values())),
        row("SNRs at which the MCS is the same", len(same_mcs), sum(same_mcs)),
        row(
            f"Largest error in {len(errors_pct)} throughputs at one distance (%)",
            None,
            max(errors_pct),
        ),
    ]


def _against_ns3_with_fading(workers: Workers, seeds: range, shorter: float) -> _Rows:
    tasks = [(name, seed, 10 * shorter) for name in ns3.FADED_RUNS for seed in seeds]
    found = workers.map("ns-3's runs with fading", ns3.replay_faded, tasks)
    shares = np.reshape([each[:2] for each in found], (len(ns3.FADED_RUNS), len(seeds), 2))
    return [
        row(name, round(float(own[0, 0]), 3), estimate(own[:, 1]))
        for name, own in zip(ns3.FADED_RUNS, shares, strict=True)
    ]


def _against_theory(workers: Workers, seeds: range, shorter: float) -> _Rows:
    cases = [(check, value) for check in _CHECKS for value in check.values]
    tasks = [
        (c.measure, value, seed, c.duration_s * shorter) for c, value in cases for seed in seeds
    ]
    found = np.reshape(workers.map("Theory", _measure, tasks), (len(cases), len(seeds), 2))
    return [
        row(check.item.format(value), float(f"{own[0, 0]:.4g}"), estimate(own[:, 1]))
        for (check, value), own in zip(cases, found, strict=True)
    ]


def _measure(measure: Callable[..., tuple[float, float]], *arguments: Any) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):  # of unused keys
        return measure(*arguments)


def _by_scheduler(preset: str, runs: pd.DataFrame, measures: dict[str, str]) -> _Rows:
    return [
        row(f"{preset}, {scheduler}: {what}", None, estimate(own[measure]))
        for measure, what in (measures | {"starved_pct": "starved users (%)"}).items()
        for scheduler, own in runs.groupby("scheduler", sort=False)
    ]


def _full_buffer_rows(full: pd.DataFrame) -> _Rows:
    measures = {"cell_bps_hz": "a cell's bit/s/Hz", "edge_bps_hz": "an edge user's bit/s/Hz"}
    return _by_scheduler(
        "lte-full-buffer", full, measures | {"geomean_kbps": "geometric mean (kbit/s)"}
    )


def _mixed_rows(mixed: pd.DataFrame) -> _Rows:
    late = mixed.pivot(index="seed", columns="scheduler", values="late_pct")
    measures = {"late_pct": "late packets (%)", "perceived_mbps": "files' rate (Mbit/s)"}
    return [
        *_by_scheduler("lte-mixed", mixed, measures),
        row(
            "lte-mixed, paired: m-lwdf's late packets over proportional-fair's",
            None,
            estimate(late["m-lwdf"] / late["proportional-fair"]),
        ),
    ]


def _femto_rows(femto: pd.DataFrame) -> _Rows:
    each = femto.pivot(index="seed", columns="scheduler")
    return [
        *(
            row(f"{name}: outage (%)", TABLE_III[s][8][0], estimate(each["outage_pct"][s]))
            for s, name in SCHEMES.items()
        ),
        *(
            row(
                f"coRAA less auRAA, paired: {what} (%)",
                None,
                estimate(each[key]["coraa"] - each[key]["auraa"]),
            )
            for key, what in (("outage_pct", "outage"), ("unserved_pct", "unserved time"))
        ),
    ]


def _ns3_figure(replays: dict[str, ns3.Agreement]) -> Figure:
    figure, all_axes = panels("rrmsim against ns-3, on the same users and packets", 1, 2, (8, 4))
    for axes, saturated, what in zip(
        all_axes, (True, False), ("Throughput (Mbit/s)", "A cell's mean delay (ms)"), strict=True
    ):
        for wasteful, marker, label in (
            (False, "o", "comparable runs"),
            (True, "x", "ns-3 leaves room unused"),
        ):
            own = [
                a
                for name, a in replays.items()
                if name.startswith("sat") == saturated and (a.least in (0, 1)) == wasteful
            ]
            if own:
                theirs, ours = np.hstack([each[:2] for each in own])
                axes.plot(theirs, ours, marker, color=COLOURS[wasteful], markersize=4, label=label)
        if not saturated:
            log_y(axes)
            log_x(axes)
        axes.axline((1, 1), (10, 10), color="0.6", linewidth=0.8, zorder=0)
        axes.set(title=what, xlabel="ns-3", ylabel="rrmsim")
        axes.legend()
    return figure
