"""Slot mode's two ends of a CQI report. Its delay and averaging are those of fluid mode."""

from ....models.arrays import Floats, Records, index, lean_kernel
from .. import air
from .arrays import AVERAGE, Slots
from .harq import find_alike, interference_mw


@lean_kernel
def store_grants(state: air.Air, sent_mw: Floats, cell: int, grants: Records, now_us: int) -> int:
    """As `air.transmit`, but the slots put them on the air. Until then `sent_mw` expects them."""
    rule, _, _ = air.broken_rule(state, cell, grants)
    if rule:
        return rule
    sent_mw[cell] = 0.0
    for seat in range(grants.shape[0]):
        for k in range(grants.shape[1]):
            given, kept = grants[seat, k], state.grants[cell, seat, k]
            if given["share"] > 0:
                state.grants[cell, seat, k] = given
                sent_mw[cell, k] += given["share"] * given["power_mw"]
            else:
                kept["share"], kept["power_mw"], kept["mcs"] = 0.0, 0.0, 0
    return 0


@lean_kernel
def measure_one(s: Slots, heard_mw: Floats, total_mw: Floats, cell: int, seat: int) -> None:
    for k in range(total_mw.shape[2]):
        total_mw[cell, seat, k] = interference_mw(s, heard_mw, index(cell), index(seat), k)


@lean_kernel
def measure(
    s: Slots,
    heard_mw: Floats,
    total_mw: Floats,
    sent_mw: Floats,
    throughput_kbps: Floats,
    fill_grants: bool,
) -> None:
    """Average the slots since the last report, which gives the picture that fluid mode has.

    `heard_mw` is `sent_mw`, or the pilots.
    """
    slots, subchannels = s.counters[0]["unreported_slots"], index(sent_mw.shape[1])
    s.counters[0]["unreported_slots"] = 0
    for cell in range(len(s.cells) if slots else 0):
        for k in range(subchannels):
            sent_mw[cell, k], s.unreported_mw[cell, k] = s.unreported_mw[cell, k] / slots, 0.0
    find_alike(s, heard_mw)
    per_slot, own_mw = 1 / max(slots, 1), 0.0
    for number in range(index(s.counters[0]["users"])):
        cell, seat = index(s.rows[number]["cell"]), index(s.rows[number]["seat"])
        for k in range(sent_mw.shape[1]):
            own_mw = own_mw if s.like_last[k] else interference_mw(s, heard_mw, cell, seat, k)
            total_mw[cell, seat, k] = own_mw
        throughput_kbps[cell, seat] = s.columns[AVERAGE, number]
        for k in range(subchannels if fill_grants and slots else index(0)):
            grant, used = s.grants[cell, seat, k], s.turns[number, k] > 0
            grant["share"], grant["power_mw"] = (
                s.turns[number, k] * per_slot,
                s.limit_mw[cell, k] * used,
            )
            grant["mcs"], s.turns[number, k] = max(s.cqi[number, k], 1) * used, 0.0


@lean_kernel
def quantise(s: Slots, reported_gain: Floats, reported_mw: Floats) -> None:
    """Each user's CQI on each subchannel at the cell's power there, and the rate that it means."""
    for number in range(index(s.counters[0]["users"])):
        cell, seat = index(s.rows[number]["cell"]), index(s.rows[number]["seat"])
        for k in range(index(s.cqi.shape[1])):
            signal_mw = s.limit_mw[cell, k] * reported_gain[cell, seat, k]
            rest_mw, cqi = reported_mw[cell, seat, k] + s.rules.noise_mw, s.cqi[number, k]
            while signal_mw >= s.link.cqi_sinr[index(cqi + 1)] * rest_mw:
                cqi += 1
            while signal_mw < s.link.cqi_sinr[index(cqi)] * rest_mw:
                cqi -= 1
            s.cqi[number, k] = cqi
            s.rate_kbps[number, k] = s.link.cqi_kbps[index(cqi)] * s.link.group_blocks[k]
