"""From a user's reports to the MCS of its transport block, with the outer loop that corrects it."""

import math

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.jit import inline_kernel, lean_kernel, unsigned
from .state import Rules, Slotted

_DB_PER_NEPER = 10 / math.log(10)
_MAX_OFFSET_DB, _MAX_AT_THE_TOP_DB = 20.0, 4.0


@lean_kernel
def quantise(s: Slotted) -> None:
    """Each flow's CQI on each subchannel at the cell's power there, and the rate that it means."""
    flows, curves = s.flows, s.curves
    for flow in range(unsigned(s.counters[0]["flows"])):
        cell, user = unsigned(flows.state[flow]["cell"]), unsigned(flows.state[flow]["user"])
        for k in range(unsigned(flows.cqi.shape[1])):
            signal_mw = s.grid.power_mw[cell, k] * s.users.reported_gain[user, k]
            rest_mw, cqi = s.users.reported_mw[user, k] + s.rules.noise_mw, flows.cqi[flow, k]
            while signal_mw >= curves.cqi_sinr[unsigned(cqi + 1)] * rest_mw:
                cqi += 1
            while signal_mw < curves.cqi_sinr[unsigned(cqi)] * rest_mw:
                cqi -= 1
            flows.cqi[flow, k] = cqi
            flows.rate_kbps[flow, k] = curves.cqi_kbps[unsigned(cqi)] * curves.group_blocks[k]


@inline_kernel
def choose_mcs(s: Slotted, flow: int) -> int:
    """The highest that the effective SINR of the reports allows, after the outer loop's offset."""
    own, curves, grid = s.flows.state[flow], s.curves, s.grid
    mean_db = own["sum_db"] / own["blocks"]
    mcs = _highest_within(curves.threshold_db, mean_db + own["offset_db"], own["mcs"])
    if own["best_cqi"] > own["worst_cqi"]:  # The mean in dB served only to find β.
        terms, cell = 0.0, unsigned(own["cell"])
        for k in range(grid.owner.shape[1]):
            if grid.owner[cell, k] == np.int64(flow):
                term = curves.cqi_term[unsigned(mcs), unsigned(grid.cqi[cell, k])]
                terms += curves.group_blocks[k] * term
        effective_db = _DB_PER_NEPER * math.log(-curves.beta[mcs] * math.log(terms / own["blocks"]))
        mcs = _highest_within(curves.threshold_db, effective_db + own["offset_db"], mcs)
    own["mcs"] = mcs
    return mcs


@inline_kernel
def _highest_within(threshold_db: Floats, sinr_db: float, near: int) -> int:
    while near + 1 < len(threshold_db) and threshold_db[unsigned(near + 1)] <= sinr_db + 1e-9:
        near += 1
    while near > 0 and threshold_db[unsigned(near)] > sinr_db + 1e-9:
        near -= 1
    return near


@inline_kernel
def outer_loop(own: np.void, block: np.void, rules: Rules, mcss: int) -> None:
    """After a first try. At the ends of the table of `mcss` it soon rests, or it would wind up."""
    if block["failed"] and block["mcs"] > 0:
        own["offset_db"] = max(own["offset_db"] - rules.step_down_db, -_MAX_OFFSET_DB)
    elif not block["failed"]:
        most_db = _MAX_OFFSET_DB if block["mcs"] + 1 < mcss else _MAX_AT_THE_TOP_DB
        own["offset_db"] += rules.step_up_db * (own["offset_db"] < most_db)
