"""One transport block on the air: judged against what all cells send, and repeated if it fails."""

import numpy as np

from ....models.link.transport_blocks import block_error, information, sinr_for
from ....models.support.jit import inline_kernel, unsigned
from ..metrics.totals import count_bits
from . import queues
from .flows import NEVER, NONE
from .link_adaptation import choose_mcs, outer_loop
from .sinr import effective_sinr
from .state import Slotted


@inline_kernel
def transmit(s: Slotted, flow: int, slot: int) -> None:
    own = s.flows.state[flow]
    process = own["process"] if own["process"] != NONE else _fill(s, flow, slot)
    block = s.flows.harq[flow, unsigned(process)]
    sinr = effective_sinr(s, flow, s.curves.beta[block["mcs"]], slot)
    sinr = _combine(s, block, sinr, own["blocks"])
    bits = s.curves.bits[block["mcs"], block["blocks"]]
    failed = _uniform(own) < block_error(s.curves, block["mcs"], bits, sinr)
    block["failed"], block["answer_slot"] = failed, slot + s.rules.round_trip
    block["tries"] += 1
    counters, counted = s.counters[0], slot >= s.rules.counted_from
    counters["blocks_used"] += own["blocks"] * counted
    own["blocks"], own["process"] = 0, NONE
    if block["tries"] == 1:
        counters["first_tries"] += counted
        counters["first_failures"] += counted and failed
        outer_loop(own, block, s.rules, len(s.curves.beta))
    if not failed:
        user = s.users.state[own["user"]]
        count_bits(user, s.cells.state[own["cell"]], block["bits"] / 1e3)
        user["without_us"] = 0
    elif block["tries"] == s.rules.max_tries:
        give_up(s, flow, block)
    settle(s, flow, slot)


@inline_kernel
def _combine(s: Slotted, block: np.void, sinr: float, blocks: int) -> float:
    """The SINR that all tries so far are worth. One on fewer resource blocks brings less.

    Chase combining adds up their energy, and incremental redundancy their information.
    """
    share = min(blocks / block["blocks"], 1.0)
    block["sinr"] += share * sinr
    if not s.rules.incremental:
        return float(block["sinr"])
    block["information"] += share * information(s.curves, block["mcs"], sinr)
    return max(float(block["sinr"]), sinr_for(s.curves, block["mcs"], block["information"]))


@inline_kernel
def _fill(s: Slotted, flow: int, slot: int) -> int:
    """Put new data into a free process, and give that."""
    own, harq, process = s.flows.state[flow], s.flows.harq[flow], 0
    while harq[process]["failed"] or harq[process]["answer_slot"] > slot:
        process += 1
    block, mcs = harq[process], choose_mcs(s, flow)
    bits = s.curves.bits[mcs, own["blocks"]]
    bits = bits if own["full"] else min(bits, own["queued_bits"] - own["sent_bits"])
    block["start_bits"], block["bits"], block["mcs"] = own["sent_bits"], bits, mcs
    block["blocks"], block["tries"] = own["blocks"], 0
    block["sinr"] = block["information"] = 0.0
    s.counters[0]["any_sent"] = True
    queues.mark_sent(s.packets, own, bits)
    own["served_us"] = slot * s.rules.slot_us
    s.flows.average_kbps[flow] += own["forgetting"] * 1e3 * bits / s.rules.slot_us
    return process


@inline_kernel
def _uniform(own: np.void) -> float:
    """SplitMix64 (Steele, Lea and Flood, 2014), since each user needs a stream of its own."""
    own["random_state"] += np.uint64(0x9E3779B97F4A7C15)
    z = own["random_state"]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline_kernel
def give_up(s: Slotted, flow: int, block: np.void) -> None:
    """A flow with a delay budget loses the bits. Any other sends them anew, as RLC would."""
    own, start_bits, bits = s.flows.state[flow], block["start_bits"], block["bits"]
    block["failed"] = False
    if own["full"]:
        return
    if own["budget_us"] != NEVER:
        queues.discard(s.packets, own, start_bits, start_bits + bits)
        s.users.state[own["user"]]["window_lost_kbit"] += bits / 1e3
        return
    queues.send_again(s.packets, own, bits)
    for later in s.flows.harq[flow]:  # Only the number of bits matters, so the later ones move up.
        later["start_bits"] -= bits * (later["start_bits"] > start_bits)


@inline_kernel
def settle(s: Slotted, flow: int, slot: int) -> None:
    """After a change to a user's processes: when it can send next, and what is now delivered."""
    own = s.flows.state[flow]
    repeat_slot, free_slot, settled_bits = NEVER, NEVER, own["sent_bits"]
    for process in range(s.flows.harq.shape[1]):
        block = s.flows.harq[flow, process]
        if block["failed"]:
            repeat_slot = min(repeat_slot, block["answer_slot"])
            settled_bits = min(settled_bits, block["start_bits"])
        else:
            free_slot = min(free_slot, block["answer_slot"])
    own["repeat_slot"], own["free_slot"] = repeat_slot, free_slot
    if own["oldest"] != NONE:
        at_us = slot * s.rules.slot_us + s.rules.latency_us
        queues.deliver(s.packets, own, s.users.state[own["user"]], settled_bits, at_us)
        s.counters[0]["file_done"] |= own["one_file"] and own["oldest"] == NONE
