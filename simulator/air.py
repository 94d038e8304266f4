"""The truth on the air: interference, SINR and throughput from what all cells really send.

A user sits on a *seat* of its cell, and a cell's users fill its first seats. So a strategy's view
is a slice of these arrays, and needs no copy. State is constant between events, and each kernel
integrates a cell up to the present before it changes it.
"""

from typing import NamedTuple

import numpy as np

from ..models.arrays import Bools, Floats, Records, inline_kernel, lean_kernel
from ..models.link import ROUNDING, Link, throughput_kbps
from .clock import US_PER_S

MET = np.iinfo(np.int64).max  # `short_since_us` of a user whose demand is met

USER = np.dtype(
    [
        ("short_since_us", np.int64),
        ("delivered_kbit", float),  # up to the demand
        ("uncapped_kbit", float),
        ("met_us", np.int64),
    ]
)
TOTALS = (
    "user_s",
    "offered_s",
    "unserved_s",
    "congested_s",
    "delivered_kbit",
    "uncapped_kbit",
    "energy_mj",
)
CELL = np.dtype(
    [
        ("users", np.int64),
        ("lost", np.int64),  # refused or dropped here, and their holding time still runs
        ("since_us", np.int64),
        ("budget_mw", float),
        ("power_mw", float),
        *((total, float) for total in TOTALS),
    ]
)


class Air(NamedTuple):
    cells: Records  # [cell] CELL
    mask: Bools  # [cell, subchannel]
    sent_mw: Floats  # [cell, subchannel] power × share, summed over the grants
    users: Records  # [cell, seat] USER
    demand_kbps: Floats  # [cell, seat]
    throughput_kbps: Floats  # [cell, seat]
    grants: Records  # [cell, seat, subchannel] GRANT
    interference_mw: Floats  # [cell, seat, subchannel]
    gain: Floats  # [cell, seat, source cell, subchannel]; the last axis is 1 long without fading
    mean_gain: Floats  # [cell, seat, source cell]
    near: Bools  # [source cell, cell] a change of power is passed on at once, not at `refresh`
    strong_ratio: float  # of the serving gain, above which a source is near
    change_mw: Floats  # [subchannel] room for `transmit` to work in
    noise_mw: float
    link: Link


BROKEN_RULES = (
    "",
    "a share must lie between 0 and 1",
    "a grant's power must be finite and not negative",
    "a grant's MCS must be in the table, which counts from 1",
    "a grant must lie within the cell's mask",
    "the shares of one subchannel must not add up to more than 1",
    "power × share, summed over the grants, must not exceed the cell's budget",
)


@lean_kernel
def broken_rule(air: Air, cell: int, grants: Records) -> tuple[int, int, int]:
    """An index into BROKEN_RULES, with the row and the subchannel at fault (or -1)."""
    total_mw = 0.0
    for k in range(grants.shape[1]):
        shares = 0.0
        for seat in range(grants.shape[0]):
            grant = grants[seat, k]
            if grant["share"] == 0:
                continue
            if not 0 < grant["share"] <= 1 + ROUNDING:
                return 1, seat, k
            if not 0 <= grant["power_mw"] < np.inf:
                return 2, seat, k
            if not 1 <= grant["mcs"] <= len(air.link.sinr):
                return 3, seat, k
            if not air.mask[cell, k]:
                return 4, seat, k
            shares += grant["share"]
            total_mw += grant["share"] * grant["power_mw"]
        if shares > 1 + ROUNDING:
            return 5, -1, k
    return 6 if total_mw > air.cells[cell]["budget_mw"] * (1 + ROUNDING) else 0, -1, -1


@lean_kernel
def transmit(air: Air, cell: int, grants: Records, now_us: int) -> tuple[int, int, int]:
    """Put a cell's grants on the air, unless they break a rule. Returns as `broken_rule` does."""
    fault = broken_rule(air, cell, grants)
    if fault[0]:
        return fault
    integrate(air, cell, now_us)
    first, last = _store(air, cell, grants)
    judge(air, cell, now_us)
    for victim in range(len(air.cells) if first < last else 0):
        if air.near[cell, victim] and _add_interference(air, victim, cell, first, last):
            judge(air, victim, now_us)
    return fault


@lean_kernel
def _store(air: Air, cell: int, grants: Records) -> tuple[int, int]:
    """Take over the grants. Gives the span of subchannels whose power has changed."""
    first, last, total_mw = grants.shape[1], 0, 0.0
    for k in range(grants.shape[1]):
        sent_mw = 0.0
        for seat in range(grants.shape[0]):
            given, kept = grants[seat, k], air.grants[cell, seat, k]
            used = given["share"] > 0
            kept["share"], kept["mcs"] = given["share"], given["mcs"] * used
            kept["power_mw"] = given["power_mw"] if used else 0.0
            sent_mw += kept["share"] * kept["power_mw"]
        air.change_mw[k], air.sent_mw[cell, k] = sent_mw - air.sent_mw[cell, k], sent_mw
        total_mw += sent_mw
        if air.change_mw[k]:
            first, last = min(first, k), k + 1
    air.cells[cell]["power_mw"] = total_mw
    return first, last


