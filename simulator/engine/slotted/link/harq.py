"""One transport block: judged against all else that is on the air, and repeated if it fails."""

import numpy as np

from .....models.link.transport_blocks import block_error, information, sinr_for
from .....models.support.arrays import Floats
from .....models.support.hashing import STRIDE, uniform
from .....models.support.jit import inline_kernel, unsigned
from ...metrics.totals import count_bits
from ..tables import queues
from ..tables.contexts import NEVER, NONE
from ..tables.state import Slotted, block_bits, this_slot
from ..tables.uplink import is_uplink
from ..uplink.access import read_bsr, write_bsr
from .adaptation import choose_mcs, outer_loop
from .multiplexing import share_out
from .prediction import count_prediction, predicted_ratio
from .sinr import effective_sinr, log_block


@inline_kernel
def transmit(s: Slotted, context: int, priority: Floats, slot: int) -> None:
    ctx = s.contexts.state[context]
    process = ctx["process"] if ctx["process"] != NONE else _fill(s, context, priority, slot)
    block = s.contexts.harq[context, unsigned(process)]
    sinr = effective_sinr(s, s.mimo, s.uplink, context, s.curves.beta[block["mcs"]], slot)
    sinr = _combine(s, block, sinr, ctx["blocks"] * ctx["rank"])
    bits = block_bits(s, block["mcs"], block["blocks"], block["rank"])
    block["failed"] = _next_uniform(ctx) < block_error(s.curves, block["mcs"], bits, sinr)
    block["slot"], block["feedback_slot"] = slot, slot + this_slot(s)["round_trip"]
    block["tries"] += 1
    ctx["blocks"], ctx["process"] = 0, NONE
    if block["tries"] == 1:
        _count_first_try(s, ctx, block, slot)
        outer_loop(ctx, block, s.rules, len(s.curves.beta))
    for flow in s.contexts.flows[context, : ctx["flows"]]:
        queue, part_bits = s.flows.state[flow], s.flows.parts[flow, unsigned(process)]["bits"]
        count_prediction(queue, part_bits, block)
        _count_part(s, ctx, queue, 0 if block["failed"] else part_bits, slot)
        if not block["failed"]:
            read_bsr(s, s.uplink, flow, unsigned(process), slot)
    if len(s.log):
        log_block(s, s.mimo, context, process, slot)
    if block["failed"] and block["tries"] == s.rules.max_tries:
        give_up(s, context, process)
    settle(s, context, slot)


@inline_kernel
def _fill(s: Slotted, context: int, priority: Floats, slot: int) -> int:
    """Put new data into a free process, and give that."""
    ctx, harq, process = s.contexts.state[context], s.contexts.harq[context], 0
    while harq[process]["failed"] or harq[process]["feedback_slot"] > slot:
        process += 1
    block, mcs = harq[process], choose_mcs(s, context)
    block["mcs"], block["tries"], block["symbols"] = mcs, 0, this_slot(s)["symbols"]
    block["blocks"], block["rank"], block["depth"] = ctx["blocks"], ctx["rank"], ctx["depth"]
    block["sinr"] = block["information"] = 0.0
    s.counters[0]["any_sent"] = True
    bits = block_bits(s, mcs, ctx["blocks"], ctx["rank"])
    block["predicted_ratio"] = predicted_ratio(s, ctx, mcs, bits)
    share_out(s, context, bits, priority)
    for flow in s.contexts.flows[context, : ctx["flows"]]:
        queue, part = s.flows.state[flow], s.flows.parts[flow, unsigned(process)]
        part["start_bits"], part["bits"] = queue["sent_bits"], queue["carried_bits"]
        part["blocks"], part["rides"] = queue["blocks"], queue["rides"]
        write_bsr(s, s.uplink, flow, unsigned(process))
        if part["bits"]:
            queues.mark_sent(s.packets, queue, part["bits"])
            queue["served_us"] = slot * s.rules.slot_us
            s.flows.average_kbps[flow] += queue["forgetting"] * 1e3 * part["bits"] / s.rules.slot_us
    return process


@inline_kernel
def _combine(s: Slotted, block: np.void, sinr: float, blocks: int) -> float:
    """The SINR that all tries so far are worth. One with fewer `blocks` × layers brings less.

    Chase combining adds up their energy, and incremental redundancy their information.
    """
    share = min(blocks / (block["blocks"] * block["rank"]), 1.0)
    block["sinr"] += share * sinr
    if not s.rules.incremental:
        return float(block["sinr"])
    block["information"] += share * information(s.curves, block["mcs"], sinr)
    return max(float(block["sinr"]), sinr_for(s.curves, block["mcs"], block["information"]))


@inline_kernel
def _next_uniform(own: np.void) -> float:
    """Each user needs a stream of its own."""
    own["random_state"] += STRIDE
    return uniform(own["random_state"])


@inline_kernel
def _count_first_try(s: Slotted, own: np.void, block: np.void, slot: int) -> None:
    block["first_failed"], block["first_feedback_slot"] = block["failed"], block["feedback_slot"]
    own["first_tries"] += 1
    own["first_failures"] += block["failed"]
    if slot >= s.rules.counted_from:
        s.counters[0]["first_tries"] += 1
        s.counters[0]["first_failures"] += block["failed"]
        s.counters[0]["first_ranks"] += block["rank"]


