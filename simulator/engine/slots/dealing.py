"""Who gets each subchannel of a cell in one slot, and at which MCS. Repeats go first."""

import math

import numpy as np

from ....models.arrays import Floats, index, inline_kernel
from ..air import seats_of
from .arrays import AVERAGE, NONE, Slots

_GOLDEN = 0.381966
_DB_PER_NEPER = 10 / math.log(10)


@inline_kernel
def deal_by_priority(s: Slots, cell: int, priority: Floats, slot: int) -> int:
    """Gives a row whose priority is NaN, if there is any."""
    count, subchannels = 0, s.owner.shape[1]
    for seat in seats_of(s.cells[cell]):
        number = index(s.users[seat]["row"])
        if s.rows[number]["repeat_slot"] <= slot and _repeat_on_the_best(s, cell, number):
            continue
        s.waiting[index(count)] = number
        count += _can_take_new_data(s.rows[number], slot)
    # Each cell starts elsewhere in the band, or lightly loaded ones would all collide.
    first = int(cell * _GOLDEN * subchannels) % subchannels
    for step in range(first, first + subchannels * (count > 0)):
        k = index(step - subchannels * (step >= subchannels))
        best = _highest(s, priority, k, count) if s.owner[cell, k] == NONE else NONE
        if best == NONE:
            continue
        number = index(s.waiting[index(best)])
        if math.isnan(priority[number, k]):
            return int(s.waiting[best])
        _give(s, cell, k, number, s.cqi[number, k], s.limit_mw[cell, k])
        s.turns[number, k] += 1
        if not s.rows[number]["full"] and _has_enough(s, number):
            count -= 1
            s.waiting[best] = s.waiting[count]
    return NONE


@inline_kernel
def _highest(s: Slots, priority: Floats, k: int, count: int) -> int:
    """Its place among those waiting. Of equals the poorest wins, and NaN wins outright."""
    best, highest, poorest_kbps = NONE, -np.inf, -np.inf
    for place in range(count):
        number = index(s.waiting[place])
        value = priority[number, k]
        if value < highest or not s.cqi[number, k]:
            continue
        if math.isnan(value):
            return place
        if value > highest or s.columns[AVERAGE, number] < poorest_kbps:
            best, highest, poorest_kbps = place, value, s.columns[AVERAGE, number]
    return best


@inline_kernel
def deal_in_turns(s: Slots, cell: int, slot: int) -> None:
    """Play out shares: a subchannel goes to whom it is owed most, which may be nobody."""
    for k in range(s.owner.shape[1]):
        best, most, shares = NONE, -np.inf, 0.0
        for seat in seats_of(s.cells[cell]):
            share, number = s.grants[seat, k]["share"], s.users[seat]["row"]
            if share > 0:
                shares += share
                s.turns[number, k] += share
                if s.turns[number, k] > most:
                    best, most = number, s.turns[number, k]
        if best == NONE:
            continue
        s.idle_turns[cell, k] += 1 - shares
        if s.idle_turns[cell, k] > most and shares < 1 - 1e-9:
            s.idle_turns[cell, k] -= 1
        else:
            _take_turn(s, cell, index(k), index(best), slot)


@inline_kernel
def _take_turn(s: Slots, cell: int, k: int, number: int, slot: int) -> None:
    row = s.rows[number]
    s.turns[number, k] -= 1
    if not row["blocks"] and row["repeat_slot"] <= slot:
        row["process"] = _due_process(s, number)
    if (row["process"] != NONE or _can_take_new_data(row, slot)) and not _has_enough(s, number):
        grant = s.grants[row["seat"], k]
        _give(s, cell, k, number, grant["mcs"], grant["power_mw"])


@inline_kernel
def _can_take_new_data(row: np.void, slot: int) -> bool:
    has_data = row["full"] > 0 or row["queued_bits"] > row["sent_bits"]
    return bool(has_data and row["free_slot"] <= slot)


