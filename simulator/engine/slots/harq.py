"""One transport block on the air: judged against what all cells send, and repeated if it fails."""

import numpy as np

from ....models.arrays import Floats, Ints, index, inline_kernel
from ....models.blocks import block_error, eesm, information, sinr_for
from ..fading import cycles_at, hear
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
    sinr = _combine(
        s, block, _effective_sinr(s, number, s.link.beta[block["mcs"]], slot), row["blocks"]
    )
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
def _effective_sinr(s: Slots, number: int, beta: float, slot: int) -> float:
    fades = s.fades.faded.shape[1] > 0
    count = _list_faded_sinrs(s, number, slot) if fades else _list_sinrs(s, number)
    return eesm(s.sinr[0, :count], s.sinr[1, :count], beta)


@inline_kernel
def _list_sinrs(s: Slots, number: int) -> int:
    """Fill `s.sinr` for each of a block's subchannels. Gives their number."""
    cell, seat = index(s.rows[number]["cell"]), index(s.rows[number]["seat"])
    count, own, known = 0, 0.0, False
    for k in range(s.owner.shape[1]):
        known &= s.like_last[k]
        if s.owner[cell, k] != np.int64(number):
            continue
        if not known:
            rest_mw, known = interference_mw(s, s.sending_mw, seat, k) + s.rules.noise_mw, True
            own = s.sending_mw[cell, k] * s.users[seat]["gain"] / rest_mw
        s.sinr[0, index(count)], s.sinr[1, index(count)] = own, s.link.group_blocks[k]
        count += 1
    return count


@inline_kernel
def _list_faded_sinrs(s: Slots, number: int, slot: int) -> int:
    """Likewise, for each sample of the fading on them."""
    cell, seat, f = index(s.rows[number]["cell"]), index(s.rows[number]["seat"]), s.fades
    user, samples, count = s.users[seat], index(f.shares.shape[1]), 0
    cycles, heard_until = cycles_at(f, seat, slot * s.rules.slot_us), index(0)
    for k in range(index(s.owner.shape[1])):
        if s.owner[cell, k] != np.int64(number):
            continue
        if k >= heard_until:
            heard_until = _end_of_run(s.owner[cell], k)
            hear(f, seat, s.sending_mw, k, heard_until, cycles)
        for sample in range(samples):
            n = k * samples + sample
            signal_mw = s.sending_mw[cell, k] * user["gain"] * f.faded[seat, user["own"], n]
            s.sinr[0, index(count)] = signal_mw / (f.heard_mw[n] + s.rules.noise_mw)
            s.sinr[1, index(count)] = s.link.group_blocks[k] * f.shares[k, sample]
            count += 1
    return count


@inline_kernel
def _end_of_run(owner: Ints, first: int) -> int:
    """The next subchannel with another owner."""
    stop = first + index(1)
    while stop < index(len(owner)) and owner[stop] == owner[first]:
        stop += index(1)
    return stop


@inline_kernel
def interference_mw(s: Slots, sent_mw: Floats, seat: int, k: int) -> float:
    """Without fading, what one user hears on one subchannel of `sent_mw[source, subchannel]`."""
    total_mw, own, f = 0.0, s.users[seat]["own"], s.fades
    for link in range(index(f.source.shape[1])):
        if link != own:
            total_mw += sent_mw[index(f.source[seat, link]), index(k)] * f.mean_gain[seat, link]
    return total_mw


@inline_kernel
def find_alike(s: Slots, sent_mw: Floats) -> None:
    """Without fading, a subchannel on which all send as on the last needs no sum of its own."""
    for k in range(1, 0 if s.fades.faded.shape[1] else len(s.like_last)):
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
