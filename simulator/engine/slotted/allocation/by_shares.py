"""A cell scheduler's shares become a cell's resource grid: users take turns on each subchannel."""

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, signed, unsigned
from ...tables.cells import users_of
from ..link.beams import precode
from ..tables.contexts import NONE
from ..tables.state import Slotted
from .retransmissions import oldest_due
from .transport_block import assign, wants_more


@inline_kernel
def allocate_by_shares(s: Slotted, cell: int, unmuted: Floats, slot: int) -> None:
    """A subchannel goes to whom it is owed most, which may be nobody."""
    places, subchannels = s.rules.max_users, s.grid.owner.shape[1]
    # Where the control channel is short, the users of the first subchannels must not always get it.
    first = s.counters[0]["turn"] % subchannels if s.cells.state[cell]["users"] > places else 0
    for step in range(first, first + subchannels):
        k = unsigned(step - subchannels * (step >= subchannels))
        best, most, shares = NONE, -np.inf, 0.0
        for user in users_of(s.cells.state[cell]):
            share, context = s.users.grants[user, k]["share"], s.users.state[user]["context"]
            if share > 0:
                shares += share
                s.contexts.turns[context, k] += share
                has_place = places or s.contexts.state[context]["blocks"]
                if s.contexts.turns[context, k] > most and has_place:
                    best, most = signed(context), s.contexts.turns[context, k]
        if best == NONE:
            continue
        s.grid.idle_deficit[cell, k] += 1 - shares
        if s.grid.idle_deficit[cell, k] > most and shares < 1 - 1e-9:
            s.grid.idle_deficit[cell, k] -= 1
        else:
            places -= _take_turn(s, cell, k, unsigned(best), unmuted, slot)
            precode(s, s.mimo, cell, k)


@inline_kernel
def _take_turn(s: Slotted, cell: int, k: int, context: int, unmuted: Floats, slot: int) -> bool:
    """True if the user's block begins with it."""
    ctx = s.contexts.state[context]
    s.contexts.turns[context, k] -= 1
    begins = not ctx["blocks"]
    if begins and ctx["repeat_slot"] <= slot:
        ctx["process"] = oldest_due(s, context, NONE, unmuted, slot)
    can_send = ctx["process"] != NONE or ctx["free_slot"] <= slot
    flow = _neediest(s, context, unmuted) if can_send else NONE
    if flow == NONE:
        return False
    grant = s.users.grants[ctx["user"], k]
    assign(s, cell, k, unsigned(flow), grant["mcs"], grant["power_mw"])
    return begins


@inline_kernel
def _neediest(s: Slotted, context: int, unmuted: Floats) -> int:
    """The user's flow with the nearest deadline, or else with the least rate for its weight."""
    flows, best, least = s.flows, NONE, (np.inf, np.inf)
    for flow in s.contexts.flows[context, : s.contexts.state[context]["flows"]]:
        left_ms = flows.delay_budget_ms[flow] - flows.head_delay_ms[flow]
        need = left_ms, flows.average_kbps[flow] / flows.weight[flow]
        if (best == NONE or need < least) and wants_more(s, flow, unmuted):
            best, least = signed(flow), need
    return best
