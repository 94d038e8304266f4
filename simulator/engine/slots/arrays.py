"""Slot mode's state. A connected user has a *row*, which it keeps through handovers.

The users fill the first rows, so that a scheduler's view of them all is a slice. A user's bits are
numbered from its first, and so a packet and a block are each a range of those numbers.
"""

from typing import NamedTuple

import numpy as np

from ....models.arrays import Bools, Floats, Ints, Records
from ....models.blocks import BlockLink
from ..fading import Fades

NONE = -1  # for a row or a packet
NEVER = np.iinfo(np.int64).max // 2

ROW = np.dtype(
    [
        ("cell", np.int64),
        ("seat", np.int64),
        # Its flow
        ("full", np.int64),  # its queue is never empty
        ("one_file", np.int64),
        ("drops_late", np.int64),
        ("budget_us", np.int64),  # NEVER without one
        ("limit_bits", np.int64),
        # Its packets, in two linked lists: those to come, and those under way
        ("coming", np.int64),
        ("last_coming", np.int64),
        ("oldest", np.int64),
        ("head", np.int64),  # the oldest with bits unsent
        ("newest", np.int64),
        ("offered", np.int64),  # packets so far
        ("queued_bits", np.int64),  # so far
        ("sent_bits", np.int64),  # so far, or discarded
        ("served_us", np.int64),
        ("slots", np.int64),  # for which it has been connected
        ("forgetting", float),  # the weight of this slot in its average throughput
        # Its link
        ("offset_db", float),  # the outer loop's
        ("dice", np.uint64),
        ("repeat_slot", np.int64),  # from which a failed block can go again, or NEVER
        ("free_slot", np.int64),  # from which a HARQ process is free
        # Its block in this slot
        ("process", np.int64),  # the one that it repeats, or NONE for a new block
        ("mcs", np.int64),
        ("blocks", np.int64),  # resource blocks
        ("sum_db", float),  # of the reported SINR, over those
        ("best_cqi", np.int64),
        ("worst_cqi", np.int64),
    ]
)
HARQ = np.dtype(
    [
        ("failed", np.int64),  # and waits to go again
        ("answer_slot", np.int64),  # when the cell can act on the acknowledgement
        ("tries", np.int64),
        ("start_bits", np.int64),
        ("bits", np.int64),
        ("mcs", np.int64),
        ("blocks", np.int64),
        ("sinr", float),  # summed over its tries,
        ("information", float),  # and so the bits in a symbol
    ]
)
COUNTERS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "users",
            "any_waiting",
            "any_sent",
            "first_tries",
            "first_failures",
            "blocks_used",
            "unreported_slots",
            "file_done",
        )
    ]
)
AVERAGE, HEAD_DELAY, BUDGET, QUEUE, DEMAND, WEIGHT = range(6)
"""The first index of `Slots.columns`."""


class Rules(NamedTuple):
    slot_us: int
    latency_us: int
    round_trip: int  # in slots
    max_tries: int
    incremental: bool  # redundancy, in place of Chase combining
    step_up_db: float  # the outer loop's; 0 without it
    step_down_db: float
    forgetting: float  # the least weight of one slot in the average throughput
    noise_mw: float


class Slots(NamedTuple):
    counters: Records  # [1] COUNTERS
    number: Ints  # [1, 1] the present slot's
    rows: Records  # [row] ROW
    harq: Records  # [row, process] HARQ
    columns: Floats  # [column, row] of the scheduler's view
    cqi: Ints  # [row, subchannel] as reported; 0 outside the mask too
    rate_kbps: Floats  # [row, subchannel] by that
    turns: Floats  # [row, subchannel] owed to it under shares, or else had since the last report
    packets: Records  # [packet] PACKET
    owner: Ints  # [cell, subchannel] the row that is sent to in this slot,
    owner_cqi: Ints  # [cell, subchannel] the CQI that its block was planned with,
    sending_mw: Floats  # [source, subchannel] and the power; a zone's is its mean
    unreported_mw: Floats  # [cell, subchannel] that, summed since the last report
    idle_turns: Floats  # [cell, subchannel] owed to silence under shares
    waiting: Ints  # room for a cell to list rows in
    sinr: Floats  # [2, subchannel × sample] room to list a block's SINRs and their weights in
    like_last: Bools  # [subchannel] see `sinr.find_alike`
    # These are the engine's own, as in fluid mode.
    cells: Records  # [cell] air.CELL
    users: Records  # [seat] air.USER
    grants: Records  # [seat, subchannel]
    fades: Fades
    limit_mw: Floats  # [cell, subchannel]
    link: BlockLink
    rules: Rules
