"""A user's transport block, as it grows by one subchannel after another."""

import math

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, unsigned
from ..link.adaptation import choose_mcs
from ..link.multiplexing import share_out
from ..tables.contexts import NEVER, NONE
from ..tables.flows import unsent_bits
from ..tables.state import Slotted


@inline_kernel
def give(s: Slotted, cell: int, k: int, flow: int, cqi: int, power_mw: float) -> None:
    state, blocks = s.flows.state[flow], s.curves.group_blocks[k]
    own = s.contexts.state[state["context"]]
    s.grid.owner[cell, k], s.grid.cqi[cell, k] = state["context"], cqi
    s.grid.sent_mw[cell, k] = power_mw
    if not own["blocks"]:
        own["sum_db"], own["best_cqi"], own["worst_cqi"] = 0.0, cqi, cqi
        own["top_mcs"], own["least_offset_db"], own["by_outer_loop"] = NEVER, np.inf, False
    if not state["blocks"]:
        _heed(own, state)
    own["blocks"] += blocks
    state["blocks"] += blocks
    own["sum_db"] += blocks * s.curves.cqi_db[unsigned(cqi)]
    own["best_cqi"], own["worst_cqi"] = max(own["best_cqi"], cqi), min(own["worst_cqi"], cqi)


@inline_kernel
def _heed(own: np.void, flow: np.void) -> None:
    """A block has one MCS, so it must be no bolder than any of its flows would have had."""
    if flow["given_mcs"] != NONE:
        own["top_mcs"] = min(own["top_mcs"], flow["given_mcs"])
        return
    by_outer_loop = math.isnan(flow["given_offset_db"])
    offset_db = own["offset_db"] if by_outer_loop else flow["given_offset_db"]
    if offset_db < own["least_offset_db"]:
        own["least_offset_db"], own["by_outer_loop"] = offset_db, by_outer_loop


@inline_kernel
def give_as_reported(s: Slotted, cell: int, k: int, flow: int) -> None:
    """Under a slot scheduler, which has no grants but those that its past turns add up to."""
    context, power_mw = s.flows.state[flow]["context"], s.grid.power_mw[cell, k]
    give(s, cell, k, flow, s.flows.cqi[flow, k], power_mw)
    s.contexts.turns[context, k] += 1
    if power_mw != s.grid.limit_mw[cell, k]:
        s.contexts.extra_mw[context, k] += power_mw - s.grid.limit_mw[cell, k]


@inline_kernel
def wants_more(s: Slotted, flow: int, priority: Floats) -> bool:
    """Whether a flow has a use for a further subchannel in its user's block."""
    state = s.flows.state[flow]
    own = s.contexts.state[state["context"]]
    if own["process"] != NONE:
        return bool(state["blocks"] < s.flows.parts[flow, own["process"]]["blocks"])
    bits = 0 if state["repeats"] else unsent_bits(state)
    if not (bits and own["blocks"]) or s.curves.bits[-1, own["blocks"]] < bits:
        return bits > 0
    block_bits = s.curves.bits[choose_mcs(s, state["context"]), own["blocks"]]
    share_out(s, state["context"], block_bits, priority)
    return bool(state["carried_bits"] < bits)
