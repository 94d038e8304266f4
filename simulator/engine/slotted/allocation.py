"""Who gets each subchannel of a cell in one slot. Retransmissions go first."""

import math

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.jit import inline_kernel, unsigned
from ..tables.cells import users_of
from .flows import NONE
from .link_adaptation import choose_mcs
from .state import Slotted

_GOLDEN = 0.381966


@inline_kernel
def allocate_by_priority(s: Slotted, cell: int, priority: Floats, slot: int) -> int:
    """Gives a flow whose priority is NaN, if there is any."""
    count, subchannels = 0, s.grid.owner.shape[1]
    for user in users_of(s.cells.state[cell]):
        flow = unsigned(s.users.state[user]["flow"])
        if s.flows.state[flow]["repeat_slot"] <= slot and _repeat_on_the_best(s, cell, flow):
            continue
        s.waiting[unsigned(count)] = flow
        count += _can_take_new_data(s.flows.state[flow], slot)
    # Each cell starts elsewhere in the band, or lightly loaded ones would all collide.
    first = int(cell * _GOLDEN * subchannels) % subchannels
    for step in range(first, first + subchannels * (count > 0)):
        k = unsigned(step - subchannels * (step >= subchannels))
        best = _highest(s, priority, k, count) if s.grid.owner[cell, k] == NONE else NONE
        if best == NONE:
            continue
        flow = unsigned(s.waiting[unsigned(best)])
        if math.isnan(priority[flow, k]):
            return int(s.waiting[best])
        _give(s, cell, k, flow, s.flows.cqi[flow, k], s.grid.power_mw[cell, k])
        s.flows.turns[flow, k] += 1
        if not s.flows.state[flow]["full"] and _has_enough(s, flow):
            count -= 1
            s.waiting[best] = s.waiting[count]
    return NONE


@inline_kernel
def _highest(s: Slotted, priority: Floats, k: int, count: int) -> int:
    """Its place among those waiting. Of equals the poorest wins, and NaN wins outright."""
    best, highest, poorest_kbps = NONE, -np.inf, -np.inf
    for place in range(count):
        flow = unsigned(s.waiting[place])
        value = priority[flow, k]
        if value < highest or not s.flows.cqi[flow, k]:
            continue
        if math.isnan(value):
            return place
        if value > highest or s.flows.average_kbps[flow] < poorest_kbps:
            best, highest, poorest_kbps = place, value, s.flows.average_kbps[flow]
    return best


@inline_kernel
def allocate_by_shares(s: Slotted, cell: int, slot: int) -> None:
    """A subchannel goes to whom it is owed most, which may be nobody."""
    for k in range(s.grid.owner.shape[1]):
        best, most, shares = NONE, -np.inf, 0.0
        for user in users_of(s.cells.state[cell]):
            share, flow = s.users.grants[user, k]["share"], s.users.state[user]["flow"]
            if share > 0:
                shares += share
                s.flows.turns[flow, k] += share
                if s.flows.turns[flow, k] > most:
                    best, most = flow, s.flows.turns[flow, k]
        if best == NONE:
            continue
        s.grid.silent_turns[cell, k] += 1 - shares
        if s.grid.silent_turns[cell, k] > most and shares < 1 - 1e-9:
            s.grid.silent_turns[cell, k] -= 1
        else:
            _take_turn(s, cell, unsigned(k), unsigned(best), slot)


@inline_kernel
def _take_turn(s: Slotted, cell: int, k: int, flow: int, slot: int) -> None:
    own = s.flows.state[flow]
    s.flows.turns[flow, k] -= 1
    if not own["blocks"] and own["repeat_slot"] <= slot:
        own["process"] = _due_process(s, flow)
    if (own["process"] != NONE or _can_take_new_data(own, slot)) and not _has_enough(s, flow):
        grant = s.users.grants[own["user"], k]
        _give(s, cell, k, flow, grant["mcs"], grant["power_mw"])


@inline_kernel
def _can_take_new_data(own: np.void, slot: int) -> bool:
    has_data = own["full"] > 0 or own["queued_bits"] > own["sent_bits"]
    return bool(has_data and own["free_slot"] <= slot)


@inline_kernel
def _due_process(s: Slotted, flow: int) -> int:
    for process in range(s.flows.harq.shape[1]):
        block = s.flows.harq[flow, process]
        if block["failed"] and block["answer_slot"] == s.flows.state[flow]["repeat_slot"]:
            return process
    return NONE


@inline_kernel
def _repeat_on_the_best(s: Slotted, cell: int, flow: int) -> bool:
    """A repeat takes as many resource blocks as before, if the cell has them. Else it waits."""
    own, free, usable = s.flows.state[flow], 0, 0
    for k in range(s.grid.owner.shape[1]):
        blocks = s.curves.group_blocks[k] * (s.grid.power_mw[cell, k] > 0)
        free, usable = free + blocks * (s.grid.owner[cell, k] == NONE), usable + blocks
    process = _due_process(s, flow)
    wanted = min(s.flows.harq[flow, process]["blocks"], usable)
    if not 0 < wanted <= free:
        return False
    own["process"] = process
    while own["blocks"] < wanted:
        best = NONE
        for k in range(s.grid.owner.shape[1]):
            is_free = s.grid.owner[cell, k] == NONE and s.grid.power_mw[cell, k] > 0
            if is_free and (best == NONE or s.flows.cqi[flow, k] > s.flows.cqi[flow, best]):
                best = k
        _give(s, cell, unsigned(best), flow, s.flows.cqi[flow, best], s.grid.power_mw[cell, best])
        s.flows.turns[flow, best] += 1
    return True


@inline_kernel
def _give(s: Slotted, cell: int, k: int, flow: int, cqi: int, power_mw: float) -> None:
    own, blocks = s.flows.state[flow], s.curves.group_blocks[k]
    s.grid.owner[cell, k], s.grid.cqi[cell, k], s.grid.sent_mw[cell, k] = flow, cqi, power_mw
    if not own["blocks"]:
        own["sum_db"], own["best_cqi"], own["worst_cqi"] = 0.0, cqi, cqi
    own["blocks"] += blocks
    own["sum_db"] += blocks * s.curves.cqi_db[unsigned(cqi)]
    own["best_cqi"], own["worst_cqi"] = max(own["best_cqi"], cqi), min(own["worst_cqi"], cqi)


@inline_kernel
def _has_enough(s: Slotted, flow: int) -> bool:
    own = s.flows.state[flow]
    if own["process"] != NONE:
        return bool(own["blocks"] >= s.flows.harq[flow, own["process"]]["blocks"])
    unsent_bits = own["queued_bits"] - own["sent_bits"]
    if own["full"] or not own["blocks"] or s.curves.bits[-1, own["blocks"]] < unsent_bits:
        return False
    return bool(s.curves.bits[choose_mcs(s, flow), own["blocks"]] >= unsent_bits)
