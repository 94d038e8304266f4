"""Several users on one subchannel: who may join those that have it, and with how many layers."""

import math

import numpy as np

from .....models.mimo.precoding import overlap
from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, unsigned
from ..link.beams import sinr_alone
from ..mimo.channel import samples_of
from ..tables.contexts import NEVER, NONE
from ..tables.mimo import Mimo
from ..tables.state import Slotted
from .waiting import highest, pass_over


@inline_kernel
def choose_rank(s: Slotted, mimo: Mimo | None, context: int, due: int) -> None:
    """A block that goes again keeps its rank, unless a handover has left it too few ports.

    It keeps its MCS too, so it must not share its power among more layers than before.
    """
    if mimo is None:
        return
    ctx = s.contexts.state[context]
    if ctx["blocks"]:
        return
    ctx["rank"], ctx["depth"], ctx["most_depth"] = ctx["planned_rank"], 0, NEVER
    if due != NONE:
        block, most = s.contexts.harq[context, due], mimo.hearing.arrays[ctx["cell"]]["max_rank"]
        ctx["rank"], ctx["most_depth"] = min(block["rank"], most), block["depth"]


@inline_kernel
def next_partner(s: Slotted, mimo: Mimo | None, cell: int, k: int, priority: Floats) -> int:
    """The flow with the highest priority that can join a subchannel, or NONE.

    Priorities in different slices cannot be compared, so it is of the first user's slice.
    """
    if mimo is None:
        return NONE
    slice_index = s.flows.state[mimo.layers[cell, k, 0]["flow"]]["slice"]
    while not _is_full(mimo, cell, k):
        flow = highest(s, cell, slice_index, k, priority)
        if flow == NONE or math.isnan(priority[unsigned(flow), k]):
            return flow
        pass_over(s, unsigned(flow), k)
        choose_rank(s, mimo, s.flows.state[flow]["context"], s.flows.state[flow]["due"])
        if can_join(s, mimo, cell, k, unsigned(flow)):
            return flow
    return NONE


@inline_kernel
def can_join(s: Slotted, mimo: Mimo | None, cell: int, k: int, flow: int) -> bool:
    """Whether a flow's user fits beside those that have a subchannel."""
    if mimo is None:
        return False
    context, array = s.flows.state[flow]["context"], mimo.hearing.arrays[cell]
    ctx, layers = s.contexts.state[context], mimo.layers[cell, k, : mimo.depth[cell, k]]
    depth = len(layers) + ctx["rank"]
    if _is_full(mimo, cell, k) or depth > array["ports"]:
        return False
    if mimo.hearing.spatial.first_layer[ctx["user"], k] != NONE:
        return False
    if array["max_overlap"] == 1:
        return True
    for layer in layers:
        if not layer["beam"]:
            other = s.contexts.state[layer["context"]]
            too_alike = _overlap(mimo, ctx, other, k) > array["max_overlap"] ** 2
            if too_alike or not _stays_in_range(s, mimo, layer["flow"], k, depth):
                return False
    return _stays_in_range(s, mimo, flow, k, depth)


@inline_kernel
def _is_full(mimo: Mimo, cell: int, k: int) -> bool:
    array = mimo.hearing.arrays[cell]
    return bool(mimo.users[cell, k] == array["max_users"] or mimo.depth[cell, k] == array["ports"])


@inline_kernel
def _stays_in_range(s: Slotted, mimo: Mimo, flow: int, k: int, depth: int) -> bool:
    """With its share of the power. Else pairing would take the last service from a cell's edge."""
    queue = s.flows.state[flow]
    sinr = sinr_alone(s, mimo, queue["context"], k, depth)
    in_range = queue["given_mcs"] != NONE or sinr >= s.curves.least_sinr
    return bool(in_range and depth <= s.contexts.state[queue["context"]]["most_depth"])


@inline_kernel
def _overlap(mimo: Mimo, one: np.void, other: np.void, k: int) -> float:
    """The mean over a subchannel, for two CONTEXTs."""
    hearing, total = mimo.hearing, 0.0
    beams = hearing.spatial.beams
    for sample, n in enumerate(samples_of(hearing, k)):
        ones = beams[one["user"], mimo.report[0], n, : one["rank"]]
        others = beams[other["user"], mimo.report[0], n, : other["rank"]]
        total += hearing.shares[k, sample] * overlap(ones, others, hearing.scratch.inverse)
    return total
