"""What each slot of the TDD pattern means for one direction. Without TDD, it has one slot."""

import math

import numpy as np

from .....models.link.duplex import reply_slots
from .....models.support.arrays import Records
from ....scenario.schema import Scenario

_FIELDS = (
    "symbols",  # 0 where it is the other direction's
    "turns",  # the slots with as many that come before it in the pattern,
    "all_turns",  # and in all of it
    "gap",  # since the direction's last slot
    # The slots until the cell can use what is sent in this one:
    "round_trip",  # a block, which it may then repeat
    "after_request",
    "after_bsr",
)
SLOT = np.dtype([(name, np.int64) for name in _FIELDS])
_USUAL_SLOTS = 4  # for each step of signalling


def in_slots(time_ms: float | None, scenario: Scenario, usual: int = _USUAL_SLOTS) -> int:
    return usual if time_ms is None else math.ceil(round(1e3 * time_ms / scenario.slot_us, 9))


def round_trip(scenario: Scenario) -> int:
    """In slots, without the waits of TDD."""
    return in_slots(scenario.slots.round_trip_ms, scenario, 2 * _USUAL_SLOTS) or 1


def make_pattern(scenario: Scenario, uplink: bool) -> Records:
    """[slot] SLOT. An answer is ready after half of the round trip."""
    own, other, keys = scenario.symbols(uplink), scenario.symbols(not uplink), scenario.uplink
    pattern, alike, trip = np.zeros(len(own), SLOT), own[:, None] == own, round_trip(scenario)
    pattern["symbols"], used = own, np.flatnonzero(own)
    pattern["turns"], pattern["all_turns"] = np.tril(alike, -1).sum(axis=1), alike.sum(axis=1)
    pattern["gap"][used] = np.diff(used, prepend=used[-1] - len(own))
    pattern["round_trip"] = reply_slots(other, trip // 2, trip - trip // 2)
    delays_ms = keys.request_delay_ms, keys.report_delay_ms, keys.grant_delay_ms
    request, report, grant = (in_slots(ms, scenario) for ms in delays_ms)
    pattern["after_request"] = reply_slots(other, request, grant)
    pattern["after_bsr"] = reply_slots(other, report, grant).clip(1)
    return pattern


def signalling_slots(scenario: Scenario, pattern: Records) -> int:
    """More than any request or buffer report of the uplink takes; 0 if it needs none."""
    longest = max(pattern["after_request"].max(), pattern["after_bsr"].max())
    return int(longest + 1) * (scenario.uplink.access == "request")
