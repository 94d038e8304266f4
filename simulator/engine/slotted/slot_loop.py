"""The compiled loops over slots. Each stops early once a user's only file is delivered."""

from typing import Any

from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ....schedulers.api.slot import SlotArrays
from ..clock import US_PER_S
from ..metrics.totals import go_without
from . import harq, queues
from .allocation import allocate_by_priority, allocate_by_shares
from .flows import NONE
from .state import Slotted

_LEAST_AVERAGE_KBPS = 1e-3
formula: Any = None  # `specialised` puts a scheduler's in its place.


def run_by_formula(
    s: Slotted, view: SlotArrays, arguments: tuple[Any, ...], first: int, stop: int
) -> int:
    """Gives the next slot to run."""
    for slot in range(first, stop):
        if begin(s, slot):
            serve(s, formula(view, *arguments), slot)
        if s.counters[0]["file_done"]:
            return slot + 1
    return stop


@lean_kernel
def run_by_shares(s: Slotted, first: int, stop: int) -> int:
    """Gives the next slot to run."""
    for slot in range(first, stop):
        if begin(s, slot):
            _pass_the_short_group_on(s.curves.group_blocks, slot)
            for cell in range(unsigned(len(s.cells.state))):
                allocate_by_shares(s, cell, slot)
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
def begin(s: Slotted, slot: int) -> bool:
    """Bring the queues and the scheduler's view up to a slot. True if any user has data."""
    now_us, busy = slot * s.rules.slot_us, False
    s.number[0, 0] = slot
    s.counters[0]["unreported"] += 1
    for cell in range(s.grid.owner.shape[0]):
        for k in range(s.grid.owner.shape[1]):
            s.grid.owner[cell, k], s.grid.sent_mw[cell, k] = NONE, 0.0
    for flow in range(unsigned(s.counters[0]["flows"])):
        own = s.flows.state[flow]
        _age_average(s, flow)
        if own["full"]:
            s.flows.head_delay_ms[flow] = (now_us - own["served_us"]) * 1e-3
        if own["full"] or _update_queue(s, flow, slot):
            busy = True
            go_without(s.users.state[own["user"]], s.rules.slot_us)
    s.counters[0]["any_waiting"] |= busy
    return busy


@inline_kernel
def _age_average(s: Slotted, flow: int) -> None:
    """A newcomer's is its plain mean so far, since any first guess would favour somebody."""
    own = s.flows.state[flow]
    own["slots"] += 1
    own["forgetting"] = max(s.rules.forgetting, 1 / own["slots"])
    kept_kbps = s.flows.average_kbps[flow] * (1 - own["forgetting"])
    s.flows.average_kbps[flow] = max(kept_kbps, _LEAST_AVERAGE_KBPS)


@inline_kernel
def _update_queue(s: Slotted, flow: int, slot: int) -> bool:
    own, now_us = s.flows.state[flow], slot * s.rules.slot_us
    user = s.users.state[own["user"]]
    queues.admit(s.packets, own, user, now_us)
    changed = own["drops_late"] and queues.drop_late(
        s.packets, own, user, now_us + s.rules.latency_us
    )
    if slot - own["repeat_slot"] > US_PER_S / s.rules.slot_us:  # It has had no turn for a second.
        for block in s.flows.harq[flow]:
            if block["failed"]:
                harq.give_up(s, flow, block)
        changed = True
    if changed:
        harq.settle(s, flow, slot)
    waited_us = now_us - s.packets[own["head"]]["arrival_us"] if own["head"] != NONE else 0
    s.flows.head_delay_ms[flow] = waited_us * 1e-3
    s.flows.queue_bytes[flow] = (own["queued_bits"] - own["sent_bits"]) / 8
    user["window_idle"] |= own["oldest"] == NONE
    return bool(own["oldest"] != NONE)


@lean_kernel
def serve(s: Slotted, priority: Floats, slot: int) -> int:
    """Allocate and send a slot that has begun. Gives any flow whose priority is NaN."""
    for cell in range(unsigned(len(s.cells.state))):
        at_fault = allocate_by_priority(s, cell, priority, slot)
        if at_fault != NONE:
            return at_fault
    _send(s, slot)
    return NONE


@lean_kernel
def _send(s: Slotted, slot: int) -> None:
    subchannels = unsigned(s.grid.owner.shape[1])
    mj_per_mw_block = s.rules.slot_us / US_PER_S * subchannels / (s.curves.bits.shape[1] - 1)
    for cell in range(unsigned(len(s.cells.state))):
        mw_blocks = 0.0
        for k in range(subchannels):
            flow = s.grid.owner[cell, k]
            if flow != NONE and s.flows.state[unsigned(flow)]["blocks"]:
                harq.transmit(s, unsigned(flow), slot)
            s.grid.unreported_mw[cell, k] += s.grid.sent_mw[cell, k]
            mw_blocks += s.grid.sent_mw[cell, k] * s.curves.group_blocks[k]
        s.cells.state[cell]["energy_mj"] += mw_blocks * mj_per_mw_block
