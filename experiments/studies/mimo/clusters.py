"""Shannon rates of users drawn at random, against those on Sionna 2.2.0's cluster channels.

The reference is three drops of 210 users in 21 cells at 3.5 GHz, of whom 80 % are behind a wall
of 20 dB. Its channels stand still and are known exactly, and every link is a matrix.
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
    "1 × 1": Case((1, 1, 1), 1, 1, 1, "mrc", (2.015, 0.0233), (2.21, 0.039)),
    "1 × 2, MRC": Case((1, 1, 1), 2, 1, 1, "mrc", (2.736, 0.0476), (3.00, 0.082)),
    "1 × 2, IRC": Case((1, 1, 1), 2, 1, 1, "irc", (3.317, 0.0488), (3.78, 0.104)),
    "4 × 2": Case((1, 2, 2), 2, 2, 1, "irc", (5.505, 0.1297), (6.09, 0.198)),
    "4 × 4": Case((1, 2, 2), 4, 4, 1, "irc", (8.436, 0.1897), (9.34, 0.314)),
    "32 × 4": Case((2, 8, 2), 4, 4, 1, "irc", (14.634, 0.4837), (15.39, 0.614)),
    "8 × 1, 4 users": Case((1, 4, 2), 1, 1, 4, "mrc", (8.905, 0.1363), (9.58, 0.197)),
    "16 × 1, 4 users": Case((1, 8, 2), 1, 1, 4, "mrc", (12.265, 0.2523), (13.43, 0.388)),
    "32 × 1, 4 users": Case((2, 8, 2), 1, 1, 4, "mrc", (13.756, 0.3418), (14.35, 0.423)),
    "32 × 4, 4 users": Case((2, 8, 2), 4, 2, 4, "irc", (27.63, 0.6881), (28.70, 0.879)),
}


def users_bps_hz(preset: str, name: str, seed: int, duration_s: float, **mimo: Any) -> Floats:
    """Each one's mean over the resources that it got, times its fair share of them."""
    case = CASES[name]
    keys = _scenario(preset, case, mimo) | {"duration_s": _SETTLED_S + duration_s}
    sent = run(preset, _at_random, seed=seed, overrides=keys).traces["transmissions"]
    sent = sent[sent["time_s"] >= _SETTLED_S]
    bits = np.log2(1 + from_db(sent["sinr_db"])).clip(upper=_MOST_BITS)
    by_resource = bits.groupby(
        [sent[key] for key in ("cell", "user", "time_s", "subchannel")]
    ).sum()
    own = by_resource.groupby(["cell", "user"]).mean()
    share = (case.max_users / own.groupby("cell").transform("size")).clip(upper=1)
    return np.asarray(own * share)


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
