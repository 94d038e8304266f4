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
    for index, account in enumerate(s.slices.accounts[cell]):
        account["tie_break"] = uniform(np.uint64(slot * len(s.slices.state) + index))
        account["dedicated_left"] += account["dedicated_share"] * blocks
        account["claim"] = min(max(account["claim"], -band), _MOST_ARREARS * band)
        account["overdue"] = account["claim"] > band
        passed_by = s.curves.group_blocks[0] * (account["waiting"] > 0)  # in the last slot
        carried = min(account["max_left"], max(account["claim"], passed_by))
        account["max_left"] = carried + account["max_share"] * blocks
        account["borrowed"] *= _MEMORY
    return blocks


@inline_kernel
def is_reserved(accounts: Records, later_blocks: int) -> bool:
    """Whether the blocks after a subchannel are too few for those that are still kept."""
    kept = 0.0
    for account in accounts:
        kept += max(account["dedicated_left"], 0.0)
    return kept > later_blocks + _ROUNDING


@inline_kernel
def winner(s: Slotted, cell: int, k: int, reserved: bool, priority: Floats) -> int:
    """The flow that wins a subchannel, or NONE."""
    best, top = NONE, (-np.inf, 0.0)
    for index in range(unsigned(len(s.slices.state))):
        account = s.slices.accounts[cell, index]
        # One that can use only the last subchannels pushes the idle ones on to the next slot.
        may_take = account["max_left"] > _ROUNDING and (account["overdue"] or not reserved)
        entitled = may_take or (reserved and account["dedicated_left"] > _ROUNDING)
        leads = entitled and precedence(account) > top
        flow = highest(s, cell, index, k, priority) if leads else NONE
        if flow != NONE:
            best, top = flow, precedence(account)
    return best


@inline_kernel
def precedence(account: np.void) -> tuple[float, float]:
    """A claim goes before any loan."""
    standing = account["claim"] if account["claim"] > _ROUNDING else -account["borrowed"]
    return standing, account["tie_break"]


@inline_kernel
def book(s: Slotted, cell: int, flow: int, blocks: int, reserved: bool) -> None:
    """So many resource blocks go to that flow, or to NONE."""
    accounts = s.slices.accounts[cell]
    for account in accounts:
        has_data = account["waiting"] + account["left_out"] > 0
        account["claim"] += account["min_share"] * blocks * has_data
    if flow != NONE:
        _charge(accounts[s.flows.state[flow]["slice"]], blocks, reserved)
    elif reserved:
        _leave_idle(accounts, blocks)
    else:
        _charge_for_pdcch(accounts, blocks)


@inline_kernel
def _charge(account: np.void, blocks: int, reserved: bool) -> None:
    account["max_left"] -= blocks
    account["dedicated_left"] -= blocks * (account["dedicated_left"] > _ROUNDING)
    if reserved:
        account["claim"] -= blocks
    else:
        _pay(account, blocks)


@inline_kernel
def _pay(account: np.void, blocks: float) -> None:
    if account["claim"] > _ROUNDING:
        account["claim"] -= blocks
    else:
        account["borrowed"] += blocks


@inline_kernel
def _charge_for_pdcch(accounts: Records, blocks: int) -> None:
    """Idle blocks count against those that have kept a slice off the control channel.

    Else a slice of small packets would never use up its claim, and would always hold its place.
    """
    holders, shut_out = 0, False
    for account in accounts:
        holders += account["on_pdcch"] > 0
        off_pdcch = account["left_out"] > 0 and not account["on_pdcch"]
        shut_out |= off_pdcch and account["max_left"] > _ROUNDING
    for account in accounts:
        if shut_out and account["on_pdcch"]:
            _pay(account, blocks / holders)


@inline_kernel
def _leave_idle(accounts: Records, blocks: int) -> None:
    most = accounts[0]
    for account in accounts:
        standing = account["dedicated_left"], account["tie_break"]
        most = account if standing > (most["dedicated_left"], most["tie_break"]) else most
    most["dedicated_left"] -= blocks
