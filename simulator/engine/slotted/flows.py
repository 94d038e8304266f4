"""The flow table: each connected user's queue and HARQ processes, which outlast its handovers.

The flows fill the first entries, so that a scheduler's view of them all is a slice. A flow's bits
are numbered from its first, and so a packet and a transport block are each a range of numbers.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Floats, Ints, Records
from ....schedulers.api.slot import SlotArrays
from ...world.streams import Purpose, stream
from ..clock import to_us
from ..tables.columns import copy_entries
from ..tables.users import User, UserTable

NONE = -1  # for a flow, a packet or a HARQ process
NEVER = np.iinfo(np.int64).max // 2

FLOW = np.dtype(
    [
        ("cell", np.int64),
        ("user", np.int64),  # its index in the user table
        # What it is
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
        ("slots", np.int64),  # for which it has been in its cell
        ("forgetting", float),  # the weight of this slot in its average throughput
        # Its link
        ("offset_db", float),  # the outer loop's
        ("random_state", np.uint64),  # for its block errors
        ("repeat_slot", np.int64),  # from which a failed block can go again, or NEVER
        ("free_slot", np.int64),  # from which a HARQ process is free
        # Its transport block in this slot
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


class Flows(NamedTuple):
    state: Records  # FLOW
    harq: Records  # [process] HARQ
    cqi: Ints  # [subchannel] as reported; 0 outside the mask too
    turns: Floats  # [subchannel] owed to it under shares, or else had since the last report
    # The rest are the fields of a `Slot`, in order.
    rate_kbps: Floats  # [subchannel]
    average_kbps: Floats
    head_delay_ms: Floats
    delay_budget_ms: Floats
    queue_bytes: Floats
    demand_kbps: Floats
    weight: Floats
    user: Ints
    cell: Ints
    kind: Ints


class FlowTable:
    """Owns the columns, and the column `flow` of the user table, which points back here."""

    def __init__(self, users: UserTable, processes: int, seed: int) -> None:
        self._users, self._processes, self._seed = users, processes, seed
        self.columns = self._empty(1)
        self.users: list[User] = []  # of each flow
        users.followers.append(self._follow)

    def of(self, user: User) -> int:
        return int(self._users.columns.state["flow"][user.index])

    def add(self, user: User, kind: int, now_us: int) -> None:
        """This may replace the columns by longer ones."""
        index, keys, old = len(self.users), user.bearers[0].flow, self.columns
        if index == len(old.state):
            self.columns = copy_entries(old, slice(index), self._empty(2 * index), slice(index))
        self.users.append(user)
        self._users.columns.state["flow"][user.index], own = index, self.columns
        for column in own:
            column[index] = 0
        flow, own.user[index], own.kind[index] = own.state[index], user.id, kind
        for name in ("coming", "oldest", "head", "process"):
            flow[name] = NONE
        flow["full"], flow["one_file"] = keys.kind == "full-buffer", keys.is_one_file
        flow["drops_late"], flow["limit_bits"] = keys.drop_late, 8 * keys.queue_bytes
        flow["budget_us"] = to_us(keys.budget_ms / 1e3) if keys.budget_ms else NEVER
        flow["served_us"], flow["repeat_slot"] = now_us, NEVER
        flow["random_state"] = stream(self._seed, Purpose.BLOCK_ERRORS, user.id).integers(2**63)
        own.delay_budget_ms[index] = keys.budget_ms or np.inf
        own.weight[index] = keys.priority_weight
        own.queue_bytes[index], own.demand_kbps[index] = keys.queue_bytes, user.demand_kbps

    def enter_cell(self, user: User, silent_until: int) -> None:
        """A cell knows nothing of the last one's corrections, turns, soft bits or average rate.

        No HARQ process is free or due before the slot `silent_until`.
        """
        own, index = self.columns, self.of(user)
        flow, harq = own.state[index], own.harq[index]
        flow["user"], flow["cell"], own.cell[index] = user.index, user.cell, user.cell
        flow["offset_db"] = own.turns[index] = harq["sinr"] = harq["information"] = 0.0
        flow["slots"] = 0
        harq["answer_slot"] = np.maximum(harq["answer_slot"], silent_until)
        for name in ("free_slot", "repeat_slot"):
            flow[name] = max(flow[name], silent_until)

    def remove(self, user: User) -> None:
        """The last flow takes its index."""
        index, last = self.of(user), self.users.pop()
        if last is not user:
            copy_entries(self.columns, len(self.users), self.columns, index)
            self.users[index], self._users.columns.state["flow"][last.index] = last, index

    def view(self, number: Ints, length_ms: float) -> SlotArrays:
        flows, (rate_kbps, *rest) = len(self.users), self.columns[4:]
        shown = rate_kbps[:flows], *(column[:flows, None] for column in rest)
        return SlotArrays._make([*shown, number, length_ms])

    def _follow(self, old: Ints, new: Ints, length: int) -> None:
        self.columns.state["user"][self._users.columns.state["flow"][new]] = new

    def _empty(self, length: int) -> Flows:
        wide = length, self._users.columns.gain.shape[1]
        records = np.zeros(length, FLOW), np.zeros((length, self._processes), HARQ)
        by_subchannel = np.zeros(wide, np.int64), np.zeros(wide), np.zeros(wide)
        single = *np.zeros((6, length)), *np.zeros((3, length), np.int64)
        return Flows._make([*records, *by_subchannel, *single])
