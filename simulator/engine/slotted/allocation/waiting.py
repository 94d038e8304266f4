"""The flows of a cell that wait for a subchannel, in a list for each slice."""

import math

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, signed, unsigned
from ..tables.contexts import NONE
from ..tables.mimo import has_layers
from ..tables.state import Slotted


@inline_kernel
def set_waiting(s: Slotted, cell: int, flow: int, waits: bool) -> None:
    queue = s.flows.state[flow]
    account, listed = s.slices.accounts[cell, queue["slice"]], s.waiting[queue["slice"]]
    if waits and queue["place"] == NONE:
        queue["place"], listed[unsigned(account["waiting"])] = account["waiting"], flow
        account["waiting"] += 1
    elif not waits and queue["place"] != NONE:
        account["waiting"] -= 1
        listed[unsigned(queue["place"])] = last = listed[unsigned(account["waiting"])]
        s.flows.state[unsigned(last)]["place"], queue["place"] = queue["place"], NONE


@inline_kernel
def highest(s: Slotted, cell: int, slice_index: int, k: int, priority: Floats) -> int:
    """A slice's winner of a subchannel, or NONE. Of equals the poorest wins, and NaN outright."""
    best, top, poorest_kbps = NONE, -np.inf, -np.inf
    for flow in s.waiting[slice_index, : s.slices.accounts[cell, slice_index]["waiting"]]:
        value = priority[unsigned(flow), k]
        if value < top or not in_range(s, unsigned(flow), k) or _was_passed(s, unsigned(flow), k):
            continue
        if math.isnan(value):
            return int(flow)
        if value > top or s.flows.average_kbps[unsigned(flow)] < poorest_kbps:
            best, top, poorest_kbps = flow, value, s.flows.average_kbps[unsigned(flow)]
    return best


@inline_kernel
def pass_over(s: Slotted, flow: int, k: int) -> None:
    """Its user cannot win this subchannel any more."""
    s.contexts.state[s.flows.state[flow]["context"]]["passed_over"] = _since_the_start(s, k)


@inline_kernel
def _was_passed(s: Slotted, flow: int, k: int) -> bool:
    ctx = s.contexts.state[s.flows.state[flow]["context"]]
    return has_layers(s.mimo) and ctx["passed_over"] == _since_the_start(s, k)


@inline_kernel
def _since_the_start(s: Slotted, k: int) -> int:
    return int(s.number[0, 0] * s.grid.owner.shape[1] + signed(k))


@inline_kernel
def in_range(s: Slotted, flow: int, k: int) -> bool:
    return bool(s.flows.cqi[flow, k] or s.flows.state[flow]["anywhere"])


@inline_kernel
def peak(s: Slotted, cell: int, flow: int, priority: Floats) -> float:
    """A flow's highest priority on the subchannels that it could use. NaN counts as infinite."""
    top = -np.inf
    for k in range(unsigned(priority.shape[1])):
        if s.grid.power_mw[cell, k] > 0 and in_range(s, flow, k):
            top = np.inf if math.isnan(priority[flow, k]) else max(top, priority[flow, k])
    return top
