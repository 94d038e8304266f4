"""One transport block on the air: judged against what all cells send, and repeated if it fails."""

import math

import numpy as np

from ....models.arrays import Floats, index, inline_kernel
from ....models.blocks import block_error
from . import queues
from .arrays import AVERAGE, NEVER, NONE, Slots
from .dealing import choose_mcs

_MAX_OFFSET_DB, _MAX_AT_THE_TOP_DB = 20.0, 4.0


@inline_kernel
def transmit(s: Slots, number: int, slot: int) -> None:
    row = s.rows[number]
    block = s.harq[
        number, index(row["process"] if row["process"] != NONE else _fill(s, number, slot))
    ]
    # Chase combining adds up the tries. One on fewer resource blocks brings less energy.
    share = min(row["blocks"] / block["blocks"], 1.0)
    block["sinr"] += share * _effective_sinr(s, number, s.link.beta[block["mcs"]])
    failed = _uniform(row) < block_error(
        s.link, block["mcs"], s.link.bits[block["mcs"], block["blocks"]], block["sinr"]
    )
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
        s.cells[row["cell"]]["uncapped_kbit"] += kbit
    elif block["tries"] == s.rules.max_tries:
        give_up(s, number, block)
    settle(s, number, slot)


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
    block["blocks"], block["tries"], block["sinr"] = row["blocks"], 0, 0.0
    queues.mark_sent(s.packets, row, bits)
    row["served_us"] = slot * s.rules.slot_us
    s.columns[AVERAGE, number] += s.rules.forgetting * 1e3 * bits / s.rules.slot_us
    return process


@inline_kernel
def _effective_sinr(s: Slots, number: int, beta: float) -> float:
    """EESM: −β ln mean(exp(−SINR / β)) over the block's resource blocks."""
    cell, seat, sinr = index(s.rows[number]["cell"]), index(s.rows[number]["seat"]), s.sinr
    count, least, most, own, known = 0, np.inf, 0.0, 0.0, False
    selective = index(s.gain.shape[2] > 1)
    for k in range(s.owner.shape[1]):
        known &= s.like_last[k]
        if s.owner[cell, k] != np.int64(number):
            continue
        if not known:
            signal_mw = (
                s.sending_mw[cell, k] * s.gain[seat, s.users[seat]["own"], index(k) * selective]
            )
            own = signal_mw / (interference_mw(s, s.sending_mw, seat, k) + s.rules.noise_mw)
            least, most, known = min(least, own), max(most, own), True
        sinr[index(count), 0], sinr[index(count), 1] = own, s.link.group_blocks[k]
        count += 1
    if least == most:
        return least
    terms = 0.0
    for n in range(count):  # Against the least, not all terms can round to nothing.
        terms += sinr[n, 1] * math.exp((least - sinr[n, 0]) / beta)
    return float(least - beta * math.log(terms / s.rows[number]["blocks"]))


@inline_kernel
def interference_mw(s: Slots, sent_mw: Floats, seat: int, k: int) -> float:
    """What one user hears on one subchannel of `sent_mw[source, subchannel]`."""
    total_mw, faded, own = 0.0, index(k * (s.gain.shape[2] > 1)), s.users[seat]["own"]
    for link in range(index(s.source.shape[1])):
        if link != own:
            total_mw += sent_mw[index(s.source[seat, link]), index(k)] * s.gain[seat, link, faded]
    return total_mw


@inline_kernel
def find_alike(s: Slots, sent_mw: Floats) -> None:
    """Without fading, a subchannel on which all send as on the last needs no sum of its own."""
    for k in range(1, len(s.like_last) if s.gain.shape[2] == 1 else 0):
        alike = True
        for cell in range(len(sent_mw)):
            alike &= sent_mw[cell, index(k)] == sent_mw[cell, index(k - 1)]
        s.like_last[k] = alike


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
