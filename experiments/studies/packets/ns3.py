"""Slot mode against the LTE module of ns-3.44: whole runs, and the values in its own tests."""

import json
import math
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....models.link import standards
from ....models.support.arrays import Floats
from ....models.units import thermal_noise_mw, to_db
from ....simulator import Result, ScenarioWarning, run

_DATA = json.loads(Path(__file__).with_name("ns3_runs.json").read_text(encoding="utf-8"))
RUNS: dict[str, dict[str, Any]] = {case["name"]: case for case in _DATA["runs"]}
_WITH_ERRORS: dict[str, dict[str, Any]] = {case["name"]: case for case in _DATA["with_errors"]}
FADED_RUNS = [name for name, case in _WITH_ERRORS.items() if "doppler_hz" in case]

ADAPTATION_MCS = (
    -1, -1, -1, 0, 0, 2, 2, 2, 4, 4, 6, 6, 8, 8, 10, 12, 12, 14, 14, 16,
    18, 18, 20, 20, 22, 22, 24, 24, 26, 26, 28, 28, 28, 28, 28, 28,
)  # fmt: skip
"""At each whole SNR from −5 to 30 dB, with −1 for not served."""

EQUAL_USERS = (1, 3, 6, 12)
EQUAL_BYTES_PER_S = {
    ("rr", 28): (2196000, 749000, 373000, 185000),
    ("rr", 22): (1383000, 469000, 233000, 113000),
    ("rr", 20): (1191000, 389000, 193000, 97000),
    ("rr", 8): (421000, 137000, 67000, 32000),
    ("pf", 28): (2196000, 732000, 366000, 183000),
    ("pf", 22): (1383000, 461000, 230500, 115250),
    ("pf", 20): (1191000, 397000, 198500, 99250),
    ("pf", 14): (775000, 258333, 129167, 64583),
    ("pf", 8): (421000, 140333, 70167, 35083),
}
"""By scheduler and MCS, what each of so many users at one distance gets."""

_SCHEDULERS = {
    "rr": "round-robin",
    "pf": "proportional-fair(window_s=0.1)",
    "tdmt": "max-rate",
    "fdmt": "max-rate",
}
_GAP_DB = float(to_db(-math.log(5 * 5e-5) / 1.5))
_POWER_DBM = 30 + float(to_db(24 / 25))  # ns-3 leaves the last of its 25 resource blocks unused.
_DRAIN_S = 8
_OWN_ERRORS: dict[str, Any] = {  # ns-3's error model chooses the MCS too, so there is no gap.
    "warmup_s": 0.3,
    "link.gap_db": None,
    "cqi": {"interference": "pilots", "period_ms": 1, "delay_ms": 7, "averaging": 1},
    "slots.combining": "incremental",
}
SETUP: dict[str, Any] = {
    "mode": "slots",
    "layout": {"power_dbm": _POWER_DBM},
    "radio": {"standard": "lte", "resource_blocks": 24, "group_size": 2},
    "link": {"gap_db": _GAP_DB, "outer_loop": False},
    "cqi": {"interference": "pilots", "period_ms": 100},
    "slots.latency_ms": 3,
    "channel": {"loss_at_1m_db": 15.3, "exponent": 3.76, "shadowing_db": 0, "wall_loss_db": 0},
    "traffic": {"users_per_cell": 0, "holding_s": 1e9, "outage_s": 1e9},
    "probes.traces": ["connections", "packets"],
}


class Agreement(NamedTuple):
    theirs: Floats
    ours: Floats
    least: float  # that ours may be, as a multiple of theirs
    most: float
    slack: float = 0.0  # added to both, since some users get nothing

    @property
    def holds(self) -> bool:
        ratio = (self.ours + self.slack) / (self.theirs + self.slack)
        return bool(self.least <= ratio.min() and ratio.max() <= self.most)


def replay(name: str) -> Agreement:
    """ns-3 pads its grants, and its round robin wastes groups. Where that tells, we may gain."""
    case = RUNS[name]
    with tempfile.TemporaryDirectory() as folder:
        traces = _run(case, Path(folder), {}).traces
    if "user_mbps" not in case:
        packets = traces["packets"]
        packets = packets[packets["arrival_s"].between(*case["window_s"])]
        ours_ms = packets["delay_ms"].fillna(np.inf).groupby(packets["cell"]).mean().to_numpy()
        light = name.startswith(("lone", "pkt30", "ftp")) or (name[:5], name[-2:]) == (
            "pkt60",
            "rr",
        )
        return Agreement(np.array(case["cell_delay_ms"]), ours_ms, 0.9 * light, 1.05)
    users = traces["connections"].sort_values("user")
    both = np.array(case["user_mbps"]), users["uncapped_kbps"].to_numpy() / 1e3
    theirs, ours = (np.bincount(users["cell"], mbps).astype(float) for mbps in both)
    if case["scheduler"] == "pf":  # Its rates are those of small blocks, which shifts the shares.
        return Agreement(theirs, ours, 0.9, 1.1)
    if case["scheduler"] == "rr" and 12 % np.bincount(users["cell"]).max():
        return Agreement(theirs, ours, 1.0, 1.25)
    return Agreement(*both, 0.97, 1.03, slack=0.1)


