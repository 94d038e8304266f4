"""The compiled loops over one direction's slots. Each stops early if it is to pause."""

from typing import Any

from ....models.link.duplex import SYMBOLS
from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from ....schedulers.api.slot import SlotArrays
from ..clock import US_PER_S
from ..metrics.totals import STARVED_US
from .allocation.by_priority import allocate_by_priority
from .allocation.by_shares import allocate_by_shares
from .link import harq
from .link.adaptation import quantise
from .mimo.reception import find_layer_sinrs
from .tables import queues
from .tables.contexts import NEVER, NONE
from .tables.flows import waiting_bits
from .tables.mimo import Mimo, depth_of, owner_of
from .tables.state import Slotted, this_slot
from .tables.uplink import is_uplink
from .uplink.access import scheduling_request
from .uplink.reception import spread_uplink
from .verdicts import expect_in_time

PAUSED = -2
_LEAST_AVERAGE_KBPS = 1e-3
formula: Any = None  # `specialised` puts a scheduler's in its place.


def run_by_formula(
    s: Slotted, view: SlotArrays, arguments: tuple[Any, ...], first: int, stop: int
) -> int:
    """Gives the next slot to run."""
    for slot in range(first, stop):
        if begin(s, slot):
            _allocate_and_send(s, formula(view, *arguments), slot)
        if s.counters[0]["pause"]:
            return slot + 1
    return stop


@lean_kernel
def run_by_shares(s: Slotted, first: int, stop: int) -> int:
    """Gives the next slot to run."""
    unmuted = s.flows.rate_kbps  # in the place of priorities, of which only -inf would count
    for slot in range(first, stop):
        if begin(s, slot):
            _pass_the_short_group_on(s.curves.group_blocks, s.counters[0]["turn"])
            for cell in range(unsigned(len(s.cells.state))):
                allocate_by_shares(s, cell, unmuted, slot)
            _send(s, unmuted, slot)
        if s.counters[0]["pause"]:
            return slot + 1
    return stop


@lean_kernel
def serve_and_go_on(s: Slotted, priority: Floats, slot: int, stop: int) -> int:
    """End a slot and begin the next in one call. Gives any flow with a NaN, PAUSED, or NONE."""
    at_fault = _allocate_and_send(s, priority, slot) if this_slot(s)["symbols"] else NONE
    if at_fault != NONE:
        return at_fault
    if s.counters[0]["pause"]:
        return PAUSED
    if slot + 1 < stop:
        begin(s, slot + 1)
    return NONE


