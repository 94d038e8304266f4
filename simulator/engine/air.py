"""The truth on the air: interference, SINR and throughput from what all cells really send.

State is constant between events, and each kernel integrates a cell up to the present before it
changes it. A cell's change of power at once reaches its *listeners*: the users who hear it well.
"""

from typing import NamedTuple

import numpy as np

from ...models.arrays import Bools, Floats, Ints, Records, index, inline_kernel, lean_kernel
from ...models.link import ROUNDING, Link, throughput_kbps
from ...models.prefetch import prefetch
from .clock import US_PER_S

MET = np.iinfo(np.int64).max  # `short_since_us` of a user whose demand is met
_CACHED_SEATS = 1000
STARVED_US, _NOTHING_KBPS = US_PER_S, 1e-3

USER = np.dtype(
    [
        ("cell", np.uint64),
        ("own", np.uint64),  # its link to that cell
        ("first", np.uint64),  # Its grants lie on subchannels from this one
        ("stop", np.uint64),  # to before this one.
        ("gain", float),  # of its own link, without fading
        ("since_us", np.int64),  # up to when its bits are counted
        ("deaf_until_us", np.int64),  # after a handover
        ("uncapped_kbit", float),
        ("window_kbit", float),  # uncapped, in the open window
        ("row", np.int64),  # in slot mode
        ("short_since_us", np.int64),
        ("delivered_kbit", float),  # up to the demand
        ("met_us", np.int64),
        ("window_us", np.int64),  # when its part of that window began
        ("stay_us", np.int64),  # and when its part in this cell did
        ("without_us", np.int64),  # for which it has wanted service since it last received any
        ("starved", np.bool_),  # once that has reached a second
        ("has_packets", np.bool_),  # If so, these three count for the open window:
        ("window_idle", np.bool_),  # at some time it had nothing waiting,
        ("window_late", np.bool_),  # a packet was late,
        ("window_lost_kbit", float),  # and so much was lost.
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
        ("first", np.int64),  # Its block of seats begins here,
        ("room", np.int64),  # and has so many.
        ("listeners", np.int64),
        ("since_us", np.int64),
        ("lost_kbps", float),  # the demand of the lost
        ("budget_mw", float),
        ("power_mw", float),
        *((total, float) for total in TOTALS),
    ]
)


LISTENER = np.dtype([("seat", np.uint32), ("link", np.uint32), ("gain", float)])  # without fading


class Air(NamedTuple):
    cells: Records  # [cell] CELL
    mask: Bools  # [cell, subchannel]
    sent_mw: Floats  # [source, subchannel] power × share, summed over the grants
    listeners: Records  # [cell, n] LISTENER
    users: Records  # These are those of `Seats`.
    demand_kbps: Floats
    throughput_kbps: Floats
    grants: Records
    interference_mw: Floats
    source: Ints
    gain: Floats
    own_fading: Floats
    change_mw: Floats  # [subchannel] room for `transmit` to work in
    noise_mw: float
    link: Link
    fades: bool
    fluid: bool  # If not, the slots count what users receive.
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
    _fetch_listeners(air, source)
    first, stop = _store(air, source, grants, now_us)
    for seat in seats_of(air.cells[source]):
        update_rate(air, seat, now_us)
    for n in range(air.cells[source]["listeners"] * (first < stop)):
        _hear(air, air.listeners[source, n], first, stop, now_us)
    return 0


@inline_kernel
def _fetch_listeners(air: Air, cell: int) -> None:
    """A large network outgrows the caches. Asked for together, these arrive together."""
    for n in range(air.cells[cell]["listeners"] * (len(air.users) > _CACHED_SEATS)):
        seat = index(air.listeners[cell, n]["seat"])
        prefetch(air.users[seat : seat + 1])
        prefetch(air.interference_mw[seat])
        prefetch(air.grants[seat])


@inline_kernel
def seats_of(cell: np.void) -> range:
    return range(index(cell["first"]), index(cell["first"] + cell["users"]))


@inline_kernel
def _store(air: Air, cell: int, grants: Records, now_us: int) -> tuple[int, int]:
    """Take over the grants. Gives the span of subchannels whose power has changed."""
    integrate(air, cell, now_us)
    change_mw, subchannels = air.change_mw, grants.shape[1]
    copy_grants(air, cell, grants, change_mw)
    first, stop, total_mw = subchannels, 0, 0.0
    for k in range(subchannels):
        total_mw += change_mw[k]
        change_mw[k], air.sent_mw[cell, k] = change_mw[k] - air.sent_mw[cell, k], change_mw[k]
        if change_mw[k]:
            first, stop = min(first, k), k + 1
    air.cells[cell]["power_mw"] = total_mw
    return index(first), index(stop)


@inline_kernel
def copy_grants(air: Air, cell: int, grants: Records, sent_mw: Floats) -> None:
    """Also fill `sent_mw[subchannel]` with their power × share."""
    subchannels = grants.shape[1]
    for k in range(subchannels):
        sent_mw[k] = 0.0
    for row in range(grants.shape[0]):
        seat, first, stop = index(air.cells[cell]["first"] + row), subchannels, 0
        for k in range(subchannels):
            given, kept = grants[row, k], air.grants[seat, k]
            if given["share"] > 0:
                air.grants[seat, k] = given
                sent_mw[k] += given["share"] * given["power_mw"]
                first, stop = min(first, k), k + 1
            else:
                kept["share"], kept["power_mw"], kept["mcs"] = 0.0, 0.0, 0
        air.users[seat]["first"], air.users[seat]["stop"] = first, stop