def replay_faded(name: str, seed: int, duration_s: float) -> Agreement:
    """The share of its throughput that a cell keeps under fading.

    The two have other error curves, so each throughput is taken over its own on a still channel.
    ns-3's round robin has only a wideband CQI, and so may differ more.
    """
    case = _WITH_ERRORS[name]
    still = _WITH_ERRORS[f"{case['layout']}_none_{case['scheduler']}"]
    keys = _OWN_ERRORS | {"seed": seed, "duration_s": _OWN_ERRORS["warmup_s"] + duration_s}
    fading = {"channel.fading": True, "channel.doppler_hz": case["doppler_hz"]}
    fading |= {"channel.delay_spread_ns": case["rms_delay_ns"]}
    with tempfile.TemporaryDirectory() as folder:
        faded_mbps, still_mbps = (
            _run(case, Path(folder), keys | own).summary["uncapped_mbps"] for own in (fading, {})
        )
    theirs, ours = np.array([[case["cell_mbps"] / still["cell_mbps"]], [faded_mbps / still_mbps]])
    slack = 0.16 if case["scheduler"] == "rr" else 0.11
    return Agreement(theirs, ours, 1 - slack, 1 + slack)


def _run(case: dict[str, Any], folder: Path, keys: dict[str, Any]) -> Result:
    places = _DATA["layouts"][case["layout"]]
    np.savetxt(folder / "sites.csv", places["cells"], "%g", ",", header="x_m,y_m", comments="")
    users: list[dict[str, Any]] = [{"x_m": x_m, "y_m": y_m} for x_m, y_m in places["users"]]
    duration_s = case["window_s"][1] + _DRAIN_S if "window_s" in case else 5
    for number, times_s in enumerate(
        _arrivals_s(case, len(users), duration_s) if "seed" in case else ()
    ):
        # A byte at each end fixes the trace's start, and keeps it from repeating.
        rows = [(0, 1), *((time_s, case["bytes"]) for time_s in times_s), (3 * duration_s, 1)]
        path = folder / f"{number}.csv"
        np.savetxt(path, rows, ["%.6f", "%d"], ",", header="time_s,bytes", comments="")
        users[number]["flow"] = {"path": path, "offset_s": 0}
    own = {"layout.sites": folder / "sites.csv", "layout.disc_radius_m": 2000}
    overrides = SETUP | own | {"duration_s": duration_s, "traffic.fixed_users": users}
    return run("enterprise", _SCHEDULERS[case["scheduler"]], overrides=overrides | keys)


def _arrivals_s(case: dict[str, Any], users: int, end_s: float) -> list[list[float]]:
    """The very packets that ns-3 was given. They came from Park and Miller's generator."""
    modulus, state, time_s = 2**31 - 1, case["seed"], 0.0
    found: list[list[float]] = [[] for _ in range(users)]
    while time_s < end_s:
        for_the_gap = state * 48271 % modulus
        state = for_the_gap * 48271 % modulus
        time_s -= math.log(for_the_gap / modulus) / (users * case["per_s"])
        found[state * users // modulus].append(time_s)
    return found


def at_snr(snr_db: float, users: int = 1) -> dict[str, Any]:
    """The keys for one cell whose users all have this SNR."""
    loss_db = _POWER_DBM - to_db(thermal_noise_mw(24 * 180e3, 9)) - snr_db
    own = {"channel.loss_at_1m_db": float(loss_db), "channel.exponent": 0}
    own |= {"layout.rows": 1, "layout.columns": 1}
    return SETUP | own | {"traffic.users_per_cell": users, "probes.traces": ["network"]}


def chosen_mcs(snr_db: float) -> int:
    overrides = at_snr(snr_db) | {"duration_s": 0.002}
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):  # of nobody served
        grid = run("enterprise", "round-robin", overrides=overrides).traces["grid"]
    return int(grid["mcs"].iloc[0]) if len(grid) else -1


def equal_bytes_per_s(scheduler: str, mcs: int, users: int) -> float:
    """The SNR is just over the one that gives this MCS."""
    snr_db = to_db(2 ** standards.cqi_table(64).efficiency[mcs // 2] - 1) + _GAP_DB + 0.1
    overrides = at_snr(snr_db, users) | {"duration_s": 0.6}
    summary = run("enterprise", _SCHEDULERS[scheduler], overrides=overrides).summary
    return float(summary["uncapped_mbps"] * 1e6 / 8 / users)
