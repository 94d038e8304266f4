"""The flow table: the queue of each flow of each connected user, which outlasts its handovers.

The flows fill the first entries, slice by slice, so that a scheduler's view of them costs no copy.
A flow's bits are numbered from its first, and so a packet and a flow's part of a transport block
are each a range of numbers.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .....models.support.arrays import Floats, Ints, Records
from .....models.support.jit import inline_kernel
from ....world.traffic.packet_models import Bearer
from ...clock import to_us
from ...tables.columns import clear_entry, copy_entries
from ...tables.users import User
from .contexts import NEVER, NONE, ContextTable

FLOW = np.dtype(
    [
        # What it is
        ("context", np.uint64),  # its user's
        ("nth", np.int64),  # of that user's flows in this direction,
        ("bit", np.int64),  # and its own in the user's `starved`
        ("slice", np.uint64),
        ("full", np.bool_),  # its queue is never empty
        ("one_file", np.bool_),
        ("drops_late", np.bool_),
        ("budget_us", np.int64),  # NEVER without one
        ("limit_bits", np.int64),
        # Its packets, in two linked lists: those to come, and those under way
        ("coming", np.int64),
        ("coming_us", np.int64),  # when that one arrives, or NEVER
        ("last_coming", np.int64),
        ("oldest", np.int64),
        ("head", np.int64),  # the oldest with bits unsent
        ("newest", np.int64),
        ("offered", np.int64),  # packets so far
        ("queued_bits", np.int64),  # so far
        ("sent_bits", np.int64),  # so far, or discarded
        ("predicted_bits", float),  # that would have been sent so far, had its reports been true
        ("signalled_bits", np.int64),  # so far, in requests and buffer reports,
        ("known_bits", np.int64),  # which have reached its cell. NEVER where that knows all.
        # Its service
        ("served_us", np.int64),
        ("without_us", np.int64),  # for which it has wanted service since it last received any
        ("slots", np.int64),  # for which it has been in its cell
        ("forgetting", float),  # the weight of this slot in its average throughput
        ("received_kbps", float),  # averaged likewise; `average_kbps` counts failed blocks too
        ("window_kbit", float),  # received in the open window,
        ("window_lost_kbit", float),  # and lost in it
        ("window_idle", np.bool_),  # At some time in it, it had nothing waiting.
        ("window_late", np.bool_),  # A packet was,
        ("window_late_bits", np.int64),  # and the largest such had these.
        ("window_late_anyway", np.bool_),  # One would have been, even with true reports.
        ("window_predicted_kbit", float),  # that true reports would have brought
        # In this slot
        ("repeat_due", np.bool_),  # a block with bits of it waits to go again
        ("anywhere", np.bool_),  # it takes subchannels that it reports as out of range too
        ("rides", np.bool_),  # some of its bits go on another flow's resource blocks
        ("due", np.int64),  # the process that it asks to repeat, or NONE for new data
        ("given_mcs", np.int64),  # by the scheduler, or NONE
        ("given_offset_db", float),  # by the scheduler, or NaN
        ("peak", float),  # its highest priority, where that matters
        ("place", np.int64),  # among those that wait, or NONE
        ("blocks", np.int64),  # resource blocks that it has won
        ("carried_bits", np.int64),  # that its user's block would take of it,
        ("spare_bits", np.int64),  # and the room that would be left on its resource blocks
    ],
    align=True,
)
_OF_A_PART = "start_bits", "bits", "blocks", "rides", "bsr_bits"
PART = np.dtype([(name, np.int64) for name in _OF_A_PART])
"""A flow's part of a transport block, and in the uplink its part of that block's buffer report."""


class Flows(NamedTuple):
    state: Records  # FLOW
    parts: Records  # [process] PART
    cqi: Ints  # [subchannel] as reported, for the power of this slot; 0 outside the mask too
    signalled_bits: Ints  # [slot] a ring of those on their way, by when they can be used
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


def slot_columns(flows: Flows, rows: slice) -> list[NDArray[Any]]:
    """The first fields of a `Slot`."""
    rate_kbps, *rest = flows[4:]
    return [rate_kbps[rows], *(column[rows, None] for column in rest)]


@inline_kernel
def unsent_bits(flow: np.void) -> int:
    return int(NEVER if flow["full"] else flow["queued_bits"] - flow["sent_bits"])


@inline_kernel
def waiting_bits(flow: np.void) -> int:
    """The unsent ones that its cell knows of."""
    known_bits = min(flow["known_bits"], flow["queued_bits"])
    return int(NEVER if flow["full"] else max(known_bits - flow["sent_bits"], 0))


class FlowTable:
    """Owns the columns, and the column `flows` of the `contexts`, which points back here.

    `slices` are the names that flows give, in the order of their indices. What users tell of their
    queues takes under so many `signalling_slots`, which is 0 where the cells know the queues.
    """

    def __init__(
        self,
        contexts: ContextTable,
        slices: Sequence[str | None],
        uplink: bool,
        signalling_slots: int,
    ) -> None:
        self._contexts, self._slices, self.uplink = contexts, list(slices), uplink
        self._signalling_slots = signalling_slots
        self._edges = [0] * (len(slices) + 1)  # between the slices' entries
        self.columns = self._empty(1)

    def __len__(self) -> int:
        return self._edges[-1]

    def of(self, user: User) -> list[int]:
        contexts, own = self._contexts.columns, self._contexts.of(user)
        return list(contexts.flows[own, : contexts.state["flows"][own]].tolist())

    def rows(self, slice_index: int) -> slice:
        return slice(*self._edges[slice_index : slice_index + 2])

    def add(self, user: User, now_us: int) -> None:
        """It gets a context too. This may replace the columns of both by longer ones."""
        context = self._contexts.add(user, len(bearers := user.bearers_of(self.uplink)))
        for nth, bearer in enumerate(bearers):
            index = self._open_entry(slice_index := self._slices.index(bearer.flow.slice))
            self._fill(index, user, bearer, now_us)
            flow, self._contexts.columns.flows[context, nth] = self.columns.state[index], index
            flow["context"], flow["nth"], flow["slice"] = context, nth, slice_index

    def enter_cell(self, user: User, silent_until: int) -> None:
        """A cell knows nothing of the last one's average rates, or of the queues told to that."""
        self._contexts.enter_cell(user, silent_until)
        for index in self.of(user):
            flow, self.columns.cell[index] = self.columns.state[index], user.cell
            flow["slots"] = self.columns.signalled_bits[index] = 0
            flow["known_bits"] = flow["signalled_bits"] = 0 if self._signalling_slots else NEVER

    def remove(self, user: User) -> None:
        """It loses its context too."""
        for nth in range(len(self.of(user))):
            self._close_entry(self.of(user)[nth])
        context = self._contexts.of(user)
        if (moved := self._contexts.remove(user)) is not user:
            for index in self.of(moved):
                self.columns.state["context"][index] = context

    def _open_entry(self, slice_index: int) -> int:
        """At the end of a slice. Each later slice makes room by moving its first to its end."""
        if (free := len(self)) == len(self.columns.state):
            used = slice(free)
            self.columns = copy_entries(self.columns, used, self._empty(2 * free), used)
        for later in range(len(self._slices) - 1, slice_index, -1):
            free = self._move(self._edges[later], free)
            self._edges[later + 1] += 1
        self._edges[slice_index + 1] += 1
        return free

    def _close_entry(self, free: int) -> None:
        """The last of its slice takes its place, and so on through the later slices."""
        for edge in range(int(self.columns.state["slice"][free]) + 1, len(self._edges)):
            self._edges[edge] -= 1
            free = self._move(self._edges[edge], free)

    def _move(self, old: int, new: int) -> int:
        if old != new:
            flow = copy_entries(self.columns, old, self.columns, new).state[new]
            self._contexts.columns.flows[flow["context"], flow["nth"]] = new
        return old

    def _fill(self, index: int, user: User, bearer: Bearer, now_us: int) -> None:
        own, keys = self.columns, bearer.flow
        clear_entry(own, index)
        flow, own.user[index], own.kind[index] = own.state[index], user.id, bearer.index_in_scenario
        for name in ("coming", "oldest", "head", "due", "given_mcs"):
            flow[name] = NONE
        flow["full"], flow["one_file"] = keys.kind == "full-buffer", keys.is_one_file
        flow["drops_late"], flow["limit_bits"] = keys.drop_late, 8 * keys.queue_bytes
        flow["budget_us"] = to_us(keys.budget_ms / 1e3) if keys.budget_ms else NEVER
        flow["served_us"], flow["coming_us"], flow["given_offset_db"] = now_us, NEVER, np.nan
        flow["bit"] = np.int64(1 << bearer.nth)
        own.delay_budget_ms[index] = keys.budget_ms or np.inf
        own.weight[index] = keys.priority_weight
        own.queue_bytes[index], own.demand_kbps[index] = keys.queue_bytes, bearer.demand_kbps

    def _empty(self, length: int) -> Flows:
        contexts = self._contexts.columns
        wide = length, contexts.turns.shape[1]
        records = np.zeros(length, FLOW), np.zeros((length, contexts.harq.shape[1]), PART)
        single = *np.zeros((6, length)), *np.zeros((3, length), np.int64)
        whole = np.zeros(wide, np.int64), np.zeros((length, self._signalling_slots), np.int64)
        return Flows._make([*records, *whole, np.zeros(wide), *single])
