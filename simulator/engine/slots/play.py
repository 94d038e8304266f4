"""The compiled loops that play slots. Each stops early once a user's only file is delivered."""

from typing import Any

from ....models.arrays import Floats, Ints, index, inline_kernel, lean_kernel
from ....schedulers.slot import SlotArrays
from ..air import go_without
from ..clock import US_PER_S
from . import harq, queues
from .arrays import AVERAGE, HEAD_DELAY, NONE, QUEUE, Slots
from .dealing import deal_by_priority, deal_in_turns
from .sinr import find_alike

_LEAST_AVERAGE_KBPS = 1e-3
formula: Any = None  # `specialised` puts a scheduler's in its place.


def play_by_formula(
    s: Slots, view: SlotArrays, arguments: tuple[Any, ...], first: int, stop: int
) -> int:
    """Gives the next slot to play."""
    for slot in range(first, stop):
        if begin(s, slot):
            serve(s, formula(view, *arguments), slot)
        if s.counters[0]["file_done"]:
            return slot + 1
    return stop


@lean_kernel
def play_in_turns(s: Slots, first: int, stop: int) -> int:
    """Gives the next slot to play."""
    for slot in range(first, stop):
        if begin(s, slot):
            _pass_the_short_group_on(s.link.group_blocks, slot)
            for cell in range(index(len(s.cells))):
                deal_in_turns(s, cell, slot)
            _send(s, slot)
        if s.counters[0]["file_done"]:
            return slot + 1
    return stop


@inline_kernel
def _pass_the_short_group_on(group_blocks: Ints, slot: int) -> None:
    """Cells plan shares of equal subchannels, so these take turns at being the short group.

    A further step after each round keeps this out of step with users' turns.
    """
    short, due = 0, (slot + slot // len(group_blocks)) % len(group_blocks)
    for k in range(len(group_blocks)):
        short = k if group_blocks[k] < group_blocks[short] else short
    group_blocks[short], group_blocks[due] = group_blocks[due], group_blocks[short]


@lean_kernel
def begin(s: Slots, slot: int) -> bool:
    """Bring the queues and the scheduler's view up to a slot. True if any user has data."""
    now_us, busy = slot * s.rules.slot_us, False
    s.number[0, 0] = slot
    s.counters[0]["unreported_slots"] += 1
    for cell in range(s.owner.shape[0]):
        for k in range(s.owner.shape[1]):
            s.owner[cell, k], s.sending_mw[cell, k] = NONE, 0.0
    for number in range(index(s.counters[0]["users"])):
        row = s.rows[number]
        _age_average(s, number)
        if row["full"]:
            s.columns[HEAD_DELAY, number] = (now_us - row["served_us"]) * 1e-3
        if row["full"] or _update_queue(s, number, slot):
            busy = True
            go_without(s.users[row["seat"]], s.rules.slot_us)
    s.counters[0]["any_waiting"] |= busy
    return busy


@inline_kernel
def _age_average(s: Slots, number: int) -> None:
    """A newcomer's is its plain mean so far, since any first guess would favour somebody."""
    row = s.rows[number]
    row["slots"] += 1
    row["forgetting"] = max(s.rules.forgetting, 1 / row["slots"])
    kept_kbps = s.columns[AVERAGE, number] * (1 - row["forgetting"])
    s.columns[AVERAGE, number] = max(kept_kbps, _LEAST_AVERAGE_KBPS)


@inline_kernel
def _update_queue(s: Slots, number: int, slot: int) -> bool:
    row, now_us = s.rows[number], slot * s.rules.slot_us
    user = s.users[row["seat"]]
    queues.admit(s.packets, row, user, now_us)
    changed = row["drops_late"] and queues.drop_late(
        s.packets, row, user, now_us + s.rules.latency_us
    )
    if slot - row["repeat_slot"] > US_PER_S / s.rules.slot_us:  # It has had no turn for a second.
        for block in s.harq[number]:
            if block["failed"]:
                harq.give_up(s, number, block)
        changed = True
    if changed:
        harq.settle(s, number, slot)
    waited_us = now_us - s.packets[row["head"]]["arrival_us"] if row["head"] != NONE else 0
    s.columns[HEAD_DELAY, number] = waited_us * 1e-3
    s.columns[QUEUE, number] = (row["queued_bits"] - row["sent_bits"]) / 8
    user["window_idle"] |= row["oldest"] == NONE
    return bool(row["oldest"] != NONE)


@lean_kernel
def serve(s: Slots, priority: Floats, slot: int) -> int:
    """Play a slot that has begun. Gives a row whose priority is NaN, if there is any."""
    for cell in range(index(len(s.cells))):
        at_fault = deal_by_priority(s, cell, priority, slot)
        if at_fault != NONE:
            return at_fault
    _send(s, slot)
    return NONE


@lean_kernel
def _send(s: Slots, slot: int) -> None:
    find_alike(s, s.sending_mw)
    subchannels = index(s.owner.shape[1])
    mj_per_mw_block = s.rules.slot_us / US_PER_S * subchannels / (s.link.bits.shape[1] - 1)
    for cell in range(index(len(s.cells))):
        mw_blocks = 0.0
        for k in range(subchannels):
            number = s.owner[cell, k]
            if number != NONE and s.rows[index(number)]["blocks"]:
                harq.transmit(s, index(number), slot)
            s.unreported_mw[cell, k] += s.sending_mw[cell, k]
            mw_blocks += s.sending_mw[cell, k] * s.link.group_blocks[k]
        s.cells[cell]["energy_mj"] += mw_blocks * mj_per_mw_block