@inline_kernel
def _count_part(s: Slotted, own: np.void, flow: np.void, received_bits: int, slot: int) -> None:
    kbit, of_slice = received_bits / 1e3, s.slices.state[flow["slice"]]
    if slot >= s.rules.counted_from:
        of_slice["block_symbols"] += flow["blocks"] * this_slot(s)["symbols"]
        of_slice["kbit"] += kbit
    flow["blocks"] = 0
    if received_bits:
        user, cell = s.users.state[own["user"]], s.cells.state[own["cell"]]
        if is_uplink(s.uplink):
            user["uplink_kbit"] += kbit
            cell["uplink_kbit"] += kbit
        else:
            count_bits(user, cell, kbit)
        flow["window_kbit"] += kbit
        flow["received_kbps"] += flow["forgetting"] * 1e3 * received_bits / s.rules.slot_us
        flow["without_us"] = 0


@inline_kernel
def give_up(s: Slotted, context: int, process: int) -> None:
    """A flow with a delay budget loses its bits. Any other sends them anew, as RLC would."""
    ctx = s.contexts.state[context]
    s.contexts.harq[context, process]["failed"] = False
    for flow in s.contexts.flows[context, : ctx["flows"]]:
        queue, parts = s.flows.state[flow], s.flows.parts[flow]
        start_bits, bits = parts[process]["start_bits"], parts[process]["bits"]
        queue["signalled_bits"] = queue["known_bits"]  # The block's buffer report is lost too.
        if queue["full"] or not bits:
            continue
        if queue["budget_us"] != NEVER:
            queues.discard(s.packets, queue, start_bits, start_bits + bits)
            queue["window_lost_kbit"] += bits / 1e3
            continue
        queues.send_again(s.packets, queue, bits)
        for later in parts:  # Only the number of bits matters, so the later ones move up.
            later["start_bits"] -= bits * (later["start_bits"] > start_bits)


@inline_kernel
def is_stale(s: Slotted, context: int, process: int, slot: int) -> bool:
    """Put off for too long, or for a round trip if all that it would lose is to be dropped."""
    block, late = s.contexts.harq[context, process], False
    if is_due(block, slot - s.rules.retx_timeout_slots):
        return True
    if not is_due(block, slot - s.rules.round_trip):
        return False
    delivery_us = slot * s.rules.slot_us + s.rules.latency_us
    for flow in s.contexts.flows[context, : s.contexts.state[context]["flows"]]:
        queue, part = s.flows.state[flow], s.flows.parts[flow, process]
        if part["bits"] and queue["budget_us"] != NEVER and not queue["full"]:
            end_bits = part["start_bits"] + part["bits"]
            late = queue["drops_late"] and queues.is_late(s.packets, queue, end_bits, delivery_us)
            if not late:
                break
    return late


@inline_kernel
def settle(s: Slotted, context: int, slot: int) -> None:
    """After a change to a user's processes: when it can send next, and what is now delivered."""
    ctx = s.contexts.state[context]
    repeat_slot = free_slot = NEVER
    for block in s.contexts.harq[context]:
        if block["failed"]:
            repeat_slot = min(repeat_slot, block["feedback_slot"])
        else:
            free_slot = min(free_slot, block["feedback_slot"])
    ctx["repeat_slot"], ctx["free_slot"] = repeat_slot, free_slot
    for flow in s.contexts.flows[context, : ctx["flows"]]:
        if s.flows.state[flow]["oldest"] != NONE:
            _deliver(s, context, flow, slot)


@inline_kernel
def _deliver(s: Slotted, context: int, flow: int, slot: int) -> None:
    """All of a flow's packets before its first bit that is still to be sent, or sent again."""
    ctx, queue = s.contexts.state[context], s.flows.state[flow]
    settled_bits = queue["sent_bits"]
    for process in range(s.flows.parts.shape[1] * (ctx["repeat_slot"] != NEVER)):
        part = s.flows.parts[flow, process]
        if s.contexts.harq[context, process]["failed"] and part["bits"]:
            settled_bits = min(settled_bits, part["start_bits"])
    at_us = slot * s.rules.slot_us + s.rules.latency_us
    queues.deliver(s.packets, queue, ctx["cell"], settled_bits, at_us)
    s.counters[0]["pause"] |= queue["one_file"] and queue["oldest"] == NONE


@inline_kernel
def due_bits(s: Slotted, context: int, flow: int, slot: int) -> int:
    """Those of a flow in the blocks that could go again now."""
    bits = 0
    for process in range(s.flows.parts.shape[1]):
        if can_repeat(s, s.contexts.harq[context, process], slot):
            bits += s.flows.parts[flow, process]["bits"]
    return bits


@inline_kernel
def can_repeat(s: Slotted, block: np.void, slot: int) -> bool:
    """A block needs a slot with as many symbols as at first: fewer would spoil a try."""
    return is_due(block, slot) and block["symbols"] == this_slot(s)["symbols"]


@inline_kernel
def is_due(block: np.void, slot: int) -> bool:
    return bool(block["failed"] and block["feedback_slot"] <= slot)
