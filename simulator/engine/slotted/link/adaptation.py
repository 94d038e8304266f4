"""From a user's reports to the MCS of its transport block, with the outer loop that corrects it."""

import math
from collections.abc import Callable

import numpy as np

from .....models.link.transport_blocks import BlockLink
from .....models.support.arrays import Floats, Ints, Records
from .....models.support.jit import bind, inline_kernel, lean_kernel, unsigned
from ..tables.contexts import NONE
from ..tables.flows import Flows
from ..tables.mimo import Mimo, rank_share
from ..tables.state import Cycle, Rules, Slotted
from ..tables.uplink import Uplink
from ..uplink.power_control import blocks_filled, reported_at_mw

_DB_PER_LN = 10 / math.log(10)
_MAX_OFFSET_DB, _MAX_AT_THE_TOP_DB = 20.0, 4.0


def quantiser(s: Slotted, shown: bool) -> Callable[[], None]:
    """Until the tables grow. See `quantise`."""
    power_mw = s.grid.limit_mw if shown else s.grid.power_mw
    tables = [s.flows, s.contexts.state, s.cycle, s.curves, s.counters, s.number, s.mimo]
    return bind(quantise, [*tables, s.uplink, power_mw, s.rules.noise_mw, shown])


@lean_kernel
def quantise(
    flows: Flows, contexts: Records, cycle: Cycle, curves: BlockLink, counters: Records,
    number: Ints, mimo: Mimo | None, uplink: Uplink | None,
    power_mw: Floats, noise_mw: float, shown: bool,
) -> None:  # fmt: skip
    """Each flow's CQI on each subchannel, by the reports for this slot of the cycle.

    What a scheduler is `shown` is at the cell's limit or by power control, and has the best rank
    and the rate that the CQI means at it. Else it is at the power that the scheduler has planned.
    """
    phase = unsigned(number[0, 0] % len(cycle.gain))
    for flow in range(unsigned(counters[0]["flows"])):
        context = contexts[flows.state[flow]["context"]]
        if context["rests"]:
            continue
        cell, user = context["cell"], context["user"]
        gain, interference_mw = cycle.gain[phase, user], cycle.interference_mw[phase, user]
        rank = _best_rank(mimo, context, cycle, phase, curves, power_mw[cell], noise_mw)
        context["planned_rank"] = rank
        if shown:
            context["reported_rank"] = rank
        wanted_mw = context["controlled_mw"] if shown else context["wanted_mw"]
        for k in range(unsigned(flows.cqi.shape[1])):
            sent_mw = reported_at_mw(uplink, wanted_mw, power_mw[cell, k])
            signal_mw = sent_mw * gain[k] * rank_share(mimo, user, phase, rank, k)
            cqi = cqi_at(curves, signal_mw, interference_mw[k] + noise_mw, flows.cqi[flow, k])
            flows.cqi[flow, k] = cqi
            if shown:
                blocks = blocks_filled(uplink, wanted_mw, curves.group_blocks[k]) * rank
                flows.rate_kbps[flow, k] = curves.cqi_kbps[unsigned(cqi)] * blocks


@inline_kernel
def cqi_at(curves: BlockLink, signal_mw: float, rest_mw: float, near: int) -> int:
    while signal_mw >= curves.cqi_sinr[unsigned(near + 1)] * rest_mw:
        near += 1
    while signal_mw < curves.cqi_sinr[unsigned(near)] * rest_mw:
        near -= 1
    return near


@inline_kernel
def _best_rank(
    mimo: Mimo | None, own: np.void, cycle: Cycle, phase: int,
    curves: BlockLink, power_mw: Floats, noise_mw: float,
) -> int:  # fmt: skip
    """That at which the whole band would carry most. Of equals, the lowest."""
    if mimo is None:
        return 1
    user, ranks = own["user"], mimo.hearing.arrays[own["cell"]]["max_rank"]
    best, most_kbps, cqi = 1, 0.0, 0
    for rank in range(1, ranks + 1 if ranks > 1 else 1):
        kbps = 0.0
        for k in range(unsigned(len(power_mw))):
            gain = cycle.gain[phase, user, k] * rank_share(mimo, user, phase, rank, k)
            sinr = power_mw[k] * gain / (cycle.interference_mw[phase, user, k] + noise_mw)
            cqi = cqi_at(curves, sinr, 1.0, cqi)
            if cqi and (rank == 1 or sinr >= curves.least_sinr):
                kbps += rank * _smooth_kbps(curves, unsigned(cqi), sinr) * curves.group_blocks[k]
        if kbps > most_kbps:
            best, most_kbps = rank, kbps
    return best


