"""A user's transport block, as it grows by one subchannel after another."""

import math

import numpy as np

from .....models.support.arrays import Floats
from .....models.support.jit import inline_kernel, unsigned
from ..link.adaptation import choose_mcs, cqi_at
from ..link.beams import expected_sinr, precode
from ..link.multiplexing import share_out
from ..tables.contexts import NEVER, NONE
from ..tables.flows import waiting_bits
from ..tables.mimo import Mimo
from ..tables.state import Slotted, block_bits, this_slot
from ..tables.uplink import is_uplink
from ..uplink.power_control import blocks_filled, can_fill_more
from .waiting import set_waiting


@inline_kernel
def assign(s: Slotted, cell: int, k: int, flow: int, cqi: int, power_mw: float) -> None:
    queue = s.flows.state[flow]
    ctx = s.contexts.state[queue["context"]]
    blocks = blocks_filled(s.uplink, ctx["wanted_mw"], s.curves.group_blocks[k])
    s.grid.owner[cell, k], s.grid.cqi[cell, k] = queue["context"], cqi
    s.grid.sent_mw[cell, k] = power_mw
    _add_layers(s, s.mimo, cell, k, flow, cqi)
    if not ctx["blocks"]:
        ctx["sum_db"], ctx["best_cqi"], ctx["worst_cqi"] = 0.0, cqi, cqi
        ctx["top_mcs"], ctx["least_offset_db"], ctx["by_outer_loop"] = NEVER, np.inf, False
        ctx["own_power"] = s.rules.by_shares
    if not queue["blocks"]:
        _limit_mcs(ctx, queue)
    ctx["blocks"] += blocks
    queue["blocks"] += blocks
    ctx["sum_db"] += blocks * s.curves.cqi_db[unsigned(cqi)]
    ctx["best_cqi"], ctx["worst_cqi"] = max(ctx["best_cqi"], cqi), min(ctx["worst_cqi"], cqi)


@inline_kernel
def _add_layers(s: Slotted, mimo: Mimo | None, cell: int, k: int, flow: int, cqi: int) -> None:
    if mimo is None:
        return
    context = s.flows.state[flow]["context"]
    ctx = s.contexts.state[context]
    mimo.hearing.spatial.first_layer[ctx["user"], k] = mimo.depth[cell, k]
    mimo.users[cell, k] += 1
    for beam in range(ctx["rank"]):
        layer = mimo.layers[cell, k, mimo.depth[cell, k]]
        layer["context"], layer["user"] = context, ctx["user"]
        layer["flow"], layer["beam"], layer["cqi"] = flow, beam, cqi
        mimo.depth[cell, k] += 1


@inline_kernel
def _limit_mcs(own: np.void, flow: np.void) -> None:
    """A block has one MCS, so it must be no bolder than any of its flows would have had."""
    if flow["given_mcs"] != NONE:
        own["top_mcs"] = min(own["top_mcs"], flow["given_mcs"])
        return
    by_outer_loop = math.isnan(flow["given_offset_db"])
    offset_db = own["offset_db"] if by_outer_loop else flow["given_offset_db"]
    if offset_db < own["least_offset_db"]:
        own["least_offset_db"], own["by_outer_loop"] = offset_db, by_outer_loop


@inline_kernel
def assign_as_reported(s: Slotted, cell: int, k: int, flow: int) -> None:
    """Under a slot scheduler, which has no grants but those that its past turns add up to."""
    context, power_mw = s.flows.state[flow]["context"], s.grid.power_mw[cell, k]
    assign(s, cell, k, flow, s.flows.cqi[flow, k], power_mw)
    s.contexts.turns[context, k] += 1
    if power_mw != s.grid.limit_mw[cell, k]:
        s.contexts.extra_mw[context, k] += power_mw - s.grid.limit_mw[cell, k]
        s.contexts.state[context]["own_power"] = True


@inline_kernel
def wants_more(s: Slotted, flow: int, priority: Floats) -> bool:
    """Whether a flow has a use for a further subchannel in its user's block."""
    queue = s.flows.state[flow]
    ctx = s.contexts.state[queue["context"]]
    if ctx["process"] != NONE:
        return bool(queue["blocks"] < s.flows.parts[flow, ctx["process"]]["blocks"])
    bits = waiting_bits(queue) if queue["due"] == NONE and can_fill_more(s.uplink, ctx) else 0
    blocks, rank = ctx["blocks"], ctx["rank"]
    if not (bits and blocks) or block_bits(s, -1, blocks, rank) < bits:
        return bits > 0
    room_bits = block_bits(s, choose_mcs(s, queue["context"]), blocks, rank)
    share_out(s, queue["context"], room_bits, priority)
    return bool(queue["carried_bits"] < bits)


@inline_kernel
def update_waiting(s: Slotted, cell: int, flow: int, priority: Floats) -> None:
    """After a change to its block, which of a user's flows wait for further subchannels."""
    queue = s.flows.state[flow]
    ctx = s.contexts.state[queue["context"]]
    if queue["due"] != NONE or not queue["full"] or ctx["flows"] > 1 or is_uplink(s.uplink):
        for sibling in s.contexts.flows[queue["context"], : ctx["flows"]]:
            set_waiting(s, cell, sibling, wants_more(s, sibling, priority))


@inline_kernel
def finish_subchannel(s: Slotted, mimo: Mimo | None, cell: int, k: int, priority: Floats) -> None:
    """Once a subchannel has all its users: new blocks are planned with what their beams leave."""
    if mimo is None:
        return
    precode(s, mimo, cell, k)
    for index in range(mimo.depth[cell, k]):
        layer = mimo.layers[cell, k, index]
        ctx = s.contexts.state[layer["context"]]
        if layer["beam"]:
            continue
        _share_the_turn(s, layer, k, ctx["rank"] / mimo.depth[cell, k], index > 0)
        if ctx["process"] == NONE:
            ctx["depth"] = max(ctx["depth"], mimo.depth[cell, k])
            sinr = expected_sinr(s, mimo, cell, k, index, ctx["rank"])
            cqi = cqi_at(s.curves, sinr, 1.0, layer["cqi"])
            if cqi != layer["cqi"]:
                _plan_anew(s, layer, k, cqi)
                update_waiting(s, cell, layer["flow"], priority)


@inline_kernel
def _plan_anew(s: Slotted, layer: np.void, k: int, cqi: int) -> None:
    ctx, cqi_db = s.contexts.state[layer["context"]], s.curves.cqi_db
    ctx["sum_db"] += s.curves.group_blocks[k] * (cqi_db[cqi] - cqi_db[layer["cqi"]])
    ctx["best_cqi"], ctx["worst_cqi"] = max(ctx["best_cqi"], cqi), min(ctx["worst_cqi"], cqi)
    layer["cqi"] = cqi


@inline_kernel
def _share_the_turn(s: Slotted, layer: np.void, k: int, share: float, joined: bool) -> None:
    """Each user has been counted for the whole subchannel, which is there only once."""
    context, cell = layer["context"], s.contexts.state[layer["context"]]["cell"]
    extra_mw = s.grid.power_mw[cell, k] - s.grid.limit_mw[cell, k]
    s.contexts.turns[context, k] -= 1 - share
    s.contexts.extra_mw[context, k] -= (1 - share) * extra_mw
    if joined and s.number[0, 0] >= s.rules.counted_from:
        of_slice = s.slices.state[s.flows.state[layer["flow"]]["slice"]]
        of_slice["block_symbols"] -= s.curves.group_blocks[k] * this_slot(s)["symbols"]