@inline_kernel
def _add_interference(air: Air, cell: int, source: int, first: int, last: int) -> bool:
    """Pass a source's change on to a cell's users. True if the cell sends on those subchannels."""
    change_mw = air.change_mw[first:last]
    for seat in range(air.cells[cell]["users"]):
        gain = air.gain[cell, seat, source]
        _add_scaled(air.interference_mw[cell, seat, first:last], change_mw, gain, first)
    sent_mw = 0.0
    for power_mw in air.sent_mw[cell, first:last]:
        sent_mw += power_mw
    return sent_mw > 0


@inline_kernel
def _add_scaled(total_mw: Floats, power_mw: Floats, gain: Floats, first: int) -> None:
    """total += power × gain, where a gain that is one long holds for all subchannels."""
    if len(gain) == 1:
        flat = gain[0]
        for k in range(len(total_mw)):
            total_mw[k] = max(total_mw[k] + power_mw[k] * flat, 0.0)
    else:
        gain = gain[first:]
        for k in range(len(total_mw)):
            total_mw[k] = max(total_mw[k] + power_mw[k] * gain[k], 0.0)


@lean_kernel
def sum_interference(air: Air, cell: int, seat: int) -> None:
    """One user's interference from scratch. Marks its strong interferers as near its cell."""
    total_mw, mean_gain = air.interference_mw[cell, seat], air.mean_gain[cell, seat]
    total_mw[:] = 0.0
    strong = mean_gain[cell] * air.strong_ratio
    for source in range(len(air.cells)):
        if source != cell:
            _add_scaled(total_mw, air.sent_mw[source], air.gain[cell, seat, source], 0)
            if mean_gain[source] >= strong:
                air.near[source, cell] = True


@lean_kernel
def refresh(air: Air, now_us: int) -> None:
    """Work everything out from scratch: after gains change, for weak links, and for rounding."""
    air.near[:] = False
    for cell in range(len(air.cells)):
        for seat in range(air.cells[cell]["users"]):
            sum_interference(air, cell, seat)
        judge(air, cell, now_us)


@inline_kernel
def judge(air: Air, cell: int, now_us: int) -> None:
    """Equations (1) and (3) of López-Pérez et al. (2014), for each of a cell's users."""
    integrate(air, cell, now_us)
    selective = air.gain.shape[3] > 1
    for seat in range(air.cells[cell]["users"]):
        grants, gain = air.grants[cell, seat], air.gain[cell, seat, cell]
        total_kbps, rate_kbps, last = 0.0, 0.0, (0, 0.0, 0.0)
        for k in range(len(grants)):
            if grants[k]["share"] > 0:
                signal_mw = grants[k]["power_mw"] * gain[k * selective]
                this = grants[k]["mcs"], signal_mw, air.interference_mw[cell, seat, k]
                if this != last:  # On a flat channel a user's grants are often alike.
                    sinr = signal_mw / (this[2] + air.noise_mw)
                    rate_kbps, last = throughput_kbps(air.link, this[0], sinr), this
                total_kbps += grants[k]["share"] * rate_kbps
        air.throughput_kbps[cell, seat] = total_kbps


@inline_kernel
def integrate(air: Air, cell: int, now_us: int) -> None:
    """Add the time since the cell last changed to its totals and its users'.

    The outage clock runs here too, so that a state which lasts no time cannot reset it.
    """
    totals = air.cells[cell]
    since_us, elapsed_us = totals["since_us"], now_us - totals["since_us"]
    if not elapsed_us:
        return
    elapsed_s, unserved = elapsed_us / US_PER_S, totals["lost"]
    for seat in range(totals["users"]):
        user, rate_kbps = air.users[cell, seat], air.throughput_kbps[cell, seat]
        if rate_kbps >= air.demand_kbps[cell, seat] * (1 - 10 * ROUNDING):
            user["met_us"] += elapsed_us
            user["short_since_us"] = MET
        else:
            user["short_since_us"] = min(user["short_since_us"], since_us)
            unserved += 1
        delivered_kbit = min(rate_kbps, air.demand_kbps[cell, seat]) * elapsed_s
        user["delivered_kbit"] += delivered_kbit
        totals["delivered_kbit"] += delivered_kbit
        user["uncapped_kbit"] += rate_kbps * elapsed_s
        totals["uncapped_kbit"] += rate_kbps * elapsed_s
    totals["user_s"] += totals["users"] * elapsed_s
    totals["offered_s"] += (totals["users"] + totals["lost"]) * elapsed_s
    totals["unserved_s"] += unserved * elapsed_s
    totals["congested_s"] += (unserved > totals["lost"]) * elapsed_s
    totals["energy_mj"] += totals["power_mw"] * elapsed_s
    totals["since_us"] = now_us


@lean_kernel
def integrate_all(air: Air, now_us: int) -> None:
    for cell in range(len(air.cells)):
        integrate(air, cell, now_us)