@inline_kernel
def _smooth_kbps(curves: BlockLink, cqi: int, sinr: float) -> float:
    """Between two CQIs' rates, since the outer loop wins back what their steps lose."""
    above = unsigned(cqi + 1)
    if above == len(curves.cqi_kbps):
        return float(curves.cqi_kbps[cqi])
    part = (sinr - curves.cqi_sinr[cqi]) / (curves.cqi_sinr[above] - curves.cqi_sinr[cqi])
    return float((1 - part) * curves.cqi_kbps[cqi] + part * curves.cqi_kbps[above])


@inline_kernel
def choose_mcs(s: Slotted, context: int) -> int:
    """The highest within the reports' effective SINR plus an offset, and within any given one."""
    ctx, curves, grid = s.contexts.state[context], s.curves, s.grid
    offset_db = ctx["least_offset_db"]
    if offset_db == np.inf:
        return int(ctx["top_mcs"])
    mcs = _highest_within(
        curves.threshold_db, ctx["sum_db"] / ctx["blocks"] + offset_db, ctx["mcs"]
    )
    if ctx["best_cqi"] > ctx["worst_cqi"]:  # The mean in dB served only to find β.
        terms, cell = 0.0, ctx["cell"]
        for k in range(grid.owner.shape[1]):
            cqi = _planned_cqi(s, s.mimo, cell, unsigned(k), context)
            if cqi != NONE:
                blocks = blocks_filled(s.uplink, ctx["wanted_mw"], curves.group_blocks[k])
                terms += blocks * curves.cqi_term[unsigned(mcs), unsigned(cqi)]
        effective_db = _DB_PER_LN * math.log(-curves.beta[mcs] * math.log(terms / ctx["blocks"]))
        mcs = _highest_within(curves.threshold_db, effective_db + offset_db, mcs)
    ctx["mcs"] = mcs
    return int(min(mcs, ctx["top_mcs"]))


@inline_kernel
def _planned_cqi(s: Slotted, mimo: Mimo | None, cell: int, k: int, context: int) -> int:
    """NONE where the subchannel is not this user's."""
    if mimo is None:
        return int(s.grid.cqi[cell, k]) if s.grid.owner[cell, k] == np.int64(context) else NONE
    layer = mimo.hearing.spatial.first_layer[s.contexts.state[context]["user"], k]
    return int(mimo.layers[cell, k, layer]["cqi"]) if layer != NONE else NONE


@inline_kernel
def _highest_within(threshold_db: Floats, sinr_db: float, near: int) -> int:
    while near + 1 < len(threshold_db) and threshold_db[unsigned(near + 1)] <= sinr_db + 1e-9:
        near += 1
    while near > 0 and threshold_db[unsigned(near)] > sinr_db + 1e-9:
        near -= 1
    return near


@inline_kernel
def outer_loop(own: np.void, block: np.void, rules: Rules, mcss: int) -> None:
    """After a first try. Where it has no effect it rests, or it would wind up.

    That is under a scheduler's own MCS or offset, and soon at the ends of the table of `mcss`.
    """
    if not own["by_outer_loop"] or block["mcs"] == own["top_mcs"]:
        return
    if block["failed"] and block["mcs"] > 0:
        own["offset_db"] = max(own["offset_db"] - rules.step_down_db, -_MAX_OFFSET_DB)
    elif not block["failed"]:
        most_db = _MAX_OFFSET_DB if block["mcs"] + 1 < mcss else _MAX_AT_THE_TOP_DB
        own["offset_db"] += rules.step_up_db * (own["offset_db"] < most_db)
