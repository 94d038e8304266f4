"""Which slice gets each subchannel, under the three shares of 3GPP's TS 28.541.

It is a deficit round robin. Each subchannel adds to the claim of every slice with data, by its
least share, and the greatest claim wins. Where nobody has a claim, the slice that has lately
borrowed least does. Dedicated blocks that nobody has used are the last of the slot, and stay idle.
"""

import numpy as np

from .....models.support.arrays import Floats, Records
from .....models.support.hashing import uniform
from .....models.support.jit import inline_kernel, unsigned
from ..tables.contexts import NONE
from ..tables.state import Slotted
from .waiting import highest

_MEMORY = 0.99  # of what a slice has borrowed, from one slot to the next
_MOST_ARREARS = 3.0  # in whole slots, and a debt is at most one: neither may pile up
_ROUNDING = 1e-6  # of a resource block


@inline_kernel
def open_accounts(s: Slotted, cell: int, slot: int) -> int:
    """For a new slot. Gives the resource blocks that the cell has in it."""
    blocks, band = 0, float(s.curves.group_blocks.sum())
    for k in range(s.grid.owner.shape[1]):
        blocks += s.curves.group_blocks[k] * (s.grid.power_mw[cell, k] > 0)
    for index, own in enumerate(s.slices.accounts[cell]):
        own["lot"] = uniform(np.uint64(slot * len(s.slices.state) + index))
        own["kept"] += own["dedicated_share"] * blocks
        own["claim"] = min(max(own["claim"], -band), _MOST_ARREARS * band)
        own["overdue"] = own["claim"] > band
        passed_by = s.curves.group_blocks[0] * (own["waiting"] > 0)  # in the last slot
        carried = min(own["allowance"], max(own["claim"], passed_by))
        own["allowance"] = carried + own["max_share"] * blocks
        own["borrowed"] *= _MEMORY
    return blocks


@inline_kernel
def is_reserved(accounts: Records, later_blocks: int) -> bool:
    """Whether the blocks after a subchannel are too few for those that are still kept."""
    kept = 0.0
    for own in accounts:
        kept += max(own["kept"], 0.0)
    return kept > later_blocks + _ROUNDING


@inline_kernel
def winner(s: Slotted, cell: int, k: int, reserved: bool, priority: Floats) -> int:
    """The flow that wins a subchannel, or NONE."""
    best, top = NONE, (-np.inf, 0.0)
    for index in range(unsigned(len(s.slices.state))):
        own = s.slices.accounts[cell, index]
        # One that can use only the last subchannels pushes the idle ones on to the next slot.
        may_take = own["allowance"] > _ROUNDING and (own["overdue"] or not reserved)
        entitled = may_take or (reserved and own["kept"] > _ROUNDING)
        flow = highest(s, cell, index, k, priority) if entitled and rank(own) > top else NONE
        if flow != NONE:
            best, top = flow, rank(own)
    return best


@inline_kernel
def rank(own: np.void) -> tuple[float, float]:
    """A claim goes before any loan."""
    return own["claim"] if own["claim"] > _ROUNDING else -own["borrowed"], own["lot"]


@inline_kernel
def book(s: Slotted, cell: int, flow: int, blocks: int, reserved: bool) -> None:
    """So many resource blocks go to that flow, or to NONE."""
    accounts = s.slices.accounts[cell]
    for own in accounts:
        own["claim"] += own["min_share"] * blocks * (own["waiting"] + own["left_out"] > 0)
    if flow != NONE:
        _charge(accounts[s.flows.state[flow]["slice"]], blocks, reserved)
    elif reserved:
        _leave_idle(accounts, blocks)
    else:
        _charge_for_places(accounts, blocks)


@inline_kernel
def _charge(own: np.void, blocks: int, reserved: bool) -> None:
    own["allowance"] -= blocks
    own["kept"] -= blocks * (own["kept"] > _ROUNDING)
    if reserved:
        own["claim"] -= blocks
    else:
        _pay(own, blocks)


@inline_kernel
def _pay(own: np.void, blocks: float) -> None:
    if own["claim"] > _ROUNDING:
        own["claim"] -= blocks
    else:
        own["borrowed"] += blocks


@inline_kernel
def _charge_for_places(accounts: Records, blocks: int) -> None:
    """Idle blocks count against those that have kept a slice off the control channel.

    Else a slice of small packets would never use up its claim, and would always hold its place.
    """
    holders, shut_out = 0, False
    for own in accounts:
        holders += own["admitted"] > 0
        shut_out |= own["left_out"] > 0 and not own["admitted"] and own["allowance"] > _ROUNDING
    for own in accounts:
        if shut_out and own["admitted"]:
            _pay(own, blocks / holders)


@inline_kernel
def _leave_idle(accounts: Records, blocks: int) -> None:
    most = accounts[0]
    for own in accounts:
        most = own if (own["kept"], own["lot"]) > (most["kept"], most["lot"]) else most
    most["kept"] -= blocks
