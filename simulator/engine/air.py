"""The truth on the air: interference, SINR and throughput from what all cells really send.

A user sits on a *seat* of its cell, and a cell's users fill its first seats. So a strategy's view
is a slice of these arrays, and needs no copy. State is constant between events, and each kernel
integrates a cell up to the present before it changes it.
"""

from typing import NamedTuple

import numpy as np

from ...models.arrays import Bools, Floats, Ints, Records, dot, index, inline_kernel, lean_kernel
from ...models.link import ROUNDING, Link, throughput_kbps
from .clock import US_PER_S

MET = np.iinfo(np.int64).max  # `short_since_us` of a user whose demand is met

USER = np.dtype(
    [
        ("short_since_us", np.int64),
        ("delivered_kbit", float),  # up to the demand
        ("uncapped_kbit", float),
        ("met_us", np.int64),
        ("deaf_until_us", np.int64),  # after a handover
        ("window_kbit", float),  # uncapped, in the open window
        ("window_us", np.int64),  # when its part of that window began
        ("stay_us", np.int64),  # and when its part in this cell did
        ("has_packets", np.bool_),  # If so, these three count for the open window:
        ("window_idle", np.bool_),  # at some time it had nothing waiting,
        ("window_late", np.bool_),  # a packet was late,
        ("window_lost_kbit", float),  # and so much was lost.
        ("first", np.uint64),  # Its grants lie on subchannels from this one
        ("stop", np.uint64),  # to before this one.
    ],
    align=True,
)
JUDGED = ("unserved_s", "congested_s", "delivered_kbit", "lacking_kbit")
"""The totals that depend on whether demands were met, and so wait for the end of a window."""
TOTALS = (*JUDGED, "user_s", "offered_s", "uncapped_kbit", "energy_mj")
CELL = np.dtype(
    [
        ("users", np.int64),
        ("lost", np.int64),  # refused or dropped here, and their holding time still runs
        ("near", np.int64),  # how many entries of `Air.near` are in use
        ("first", np.int64),  # Its users can hear the cells from this one
        ("stop", np.int64),  # to before this one.
        ("since_us", np.int64),
        ("lost_kbps", float),  # the demand of the lost
        ("budget_mw", float),
        ("power_mw", float),
        *((total, float) for total in TOTALS),
    ]
)


class Air(NamedTuple):
    cells: Records  # [cell] CELL
    mask: Bools  # [cell, subchannel]
    sent_mw: Floats  # [subchannel, cell] power × share, summed over the grants
    users: Records  # [cell, seat] USER
    demand_kbps: Floats  # [cell, seat]
    throughput_kbps: Floats  # [cell, seat]
    grants: Records  # [cell, seat, subchannel] GRANT
    interference_mw: Floats  # [cell, seat, subchannel]
    gain: Floats  # [source cell, cell, seat, subchannel]; the last axis is 1 long without fading
    near: Ints  # [source cell, n] the cells that feel its changes at once, not at `refresh`
    change_mw: Floats  # [subchannel] room for `transmit` to work in
    noise_mw: float
    link: Link
    windowed: bool  # If not, demands are judged at each instant.


BROKEN_RULES = (
    "",
    "a share must lie between 0 and 1",
    "a grant's power must be finite and not negative",
    "a grant's MCS must be in the table, which counts from 1",
    "a grant must lie within the cell's mask",
    "the shares of one subchannel must not add up to more than 1",
    "power × share, summed over the grants, must not exceed the cell's budget",
)


@inline_kernel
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
def transmit(air: Air, cell: int, grants: Records, now_us: int) -> int:
    """Put a cell's grants on the air, unless they break a rule. Gives that rule's index."""
    source = index(cell)
    rule, _, _ = broken_rule(air, source, grants)
    if rule:
        return rule
    first, stop = _store(air, source, grants, now_us)
    update_rates(air, source, now_us)
    for victim in air.near[source, : air.cells[source]["near"] * (first < stop)]:
        if _add_interference(air, index(victim), source, first, stop):
            update_rates(air, index(victim), now_us)
    return 0