@inline_kernel
def _hear(air: Air, listener: np.void, first: int, stop: int, now_us: int) -> None:
    """Pass a source's change on to one user, and to its rate if it has a grant within that span."""
    seat, link, gain = index(listener["seat"]), index(listener["link"]), listener["gain"]
    gain = air.gain[seat, link, 0] if air.fades else gain
    for k in range(first, stop):
        faded = air.gain[seat, link, k] if air.gain.shape[2] > 1 else gain
        air.interference_mw[seat, k] += air.change_mw[k] * faded
    user = air.users[seat]
    if user["first"] < stop and first < user["stop"]:
        if not air.windowed:
            integrate(air, user["cell"], now_us)
        update_rate(air, seat, now_us)


@inline_kernel
def update_rate(air: Air, seat: int, now_us: int) -> None:
    """Equations (1) and (3) of López-Pérez et al. (2014). Without windows, integrate first."""
    user = air.users[seat]
    _count_bits(air, seat, now_us)
    total_kbps, rate_kbps, last = 0.0, 0.0, (0, 0.0, 0.0)
    for k in range(user["first"], user["stop"]):
        grant = air.grants[seat, k]
        if grant["share"] > 0:
            gain = user["gain"] * air.own_fading[seat, k] if air.fades else user["gain"]
            signal_mw = grant["power_mw"] * gain
            this = grant["mcs"], signal_mw, air.interference_mw[seat, k]
            if this != last:  # On a flat channel a user's grants are often alike.
                sinr = signal_mw / (max(this[2], 0.0) + air.noise_mw)
                rate_kbps, last = throughput_kbps(air.link, this[0], sinr), this
            total_kbps += grant["share"] * rate_kbps
    air.throughput_kbps[seat] = total_kbps * (now_us >= user["deaf_until_us"])


@inline_kernel
def integrate(air: Air, cell: int, now_us: int) -> None:
    """Add the time since the cell last changed to its totals and its users'."""
    totals = air.cells[cell]
    elapsed_us = now_us - totals["since_us"]
    if not elapsed_us:
        return
    elapsed_s = elapsed_us * (1 / US_PER_S)
    for seat in seats_of(totals):
        _count_bits(air, seat, now_us)
    short = 0 if air.windowed else _judge_instants(air, cell, elapsed_us)
    totals["user_s"] += totals["users"] * elapsed_s
    totals["offered_s"] += (totals["users"] + totals["lost"]) * elapsed_s
    totals["unserved_s"] += (short + totals["lost"]) * elapsed_s
    totals["lacking_kbit"] += totals["lost_kbps"] * elapsed_s
    totals["energy_mj"] += totals["power_mw"] * elapsed_s
    totals["since_us"] = now_us


@inline_kernel
def _count_bits(air: Air, seat: int, now_us: int) -> None:
    user, rate_kbps = air.users[seat], air.throughput_kbps[seat]
    elapsed_us = now_us - user["since_us"]
    if rate_kbps < _NOTHING_KBPS:
        go_without(user, elapsed_us * air.fluid)
    elif elapsed_us:
        user["without_us"] = 0
    kbit = rate_kbps * (elapsed_us * (1 / US_PER_S))
    user["uncapped_kbit"] += kbit
    user["window_kbit"] += kbit
    air.cells[user["cell"]]["uncapped_kbit"] += kbit
    user["since_us"] = now_us


@inline_kernel
def go_without(user: np.void, elapsed_us: int) -> None:
    """The user has wanted service for so much longer, and has received nothing."""
    user["without_us"] += elapsed_us
    user["starved"] |= user["without_us"] >= STARVED_US


@inline_kernel
def _judge_instants(air: Air, cell: int, elapsed_us: int) -> int:
    """Gives the users that were short. A state that lasts no time cannot reset an outage clock."""
    totals, elapsed_s, short = air.cells[cell], elapsed_us * (1 / US_PER_S), 0
    for seat in seats_of(totals):
        rate_kbps, demand_kbps = air.throughput_kbps[seat], air.demand_kbps[seat]
        lacking_kbps, delivered_kbps = (
            lack_kbps(rate_kbps, demand_kbps),
            min(rate_kbps, demand_kbps),
        )
        record(air.users[seat], lacking_kbps == 0, delivered_kbps, totals["since_us"], elapsed_us)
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


@inline_kernel
def add_up(source: Ints, gain: Floats, own: int, sent_mw: Floats, total_mw: Floats) -> None:
    """Fill `total_mw[subchannel]` with what one user hears over all its links but its own."""
    for k in range(len(total_mw)):
        total_mw[k] = 0.0
    for link in range(len(source)):
        if link == np.int64(own):
            continue
        row = index(source[link])
        if gain.shape[1] == 1:
            flat = gain[link, 0]
            for k in range(len(total_mw)):
                total_mw[k] += sent_mw[row, k] * flat
        else:
            for k in range(len(total_mw)):
                total_mw[k] += sent_mw[row, k] * gain[link, k]


@lean_kernel
def sum_interference(air: Air, seat: int) -> None:
    """One user's, from scratch."""
    add_up(
        air.source[seat],
        air.gain[seat],
        air.users[seat]["own"],
        air.sent_mw,
        air.interference_mw[seat],
    )


@lean_kernel
def refresh(air: Air, now_us: int) -> None:
    """Work everything out from scratch: after gains change, for weak links, and for rounding."""
    for cell in range(len(air.cells)):
        integrate(air, cell, now_us)
        for seat in seats_of(air.cells[cell]):
            add_up(
                air.source[seat],
                air.gain[seat],
                air.users[seat]["own"],
                air.sent_mw,
                air.interference_mw[seat],
            )
            update_rate(air, seat, now_us)
