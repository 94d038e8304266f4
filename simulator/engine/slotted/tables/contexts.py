"""The context table: what the network keeps of each connected user's link, through its handovers.

A user has at most one transport block in a slot, whichever of its flows that carries. Each
direction has a table, in which every user has the same index, with or without flows there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .....models.support.arrays import Floats, Ints, Records
from ....world.streams import Purpose, stream
from ...tables.columns import clear_entry, copy_entries
from ...tables.users import User, UserTable

NONE = -1  # for a user, a flow, a packet, a HARQ process or an MCS
NEVER = np.iinfo(np.int64).max // 2

CONTEXT = np.dtype(
    [
        ("cell", np.uint64),
        ("user", np.uint64),  # its index in the user table
        ("flows", np.int64),  # their number
        ("offset_db", float),  # the outer loop's
        ("random_state", np.uint64),  # for its block errors
        ("repeat_slot", np.int64),  # from which a failed block can go again, or NEVER
        ("free_slot", np.int64),  # from which a HARQ process is free
        ("busy_slot", np.int64),  # the last in which any of its flows had data
        ("rests", np.int64),  # It has no data until after its next report.
        ("first_tries", np.int64),  # so far, answered or not,
        ("first_failures", np.int64),  # and those of them that failed
        ("reported_rank", np.int64),  # at its cell's limit,
        ("planned_rank", np.int64),  # and at the power that a scheduler has planned
        # Its transport block in this slot
        ("rank", np.int64),  # its layers
        ("depth", np.int64),  # the most layers that any of its subchannels has,
        ("most_depth", np.int64),  # and may have
        ("passed_over", np.int64),  # as a partner on this subchannel, counted through all slots
        ("on_pdcch", np.int64),  # It was chosen, where the control channel is short.
        ("process", np.int64),  # that it repeats, or NONE for a new block
        ("mcs", np.int64),
        ("top_mcs", np.int64),  # the lowest that the scheduler has given its flows, or NEVER
        ("least_offset_db", float),  # of the flows that have none, or inf
        ("by_outer_loop", np.int64),  # which is where that offset comes from
        ("own_power", np.int64),  # A scheduler has set it.
        ("blocks", np.int64),  # resource blocks
        ("sum_db", float),  # of the reported SINR, over those
        ("best_cqi", np.int64),
        ("worst_cqi", np.int64),
        # In the uplink
        ("controlled_mw", float),  # on a resource block, by power control,
        ("wanted_mw", float),  # or in this slot by a scheduler's plan
        ("heard_mw", float),  # the interference that its last blocks met on each antenna,
        ("left_mw", float),  # and what the receiver left of it
    ]
)
HARQ = np.dtype(
    [
        ("failed", np.int64),  # and waits to go again
        ("feedback_slot", np.int64),  # when the cell can act on the acknowledgement
        ("first_failed", np.int64),  # those two for its first try
        ("first_feedback_slot", np.int64),
        ("tries", np.int64),
        ("slot", np.int64),  # of the last
        ("symbols", np.int64),
        ("mcs", np.int64),
        ("blocks", np.int64),
        ("rank", np.int64),
        ("depth", np.int64),  # at its first try
        ("predicted_ratio", float),  # what true reports would have brought, over what it carries
        ("sinr", float),  # summed over its tries,
        ("information", float),  # and so the bits in a symbol
    ]
)


class Contexts(NamedTuple):
    state: Records  # CONTEXT
    harq: Records  # [process] HARQ
    flows: NDArray[np.uint64]  # [flow] their indices in the flow table
    turns: Floats  # [subchannel] owed to it under shares, or else had since the last report
    extra_mw: Floats  # [subchannel] by which a scheduler's power passed the limit, over those


class ContextTable:
    """Owns the columns, and the column `context` of the user table, which points back here."""

    def __init__(
        self, users: UserTable, processes: int, flows: int, seed: int, uplink: bool
    ) -> None:
        self._users, self._processes, self._flows, self._seed = users, processes, flows, seed
        self._purpose = Purpose.UPLINK_ERRORS if uplink else Purpose.BLOCK_ERRORS
        self.columns = self._empty(1)
        self.users: list[User] = []  # of each context
        users.followers.append(self._follow)

    def of(self, user: User) -> int:
        return int(self._users.columns.state["context"][user.index])

    def add(self, user: User, flows: int) -> int:
        """This may replace the columns by longer ones. Gives its index."""
        index, old = len(self.users), self.columns
        if index == len(old.state):
            self.columns = copy_entries(old, slice(index), self._empty(2 * index), slice(index))
        self.users.append(user)
        self._users.columns.state["context"][user.index] = index
        clear_entry(self.columns, index)
        own = self.columns.state[index]
        own["flows"], own["process"], own["repeat_slot"] = flows, NONE, NEVER
        own["rank"] = own["reported_rank"] = own["planned_rank"] = 1
        own["passed_over"] = NONE
        own["random_state"] = stream(self._seed, self._purpose, user.id).integers(2**63)
        return index

    def enter_cell(self, user: User, silent_until: int) -> None:
        """A cell knows nothing of the last one's corrections, turns or soft bits.

        No HARQ process is free or due before the slot `silent_until`.
        """
        columns, index = self.columns, self.of(user)
        own, harq = columns.state[index], columns.harq[index]
        own["user"], own["cell"], own["offset_db"] = user.index, user.cell, 0.0
        columns.turns[index] = columns.extra_mw[index] = harq["sinr"] = harq["information"] = 0.0
        harq["feedback_slot"] = np.maximum(harq["feedback_slot"], silent_until)
        for name in ("free_slot", "repeat_slot"):
            own[name] = max(own[name], silent_until)

    def remove(self, user: User) -> User:
        """The last context takes its index. Gives the user of that one."""
        index, last = self.of(user), self.users.pop()
        if last is not user:
            copy_entries(self.columns, len(self.users), self.columns, index)
            self.users[index], self._users.columns.state["context"][last.index] = last, index
        return last

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        self.columns.state["user"][self._users.columns.state["context"][new]] = new

    def _empty(self, length: int) -> Contexts:
        return Contexts(
            np.zeros(length, CONTEXT),
            np.zeros((length, self._processes), HARQ),
            np.zeros((length, self._flows), np.uint64),
            *np.zeros((2, length, self._users.columns.gain.shape[1])),
        )