@inline_kernel
def _pass_the_short_group_on(group_blocks: Ints, turn: int) -> None:
    """Cells plan shares of equal subchannels, so these take turns at being the short group.

    A further step after each round keeps this out of step with users' turns.
    """
    short, due = 0, (turn + turn // len(group_blocks)) % len(group_blocks)
    for k in range(len(group_blocks)):
        short = k if group_blocks[k] < group_blocks[short] else short
    group_blocks[short], group_blocks[due] = group_blocks[due], group_blocks[short]


@lean_kernel
def begin(s: Slotted, slot: int) -> bool:
    """Bring the queues and the scheduler's view up to a slot. False if the rest can be skipped.

    Queues and averages go on through the other direction's slots too.
    """
    counters, busy = s.counters[0], False
    s.number[0, 0], (laps, counters["in_pattern"]) = slot, divmod(slot, len(s.pattern))
    counters["turn"] = laps * this_slot(s)["all_turns"] + this_slot(s)["turns"]
    _clear_grid(s, slot)
    if len(s.cycle.gain) > 1:
        tables = s.flows, s.contexts.state, s.cycle, s.curves, s.counters, s.number, s.mimo
        quantise(*tables, s.uplink, s.grid.limit_mw, s.rules.noise_mw, True)
    for flow in range(unsigned(counters["flows"])):
        _age_average(s, flow)
        if _update_queue(s, flow, slot):
            busy = True
            _go_without(s, flow)
            s.contexts.state[s.flows.state[flow]["context"]]["busy_slot"] = slot
    counters["any_waiting"] |= busy
    # Cells listen to an idle uplink too, and its silence counts in their mean interference.
    return (busy or is_uplink(s.uplink)) and this_slot(s)["symbols"] > 0


@inline_kernel
def _clear_grid(s: Slotted, slot: int) -> None:
    (cells, subchannels), phase = s.grid.owner.shape, unsigned(slot % len(s.cycle.gain))
    s.cycle.unreported[phase] += this_slot(s)["symbols"] > 0
    _clear_layers(s.mimo)
    for cell in range(cells):
        for k in range(subchannels):
            s.grid.owner[cell, k], s.grid.sent_mw[cell, k] = NONE, 0.0
    for zone in range(unsigned(cells), unsigned(len(s.grid.sent_mw))):
        for k in range(subchannels):
            s.grid.sent_mw[zone, k] = s.cycle.sent_mw[phase, zone, k]


@inline_kernel
def _clear_layers(mimo: Mimo | None) -> None:
    if mimo is not None:
        mimo.depth[:] = mimo.users[:] = 0
        mimo.hearing.spatial.first_layer[:] = NONE


@inline_kernel
def _age_average(s: Slotted, flow: int) -> None:
    """A newcomer's is its plain mean so far, since any first guess would favour somebody."""
    queue = s.flows.state[flow]
    queue["slots"] += 1
    least = s.slices.state[queue["slice"]]["forgetting"]
    queue["forgetting"] = least if least * queue["slots"] > 1 else max(least, 1 / queue["slots"])
    kept_kbps = s.flows.average_kbps[flow] * (1 - queue["forgetting"])
    s.flows.average_kbps[flow] = max(kept_kbps, _LEAST_AVERAGE_KBPS)
    queue["received_kbps"] = max(
        queue["received_kbps"] * (1 - queue["forgetting"]), _LEAST_AVERAGE_KBPS
    )


@inline_kernel
def _update_queue(s: Slotted, flow: int, slot: int) -> bool:
    """True if the flow has data that has not been delivered yet."""
    queue, now_us = s.flows.state[flow], slot * s.rules.slot_us
    if not queue["full"]:
        _enqueue_and_discard(s, flow, slot)
        scheduling_request(s, s.uplink, flow, slot)
    any_due = s.contexts.state[queue["context"]]["repeat_slot"] <= slot
    due_bits = harq.due_bits(s, queue["context"], flow, slot) if any_due else 0
    queue["repeat_due"] = due_bits > 0
    if queue["full"]:
        s.flows.head_delay_ms[flow] = (now_us - queue["served_us"]) * 1e-3
        return True
    new_bits = waiting_bits(queue)
    head = queue["oldest"] if due_bits else queue["head"] if new_bits else NONE
    waited_us = now_us - s.packets[head]["arrival_us"] if head != NONE else 0
    s.flows.head_delay_ms[flow] = waited_us * 1e-3
    s.flows.queue_bytes[flow] = (new_bits + due_bits) / 8
    queue["window_idle"] |= queue["oldest"] == NONE
    return bool(queue["oldest"] != NONE)


@inline_kernel
def _enqueue_and_discard(s: Slotted, flow: int, slot: int) -> None:
    queue, now_us = s.flows.state[flow], slot * s.rules.slot_us
    context, before_bits = s.contexts.state[queue["context"]], queue["queued_bits"]
    if queue["coming_us"] <= now_us:
        context["busy_slot"] = slot  # even if all that comes is lost at once
    queues.enqueue(s.packets, queue, context["cell"], now_us)
    if (
        queue["queued_bits"] > before_bits
        and queue["budget_us"] != NEVER
        and not is_uplink(s.uplink)
    ):
        expect_in_time(s, queue, queue["queued_bits"] - before_bits, now_us)
    if queues.is_overdue(s.packets, queue, now_us + s.rules.latency_us):
        queue["window_late_anyway"] |= (
            s.packets[queue["head"]]["end_bits"] > queue["predicted_bits"]
        )
    changed = queue["drops_late"] and queues.drop_late(
        s.packets, queue, now_us + s.rules.latency_us
    )
    put_off = context["repeat_slot"] <= slot - min(s.rules.round_trip, s.rules.retx_timeout_slots)
    for process in range(s.flows.parts.shape[1] * put_off):
        if harq.is_stale(s, queue["context"], process, slot):
            harq.give_up(s, queue["context"], process)
            changed = True
    if changed:
        harq.settle(s, queue["context"], slot)


@inline_kernel
def _go_without(s: Slotted, flow: int) -> None:
    """Until a block brings it bits."""
    queue = s.flows.state[flow]
    queue["without_us"] += s.rules.slot_us
    if queue["without_us"] >= STARVED_US:
        s.users.state[s.contexts.state[queue["context"]]["user"]]["starved"] |= queue["bit"]


@inline_kernel
def _allocate_and_send(s: Slotted, priority: Floats, slot: int) -> int:
    """Allocate and send a slot that has begun. Gives any flow whose priority is NaN."""
    for cell in range(unsigned(len(s.cells.state))):
        at_fault = allocate_by_priority(s, cell, priority, slot)
        if at_fault != NONE:
            return at_fault
    _send(s, priority, slot)
    return NONE


@inline_kernel
def _send(s: Slotted, priority: Floats, slot: int) -> None:
    subchannels, phase = unsigned(s.grid.owner.shape[1]), unsigned(slot % len(s.cycle.gain))
    sending_s = s.rules.slot_us / US_PER_S * (this_slot(s)["symbols"] / SYMBOLS)
    mj_per_mw_block = sending_s * subchannels / (s.curves.bits.shape[1] - 1)
    spread_uplink(s, s.uplink, slot)
    find_layer_sinrs(
        s.mimo, s.cells, s.users.state, s.contexts.state, s.grid.sent_mw, slot * s.rules.slot_us
    )
    for cell in range(unsigned(len(s.cells.state))):
        mw_blocks = 0.0
        for k in range(subchannels):
            for layer in range(depth_of(s.mimo, cell, k)):
                context = owner_of(s.grid.owner, s.mimo, cell, k, layer)
                if context != NONE and s.contexts.state[unsigned(context)]["blocks"]:
                    harq.transmit(s, unsigned(context), priority, slot)
            if not is_uplink(s.uplink):
                s.cycle.unreported_mw[phase, cell, k] += s.grid.sent_mw[cell, k]
                mw_blocks += s.grid.sent_mw[cell, k] * s.curves.group_blocks[k]
        s.cells.state[cell]["energy_mj"] += mw_blocks * mj_per_mw_block