@inline_kernel
def _store(air: Air, cell: int, grants: Records, now_us: int) -> tuple[int, int]:
    """Take over the grants. Gives the span of subchannels whose power has changed."""
    integrate(air, cell, now_us)
    change_mw, subchannels = air.change_mw, grants.shape[1]
    change_mw[:] = 0.0
    for seat in range(grants.shape[0]):
        first, stop = subchannels, 0
        for k in range(subchannels):
            given, kept = grants[seat, k], air.grants[cell, seat, k]
            if given["share"] > 0:
                air.grants[cell, seat, k] = given
                change_mw[k] += given["share"] * given["power_mw"]
                first, stop = min(first, k), k + 1
            else:
                kept["share"], kept["power_mw"], kept["mcs"] = 0.0, 0.0, 0
        air.users[cell, seat]["first"], air.users[cell, seat]["stop"] = first, stop
    first, stop, total_mw = subchannels, 0, 0.0
    for k in range(subchannels):
        total_mw += change_mw[k]
        change_mw[k], air.sent_mw[k, cell] = change_mw[k] - air.sent_mw[k, cell], change_mw[k]
        if change_mw[k]:
            first, stop = min(first, k), k + 1
    air.cells[cell]["power_mw"] = total_mw
    return index(first), index(stop)


@inline_kernel
def _add_interference(air: Air, cell: int, source: int, first: int, stop: int) -> bool:
    """Pass a source's change on to a cell's users. True if any has a grant within that span."""
    touched, total_mw, change_mw = False, air.interference_mw[cell], air.change_mw
    for seat in range(air.cells[cell]["users"]):
        if air.gain.shape[3] == 1:
            gain = air.gain[source, cell, seat, 0]
            for k in range(first, stop):
                total_mw[seat, k] += change_mw[k] * gain
        else:
            for k in range(first, stop):
                total_mw[seat, k] += change_mw[k] * air.gain[source, cell, seat, k]
        touched |= air.users[cell, seat]["first"] < stop and first < air.users[cell, seat]["stop"]
    return touched


@inline_kernel
def update_rates(air: Air, cell: int, now_us: int) -> None:
    """Equations (1) and (3) of López-Pérez et al. (2014), for each of a cell's users."""
    integrate(air, cell, now_us)
    selective = index(air.gain.shape[3] > 1)
    for seat in range(air.cells[cell]["users"]):
        total_kbps, rate_kbps, last = 0.0, 0.0, (0, 0.0, 0.0)
        for k in range(air.users[cell, seat]["first"], air.users[cell, seat]["stop"]):
            grant = air.grants[cell, seat, k]
            if grant["share"] > 0:
                signal_mw = grant["power_mw"] * air.gain[cell, cell, seat, k * selective]
                this = grant["mcs"], signal_mw, air.interference_mw[cell, seat, k]
                if this != last:  # On a flat channel a user's grants are often alike.
                    sinr = signal_mw / (max(this[2], 0.0) + air.noise_mw)
                    rate_kbps, last = throughput_kbps(air.link, this[0], sinr), this
                total_kbps += grant["share"] * rate_kbps
        air.throughput_kbps[cell, seat] = total_kbps * (
            now_us >= air.users[cell, seat]["deaf_until_us"]
        )


@inline_kernel
def integrate(air: Air, cell: int, now_us: int) -> None:
    """Add the time since the cell last changed to its totals and its users'."""
    totals = air.cells[cell]
    elapsed_us = now_us - totals["since_us"]
    if not elapsed_us:
        return
    elapsed_s, uncapped_kbps = elapsed_us * (1 / US_PER_S), 0.0
    for seat in range(totals["users"]):
        user, rate_kbps = air.users[cell, seat], air.throughput_kbps[cell, seat]
        user["uncapped_kbit"] += rate_kbps * elapsed_s
        user["window_kbit"] += rate_kbps * elapsed_s
        uncapped_kbps += rate_kbps
    short = 0 if air.windowed else _judge_instants(air, cell, elapsed_us)
    totals["user_s"] += totals["users"] * elapsed_s
    totals["offered_s"] += (totals["users"] + totals["lost"]) * elapsed_s
    totals["unserved_s"] += (short + totals["lost"]) * elapsed_s
    totals["lacking_kbit"] += totals["lost_kbps"] * elapsed_s
    totals["uncapped_kbit"] += uncapped_kbps * elapsed_s
    totals["energy_mj"] += totals["power_mw"] * elapsed_s
    totals["since_us"] = now_us