@inline_kernel
def _due_process(s: Slots, number: int) -> int:
    for process in range(s.harq.shape[1]):
        block = s.harq[number, process]
        if block["failed"] and block["answer_slot"] == s.rows[number]["repeat_slot"]:
            return process
    return NONE


@inline_kernel
def _repeat_on_the_best(s: Slots, cell: int, number: int) -> bool:
    """A repeat takes as many resource blocks as before, if the cell has them. Else it waits."""
    row, free, usable = s.rows[number], 0, 0
    for k in range(s.owner.shape[1]):
        blocks = s.link.group_blocks[k] * (s.limit_mw[cell, k] > 0)
        free, usable = free + blocks * (s.owner[cell, k] == NONE), usable + blocks
    process = _due_process(s, number)
    wanted = min(s.harq[number, process]["blocks"], usable)
    if not 0 < wanted <= free:
        return False
    row["process"] = process
    while row["blocks"] < wanted:
        best = NONE
        for k in range(s.owner.shape[1]):
            is_free = s.owner[cell, k] == NONE and s.limit_mw[cell, k] > 0
            if is_free and (best == NONE or s.cqi[number, k] > s.cqi[number, best]):
                best = k
        _give(s, cell, index(best), number, s.cqi[number, best], s.limit_mw[cell, best])
        s.turns[number, best] += 1
    return True


@inline_kernel
def _give(s: Slots, cell: int, k: int, number: int, cqi: int, power_mw: float) -> None:
    row, blocks = s.rows[number], s.link.group_blocks[k]
    s.owner[cell, k], s.owner_cqi[cell, k], s.sending_mw[cell, k] = number, cqi, power_mw
    if not row["blocks"]:
        row["sum_db"], row["best_cqi"], row["worst_cqi"] = 0.0, cqi, cqi
    row["blocks"] += blocks
    row["sum_db"] += blocks * s.link.cqi_db[index(cqi)]
    row["best_cqi"], row["worst_cqi"] = max(row["best_cqi"], cqi), min(row["worst_cqi"], cqi)


@inline_kernel
def _has_enough(s: Slots, number: int) -> bool:
    row = s.rows[number]
    if row["process"] != NONE:
        return bool(row["blocks"] >= s.harq[number, row["process"]]["blocks"])
    unsent_bits = row["queued_bits"] - row["sent_bits"]
    if row["full"] or not row["blocks"] or s.link.bits[-1, row["blocks"]] < unsent_bits:
        return False
    return bool(s.link.bits[choose_mcs(s, number), row["blocks"]] >= unsent_bits)


@inline_kernel
def choose_mcs(s: Slots, number: int) -> int:
    """The highest that the effective SINR of the reports allows, after the outer loop's offset."""
    row, link = s.rows[number], s.link
    mcs = _highest_within(
        link.threshold_db, row["sum_db"] / row["blocks"] + row["offset_db"], row["mcs"]
    )
    if row["best_cqi"] > row["worst_cqi"]:  # The mean in dB served only to find β.
        terms, cell = 0.0, index(row["cell"])
        for k in range(s.owner.shape[1]):
            if s.owner[cell, k] == np.int64(number):
                terms += (
                    link.group_blocks[k] * link.cqi_term[index(mcs), index(s.owner_cqi[cell, k])]
                )
        effective_db = _DB_PER_NEPER * math.log(-link.beta[mcs] * math.log(terms / row["blocks"]))
        mcs = _highest_within(link.threshold_db, effective_db + row["offset_db"], mcs)
    row["mcs"] = mcs
    return mcs


@inline_kernel
def _highest_within(threshold_db: Floats, sinr_db: float, near: int) -> int:
    while near + 1 < len(threshold_db) and threshold_db[index(near + 1)] <= sinr_db + 1e-9:
        near += 1
    while near > 0 and threshold_db[index(near)] > sinr_db + 1e-9:
        near -= 1
    return near
