"""Slot mode's two ends of a CQI report. Its delay and averaging are those of fluid mode."""

from ....models.arrays import Floats, Records, index, lean_kernel
from .. import air
from .arrays import AVERAGE, Slots
from .sinr import find_alike, interference_mw


@lean_kernel
def store_grants(state: air.Air, sent_mw: Floats, cell: int, grants: Records, now_us: int) -> int:
    """As `air.transmit`, but the slots put them on the air. Until then `sent_mw` expects them."""
    rule, _, _ = air.broken_rule(state, cell, grants)
    if rule:
        return rule
    air.copy_grants(state, cell, grants, sent_mw[cell])
    return 0


@lean_kernel
def average_sent(s: Slots, sent_mw: Floats, throughput_kbps: Floats, fill_grants: bool) -> None:
    """Average the slots since the last report, which gives the picture that fluid mode has."""
    slots, subchannels = s.counters[0]["unreported_slots"], index(sent_mw.shape[1])
    if not slots:
        return
    s.counters[0]["unreported_slots"], per_slot = 0, 1 / slots
    for cell in range(len(s.cells)):
        for k in range(subchannels):
            sent_mw[cell, k], s.unreported_mw[cell, k] = s.unreported_mw[cell, k] / slots, 0.0
    for number in range(index(s.counters[0]["users"])):
        cell, seat = index(s.rows[number]["cell"]), index(s.rows[number]["seat"])
        throughput_kbps[seat] = s.columns[AVERAGE, number]
        for k in range(subchannels if fill_grants else index(0)):
            grant, used = s.grants[seat, k], s.turns[number, k] > 0
            grant["share"], grant["power_mw"] = (
                s.turns[number, k] * per_slot,
                s.limit_mw[cell, k] * used,
            )
            grant["mcs"], s.turns[number, k] = max(s.cqi[number, k], 1) * used, 0.0


@lean_kernel
def measure(s: Slots, heard_mw: Floats, total_mw: Floats, only: int) -> None:
    """Without fading, the interference at one seat, or for -1 at all, from `heard_mw`."""
    if only < 0:
        find_alike(s, heard_mw)
    own_mw = 0.0
    for number in range(s.counters[0]["users"] if only < 0 else 1):
        seat = index(s.rows[number]["seat"] if only < 0 else only)
        for k in range(heard_mw.shape[1]):
            if only >= 0 or not s.like_last[k]:
                own_mw = interference_mw(s, heard_mw, seat, k)
            total_mw[seat, k] = own_mw


@lean_kernel
def quantise(s: Slots, reported_gain: Floats, reported_mw: Floats) -> None:
    """Each user's CQI on each subchannel at the cell's power there, and the rate that it means."""
    for number in range(index(s.counters[0]["users"])):
        cell, seat = index(s.rows[number]["cell"]), index(s.rows[number]["seat"])
        for k in range(index(s.cqi.shape[1])):
            signal_mw = s.limit_mw[cell, k] * reported_gain[seat, k]
            rest_mw, cqi = reported_mw[seat, k] + s.rules.noise_mw, s.cqi[number, k]
            while signal_mw >= s.link.cqi_sinr[index(cqi + 1)] * rest_mw:
                cqi += 1
            while signal_mw < s.link.cqi_sinr[index(cqi)] * rest_mw:
                cqi -= 1
            s.cqi[number, k] = cqi
            s.rate_kbps[number, k] = s.link.cqi_kbps[index(cqi)] * s.link.group_blocks[k]