@inline_kernel
def _judge_instants(air: Air, cell: int, elapsed_us: int) -> int:
    """Gives the users that were short. A state that lasts no time cannot reset an outage clock."""
    totals, elapsed_s, short = air.cells[cell], elapsed_us * (1 / US_PER_S), 0
    for seat in range(totals["users"]):
        rate_kbps, demand_kbps = air.throughput_kbps[cell, seat], air.demand_kbps[cell, seat]
        lacking_kbps, delivered_kbps = (
            lack_kbps(rate_kbps, demand_kbps),
            min(rate_kbps, demand_kbps),
        )
        record(
            air.users[cell, seat], lacking_kbps == 0, delivered_kbps, totals["since_us"], elapsed_us
        )
        short += lacking_kbps > 0
        totals["delivered_kbit"] += delivered_kbps * elapsed_s
        totals["lacking_kbit"] += lacking_kbps * elapsed_s
    totals["congested_s"] += (short > 0) * elapsed_s
    return short


@inline_kernel
def lack_kbps(rate_kbps: float, demand_kbps: float) -> float:
    return demand_kbps - rate_kbps if rate_kbps < demand_kbps * (1 - 10 * ROUNDING) else 0.0


@inline_kernel
def record(user: np.void, met: bool, delivered_kbps: float, since_us: int, elapsed_us: int) -> None:
    """Add the verdict on a stretch of a user's time to its totals, and run its outage clock."""
    user["met_us"] += met * elapsed_us
    user["short_since_us"] = MET if met else min(user["short_since_us"], since_us)
    user["delivered_kbit"] += delivered_kbps * (elapsed_us * (1 / US_PER_S))


@lean_kernel
def integrate_cells(air: Air, first: int, stop: int, now_us: int) -> None:
    for cell in range(first, stop):
        integrate(air, cell, now_us)


@lean_kernel
def sum_interference(air: Air, mean_gain: Floats, cell: int, seat: int) -> None:
    """One user's interference from scratch. `mean_gain` is [cell, seat, source cell]."""
    total_mw, gain = air.interference_mw[cell, seat], mean_gain[cell, seat]
    first, stop = air.cells[cell]["first"], air.cells[cell]["stop"]
    if air.gain.shape[3] == 1:
        for k in range(len(total_mw)):
            total_mw[k] = dot(gain[first:cell], air.sent_mw[k, first:cell])
            total_mw[k] += dot(gain[cell + 1 : stop], air.sent_mw[k, cell + 1 : stop])
        return
    total_mw[:] = 0.0
    for source in range(first, stop):
        for k in range(len(total_mw) if source != cell else 0):
            total_mw[k] += air.sent_mw[k, source] * air.gain[source, cell, seat, k]


@lean_kernel
def refresh(air: Air, mean_gain: Floats, now_us: int) -> None:
    """Work everything out from scratch: after gains change, for weak links, and for rounding."""
    for cell in range(len(air.cells)):
        for seat in range(air.cells[cell]["users"]):
            sum_interference(air, mean_gain, cell, seat)
        update_rates(air, cell, now_us)


@lean_kernel
def find_near(
    air: Air, mean_gain: Floats, is_near: Bools, strong_ratio: float, least_gain: float, cell: int
) -> None:
    """List a cell under each source that is strong for any of its users, and under no other.

    Also find the span of sources that reach any of them with `least_gain`.
    """
    own = air.cells[cell]
    own["first"] = own["stop"] = cell
    for source in range(len(air.cells)):
        strong = heard = False
        for seat in range(own["users"] if source != cell else 0):
            strong |= mean_gain[cell, seat, source] >= strong_ratio * mean_gain[cell, seat, cell]
            heard |= mean_gain[cell, seat, source] >= least_gain
        if strong or heard:
            own["first"], own["stop"] = min(own["first"], source), source + 1
        if strong == is_near[cell, source]:
            continue
        is_near[cell, source], listed, count = strong, air.near[source], air.cells[source]["near"]
        if strong:
            listed[count] = cell
        for n in range(0 if strong else count):
            if listed[n] == cell:
                listed[n] = listed[count - 1]
        air.cells[source]["near"] += 1 if strong else -1
