"""Which of a cell's waiting users it can tell of a block in this slot."""

import numpy as np

from .....models.support.jit import inline_kernel, unsigned
from ..tables.contexts import NONE
from ..tables.state import Slotted
from .waiting import set_waiting


@inline_kernel
def select_users(s: Slotted, cell: int, places: int) -> None:
    """Those with the highest priority on any subchannel. The others stop waiting.

    Priorities in different slices cannot be compared, so the slices take turns.
    """
    accounts = s.slices.accounts[cell]
    for _ in range(places):
        best, first = NONE, (np.inf, np.inf, np.inf)
        for index in range(len(accounts)):
            account = accounts[index]
            order = float(account["on_pdcch"]), -_urgency(account), account["tie_break"]
            may_ask = (account["max_left"] > 0 or len(accounts) == 1) and order < first
            flow = _foremost(s, index, account["waiting"]) if may_ask else NONE
            if flow != NONE:
                best, first = flow, order
        if best == NONE:
            break
        s.contexts.state[s.flows.state[best]["context"]]["on_pdcch"] = True
        accounts[s.flows.state[best]["slice"]]["on_pdcch"] += 1
    for index in range(len(accounts)):
        for place in range(accounts[index]["waiting"] - 1, -1, -1):
            if not _has_pdcch(s, s.waiting[index, place]):
                set_waiting(s, cell, unsigned(s.waiting[index, place]), False)
                accounts[index]["left_out"] += 1


@inline_kernel
def _urgency(account: np.void) -> float:
    """A place can be worth a whole slot, so a smaller claim waits behind the slices' loans."""
    return float(account["claim"] if account["overdue"] else -account["borrowed"])


@inline_kernel
def _foremost(s: Slotted, slice_index: int, waiting: int) -> int:
    """Of a slice's flows whose users are not admitted yet. Of equals, the poorest."""
    best, top = NONE, (-np.inf, -np.inf)
    for flow in s.waiting[slice_index, :waiting]:
        standing = s.flows.state[flow]["peak"], -s.flows.average_kbps[flow]
        if standing > top and not _has_pdcch(s, flow):
            best, top = flow, standing
    return best


@inline_kernel
def _has_pdcch(s: Slotted, flow: int) -> bool:
    return bool(s.contexts.state[s.flows.state[flow]["context"]]["on_pdcch"])
