"""One transport block on the air: judged against what all cells send, and repeated if it fails."""

import numpy as np

from ....models.arrays import index, inline_kernel
from ....models.blocks import block_error, information, sinr_for
from . import queues
from .arrays import AVERAGE, NEVER, NONE, Slots
from .dealing import choose_mcs
from .sinr import effective_sinr

_MAX_OFFSET_DB, _MAX_AT_THE_TOP_DB = 20.0, 4.0


@inline_kernel
def transmit(s: Slots, number: int, slot: int) -> None:
    row = s.rows[number]
    block = s.harq[
        number, index(row["process"] if row["process"] != NONE else _fill(s, number, slot))
    ]
    sinr = effective_sinr(s, number, s.link.beta[block["mcs"]], slot)
    sinr = _combine(s, block, sinr, row["blocks"])
    bits = s.link.bits[block["mcs"], block["blocks"]]
    failed = _uniform(row) < block_error(s.link, block["mcs"], bits, sinr)
    block["failed"], block["answer_slot"] = failed, slot + s.rules.round_trip
    block["tries"] += 1
    s.counters[0]["blocks_used"] += row["blocks"]
    row["blocks"], row["process"] = 0, NONE
    if block["tries"] == 1:
        _learn(s, row, block)
    if not failed:
        user, kbit = s.users[row["seat"]], block["bits"] / 1e3
        user["uncapped_kbit"] += kbit
        user["window_kbit"] += kbit
        user["without_us"] = 0
        s.cells[row["cell"]]["uncapped_kbit"] += kbit
    elif block["tries"] == s.rules.max_tries:
        give_up(s, number, block)
    settle(s, number, slot)


@inline_kernel
def _combine(s: Slots, block: np.void, sinr: float, blocks: int) -> float:
    """The SINR that all tries so far are worth. One on fewer resource blocks brings less.

    Chase combining adds up their energy, and incremental redundancy their information.
    """
    share = min(blocks / block["blocks"], 1.0)
    block["sinr"] += share * sinr
    if not s.rules.incremental:
        return float(block["sinr"])
    block["information"] += share * information(s.link, block["mcs"], sinr)
    return max(float(block["sinr"]), sinr_for(s.link, block["mcs"], block["information"]))


@inline_kernel
def _fill(s: Slots, number: int, slot: int) -> int:
    """Put new data into a free process, and give that."""
    row, process = s.rows[number], 0
    while s.harq[number, process]["failed"] or s.harq[number, process]["answer_slot"] > slot:
        process += 1
    block, mcs = s.harq[number, process], choose_mcs(s, number)
    bits = s.link.bits[mcs, row["blocks"]]
    bits = bits if row["full"] else min(bits, row["queued_bits"] - row["sent_bits"])
    block["start_bits"], block["bits"], block["mcs"] = row["sent_bits"], bits, mcs
    block["blocks"], block["tries"] = row["blocks"], 0
    block["sinr"] = block["information"] = 0.0
    s.counters[0]["any_sent"] = True
    queues.mark_sent(s.packets, row, bits)
    row["served_us"] = slot * s.rules.slot_us
    s.columns[AVERAGE, number] += row["forgetting"] * 1e3 * bits / s.rules.slot_us
    return process


@inline_kernel
def _uniform(row: np.void) -> float:
    """SplitMix64 (Steele, Lea and Flood, 2014), since each user needs a stream of its own."""
    row["dice"] += np.uint64(0x9E3779B97F4A7C15)
    z = row["dice"]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline_kernel
def _learn(s: Slots, row: np.void, block: np.void) -> None:
    """The outer loop. At the ends of the table it soon rests, or it would wind up."""
    s.counters[0]["first_tries"] += 1
    s.counters[0]["first_failures"] += block["failed"]
    if block["failed"] and block["mcs"] > 0:
        row["offset_db"] = max(row["offset_db"] - s.rules.step_down_db, -_MAX_OFFSET_DB)
    elif not block["failed"]:
        most_db = _MAX_OFFSET_DB if block["mcs"] + 1 < len(s.link.beta) else _MAX_AT_THE_TOP_DB
        row["offset_db"] += s.rules.step_up_db * (row["offset_db"] < most_db)


@inline_kernel
def give_up(s: Slots, number: int, block: np.void) -> None:
    """A flow with a delay budget loses the bits. Any other sends them anew, as RLC would."""
    row, start_bits, bits = s.rows[number], block["start_bits"], block["bits"]
    block["failed"] = False
    if row["full"]:
        return
    if row["budget_us"] != NEVER:
        queues.doom(s.packets, row, start_bits, start_bits + bits)
        s.users[row["seat"]]["window_lost_kbit"] += bits / 1e3
        return
    queues.send_again(s.packets, row, bits)
    for later in s.harq[number]:  # Only the number of bits matters, so the later ones move up.
        later["start_bits"] -= bits * (later["start_bits"] > start_bits)


@inline_kernel
def settle(s: Slots, number: int, slot: int) -> None:
    """After a change to a user's processes: when it can send next, and what is now delivered."""
    row = s.rows[number]
    repeat_slot, free_slot, settled_bits = NEVER, NEVER, row["sent_bits"]
    for process in range(s.harq.shape[1]):
        block = s.harq[number, process]
        if block["failed"]:
            repeat_slot = min(repeat_slot, block["answer_slot"])
            settled_bits = min(settled_bits, block["start_bits"])
        else:
            free_slot = min(free_slot, block["answer_slot"])
    row["repeat_slot"], row["free_slot"] = repeat_slot, free_slot
    if row["oldest"] != NONE:
        at_us = slot * s.rules.slot_us + s.rules.latency_us
        queues.deliver(s.packets, row, s.users[row["seat"]], settled_bits, at_us)
        s.counters[0]["file_done"] |= row["one_file"] and row["oldest"] == NONE
