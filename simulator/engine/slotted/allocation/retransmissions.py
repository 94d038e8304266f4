"""Which failed block of a user can go again, and where. Each flow in it asks for its own part."""

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, unsigned
from ..link.harq import can_repeat
from ..link.multiplexing import muted_beside
from ..tables.contexts import NEVER, NONE
from ..tables.state import Slotted
from .pairing import can_join, choose_rank
from .transport_block import assign_as_reported


@inline_kernel
def oldest_due(s: Slotted, context: int, host: int, priority: Floats, slot: int) -> int:
    """The process that has waited longest, of those with no muted flow. Else NONE.

    Unless `host` is NONE, only those count in which that flow has resource blocks.
    """
    found, feedback_slot = NONE, NEVER
    for process in range(s.contexts.harq.shape[1]):
        block = s.contexts.harq[context, process]
        older = can_repeat(s, block, slot) and block["feedback_slot"] < feedback_slot
        own = host == NONE or s.flows.parts[host, process]["blocks"] > 0
        if older and own and not _is_muted(s, context, process, priority):
            found, feedback_slot = process, block["feedback_slot"]
    return found


@inline_kernel
def _is_muted(s: Slotted, context: int, process: int, priority: Floats) -> bool:
    ctx, state, parts = s.contexts.state[context], s.flows.state, s.flows.parts
    flows = s.contexts.flows[context, : ctx["flows"]]
    for host in flows:
        if not parts[host, process]["blocks"]:
            continue
        if not _usable_blocks(s, ctx["cell"], host, priority):
            return True
        for rider in flows:
            beside = (
                parts[rider, process]["rides"] and state[rider]["slice"] == state[host]["slice"]
            )
            if beside and muted_beside(priority, rider, host):
                return True
    return False


@inline_kernel
def _usable_blocks(s: Slotted, cell: int, flow: int, priority: Floats) -> int:
    usable = 0
    for k in range(unsigned(priority.shape[1])):
        usable += s.curves.group_blocks[k] * _may_use(s, cell, k, flow, priority)
    return usable


@inline_kernel
def _is_open(s: Slotted, cell: int, k: int, flow: int, priority: Floats) -> bool:
    """A slice pays for each subchannel that it wins, so there that must be an empty one."""
    if not _may_use(s, cell, k, flow, priority):
        return False
    unsliced = len(s.slices.state) == 1
    return s.grid.owner[cell, k] == NONE or (unsliced and can_join(s, s.mimo, cell, k, flow))


@inline_kernel
def _may_use(s: Slotted, cell: int, k: int, flow: int, priority: Floats) -> bool:
    return bool(s.grid.power_mw[cell, k] > 0 and priority[flow, k] != -np.inf)


@inline_kernel
def repeat_on_the_best(s: Slotted, cell: int, context: int, due: int, priority: Floats) -> bool:
    """The due block takes as many resource blocks as before, or all that it may. Else it waits."""
    choose_rank(s, s.mimo, context, due)
    ctx = s.contexts.state[context]
    flows = s.contexts.flows[context, : ctx["flows"]]
    for flow in flows:
        usable, free = _usable_blocks(s, cell, flow, priority), 0
        for k in range(unsigned(priority.shape[1])):
            free += s.curves.group_blocks[k] * _is_open(s, cell, k, flow, priority)
        if min(s.flows.parts[flow, due]["blocks"], usable) > free:
            return False
    ctx["process"] = due
    for flow in flows:
        while s.flows.state[flow]["blocks"] < s.flows.parts[flow, due]["blocks"]:
            k = best_free(s, cell, flow, priority)
            if k == NONE:
                break
            assign_as_reported(s, cell, unsigned(k), flow)
    return True


@inline_kernel
def best_free(s: Slotted, cell: int, flow: int, priority: Floats) -> int:
    """Of the subchannels that are still open to a flow, that with the highest CQI. Else NONE."""
    best = NONE
    for k in range(priority.shape[1]):
        better = best == NONE or s.flows.cqi[flow, k] > s.flows.cqi[flow, best]
        if better and _is_open(s, cell, unsigned(k), flow, priority):
            best = k
    return best
