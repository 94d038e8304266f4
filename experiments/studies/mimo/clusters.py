"""Shannon rates of users drawn at random, against those on Sionna 2.2.0's cluster channels.

The reference is eight drops of 210 users in 21 cells at 3.5 GHz, of whom 80 % are behind a wall
of 20 dB. Its channels stand still and are known exactly, and every link is a matrix.
benchmarks/sionna_clusters.py works it out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....models.support.arrays import Floats
from ....models.units import from_db
from ....schedulers import Slot, SlotPlan
from ....simulator import run

_BLOCKS, _REFERENCE_BLOCKS, _USERS_PER_CELL = 8, 106, 10
_MOST_BITS = 7.4  # of 256QAM
_SETTLED_S = 0.02  # By then the reports know the other cells' load.
POWER_DBM = {"uma": 49, "umi": 44}


class Case(NamedTuple):
    panel: tuple[int, int, int]  # rows, columns and polarisations
    user_antennas: int
    max_rank: int
    max_users: int
    receiver: str
    uma: tuple[float, float]  # Sionna's bit/s/Hz of a cell, and of the user at the 5th percentile
    umi: tuple[float, float]


CASES = {
    "1 × 1": Case((1, 1, 1), 1, 1, 1, "mrc", (2.08, 0.023), (2.17, 0.034)),
    "1 × 2, MRC": Case((1, 1, 1), 2, 1, 1, "mrc", (2.86, 0.057), (2.95, 0.069)),
    "1 × 2, IRC": Case((1, 1, 1), 2, 1, 1, "irc", (3.50, 0.063), (3.72, 0.086)),
    "4 × 2": Case((1, 2, 2), 2, 2, 1, "irc", (5.67, 0.140), (5.97, 0.172)),
    "4 × 4": Case((1, 2, 2), 4, 4, 1, "irc", (8.67, 0.205), (9.26, 0.286)),
    "32 × 4": Case((2, 8, 2), 4, 4, 1, "irc", (15.22, 0.498), (15.16, 0.562)),
    "8 × 1, 4 users": Case((1, 4, 2), 1, 1, 4, "mrc", (9.13, 0.135), (9.24, 0.169)),
    "16 × 1, 4 users": Case((1, 8, 2), 1, 1, 4, "mrc", (12.70, 0.275), (12.94, 0.319)),
    "32 × 1, 4 users": Case((2, 8, 2), 1, 1, 4, "mrc", (14.21, 0.348), (13.85, 0.353)),
    "32 × 4, 4 users": Case((2, 8, 2), 4, 2, 4, "irc", (28.44, 0.687), (28.49, 0.809)),
}


def users_bps_hz(preset: str, name: str, seed: int, duration_s: float, **mimo: Any) -> Floats:
    """Each one's mean over the resources that it got, times its fair share of them."""
    case = CASES[name]
    keys = _scenario(preset, case, mimo) | {"duration_s": _SETTLED_S + duration_s}
    sent = run(preset, _at_random, seed=seed, overrides=keys).traces["transmissions"]
    sent = sent[sent["time_s"] >= _SETTLED_S]
    sent = sent.assign(bits=bits(from_db(sent["sinr_db"].to_numpy())))
    by_resource = sent.groupby(["cell", "user", "time_s", "subchannel"])["bits"].sum()
    own = by_resource.groupby(["cell", "user"]).mean()
    share = (case.max_users / own.groupby("cell").transform("size")).clip(upper=1)
    return np.asarray(own * share)


def bits(sinr: Floats) -> Floats:
    return np.asarray(np.minimum(np.log2(1 + sinr), _MOST_BITS))


def cell_bps_hz(drops: list[Floats]) -> float:
    return float(_USERS_PER_CELL * np.concatenate(drops).mean())


def edge_bps_hz(drops: list[Floats]) -> float:
    return float(np.percentile(np.concatenate(drops), 5))


def _at_random(slot: Slot) -> SlotPlan:
    return SlotPlan(slot.rng.random(slot.user.shape), mcs=0)


def _scenario(preset: str, case: Case, mimo: dict[str, Any]) -> dict[str, Any]:
    """The reference loses 3 dB between the polarisations, which our gains leave out."""
    power_dbm = POWER_DBM[preset] - 3 + 10 * math.log10(_BLOCKS / _REFERENCE_BLOCKS)
    panel = dict(zip(("rows", "columns", "polarisations"), case.panel, strict=True))
    limits = {key: getattr(case, key) for key in Case._fields[1:5]}
    return {
        "mode": "slots",
        "layout": {"cells": 7, "power_dbm": power_dbm},
        "antenna": {"elements": 1, "tilt_deg": 10},
        "mimo": panel | limits | {"row_spacing": 0.8, "max_overlap": 1} | mimo,
        "radio": {"standard": "lte", "carrier_ghz": 3.5, "resource_blocks": _BLOCKS},
        "radio.group_size": 1,
        "channel": {"angular_spread": True, "outer_wall_db": 20, "floors": 1, "fading": True},
        "channel.doppler_hz": 0,
        "channel.delay_spread_ns": 3000,  # so that the few resource blocks are independent
        "cqi": {"period_ms": 10, "delay_ms": 0, "averaging": 1},
        "slots.max_retransmissions": 0,
        "traffic": {"arrivals": "replacement", "holding_s": 1e9, "outage_s": 1e9},
        "traffic.users_per_cell": _USERS_PER_CELL,
        "probes.traces": ["transmissions"],
    }
