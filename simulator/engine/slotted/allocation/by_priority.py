"""A slot scheduler's priorities become a cell's resource grid. Nothing goes where one is -inf."""

import math

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.hashing import uniform
from .....models.support.jit import inline_kernel, signed, unsigned
from ...tables.cells import users_of
from ..tables.contexts import NONE
from ..tables.flows import waiting_bits
from ..tables.mimo import has_layers
from ..tables.state import Rules, Slotted
from . import control_channel, slicing
from .pairing import choose_rank, next_partner
from .retransmissions import best_free, oldest_due, repeat_on_the_best
from .transport_block import assign_as_reported, finish_subchannel, update_waiting
from .waiting import highest, peak, set_waiting

_GOLDEN = 0.381966


@inline_kernel
def allocate_by_priority(s: Slotted, cell: int, priority: Floats, slot: int) -> int:
    """Gives a flow whose priority is NaN, if there is any."""
    sliced, subchannels = len(s.slices.state) > 1, s.grid.owner.shape[1]
    free_blocks = slicing.open_accounts(s, cell, slot) if sliced else 0
    _list_flows(s, cell, priority, slot)
    first = step = _first_subchannel(s.rules, cell, subchannels, slot)
    layered, account = has_layers(s.mimo), s.slices.accounts[cell, 0]
    while step < first + subchannels and (sliced or layered or account["waiting"]):
        flow = NONE
        k = given = unsigned(step - subchannels * (step >= subchannels))
        if s.grid.owner[cell, k] != NONE:
            flow = next_partner(s, s.mimo, cell, k, priority)
        elif s.grid.power_mw[cell, k] and sliced:
            flow, given = _in_a_slice(s, cell, k, free_blocks, priority)
            free_blocks -= s.curves.group_blocks[given]
        elif s.grid.power_mw[cell, k]:
            flow = highest(s, cell, unsigned(0), k, priority)
        if flow != NONE and math.isnan(priority[unsigned(flow), k]):
            return flow
        if flow != NONE:
            _grant(s, cell, given, unsigned(flow), priority)
        if given == k and not (layered and flow != NONE):
            finish_subchannel(s, s.mimo, cell, k, priority)
            step += 1
    return NONE


@inline_kernel
def _first_subchannel(rules: Rules, cell: int, subchannels: int, slot: int) -> int:
    """Where all cells start at the same, lightly loaded ones collide."""
    if rules.hopping:
        return int(uniform(np.uint64(slot) * np.uint64(2**20) + np.uint64(cell)) * subchannels)
    return int(cell * _GOLDEN * subchannels) % subchannels if rules.staggered else 0


@inline_kernel
def _in_a_slice(
    s: Slotted, cell: int, k: int, free_blocks: int, priority: Floats
) -> tuple[int, int]:
    """The winner of a subchannel and what it takes: a repeat that goes first takes its best."""
    later_blocks = free_blocks - s.curves.group_blocks[k]
    reserved = slicing.is_reserved(s.slices.accounts[cell], later_blocks)
    flow = slicing.winner(s, cell, k, reserved, priority)
    if flow != NONE and _goes_first(s, unsigned(flow)):
        k = unsigned(best_free(s, cell, unsigned(flow), priority))
    slicing.book(s, cell, flow, s.curves.group_blocks[k], reserved)
    return flow, k


@inline_kernel
def _goes_first(s: Slotted, flow: int) -> bool:
    queue = s.flows.state[flow]
    return bool(queue["due"] != NONE and s.slices.state[queue["slice"]]["repeats_first"])


@inline_kernel
def _list_flows(s: Slotted, cell: int, priority: Floats, slot: int) -> None:
    """Place the retransmissions that go first, and list the flows that compete for the rest."""
    for account in s.slices.accounts[cell]:
        account["waiting"] = account["on_pdcch"] = account["left_out"] = 0
    sliced, places = len(s.slices.state) > 1, s.rules.max_users
    ahead = not sliced and s.slices.state[0]["repeats_first"] > 0
    pdcch_limited = s.cells.state[cell]["users"] > places
    for user in users_of(s.cells.state[cell]):
        context = s.users.state[user]["context"]
        ctx = s.contexts.state[context]
        if ctx["busy_slot"] != slot:
            continue
        any_due = ctx["repeat_slot"] <= slot
        due = oldest_due(s, context, NONE, priority, slot) if any_due and ahead else NONE
        if due != NONE and places and repeat_on_the_best(s, cell, context, due, priority):
            places -= 1
            continue
        ctx["on_pdcch"], asks = False, any_due and not ahead
        for flow in s.contexts.flows[context, : ctx["flows"]]:
            # Each asks for its own, or it would wait behind a block whose slice has no share.
            due = oldest_due(s, context, signed(flow), priority, slot) if asks else NONE
            s.flows.state[flow]["due"] = due
            _enlist(s, cell, flow, priority, slot, sliced or pdcch_limited)
    if pdcch_limited:
        control_channel.select_users(s, cell, places)


@inline_kernel
def _enlist(s: Slotted, cell: int, flow: int, priority: Floats, slot: int, ranked: bool) -> None:
    """If `ranked`, one that can use no subchannel must neither claim a share nor take a place."""
    queue = s.flows.state[flow]
    ctx, queue["place"] = s.contexts.state[queue["context"]], NONE
    # A given MCS needs no report. Nor does a repeat that has no better subchannel to go to.
    queue["anywhere"] = queue["given_mcs"] != NONE
    if queue["due"] != NONE:
        queue["anywhere"] |= not s.flows.cqi[flow].any()
    if _goes_first(s, flow):
        for k in range(priority.shape[1]):  # First in its slice, but never at another's cost.
            priority[flow, k] = -np.inf if priority[flow, k] == -np.inf else np.inf
    waits = queue["due"] != NONE or (ctx["free_slot"] <= slot and waiting_bits(queue) > 0)
    if waits and ranked:
        queue["peak"] = peak(s, cell, flow, priority)
        waits = queue["peak"] > -np.inf
    set_waiting(s, cell, flow, waits)


@inline_kernel
def _grant(s: Slotted, cell: int, k: int, flow: int, priority: Floats) -> None:
    """The first flow of a user to win decides whether its block is a new one or a repeat."""
    queue = s.flows.state[flow]
    ctx = s.contexts.state[queue["context"]]
    if not ctx["blocks"]:
        ctx["process"] = queue["due"]
        choose_rank(s, s.mimo, queue["context"], queue["due"])
    assign_as_reported(s, cell, k, flow)
    update_waiting(s, cell, flow, priority)
