"""The rules that a cell's grants must keep, and their way into the user table."""

import numpy as np

from ....models.link.throughput import ROUNDING
from ....models.support.arrays import Floats, Records
from ....models.support.jit import inline_kernel, unsigned
from ..tables.cells import LEAST_LIMIT_MW, Cells
from ..tables.users import Users

BROKEN_RULES = (
    "",
    "a share must lie between 0 and 1",
    "a grant's power must be finite and not negative",
    "a grant's MCS must be in the table, which counts from 1",
    "a grant must lie within the cell's mask",
    "the shares of one subchannel must not add up to more than 1",
    "power × share, summed over the grants, must not exceed the cell's budget",
)


@inline_kernel
def broken_rule(cells: Cells, cell: int, grants: Records, top_mcs: int) -> tuple[int, int, int]:
    """An index into BROKEN_RULES, with the row of `grants` and the subchannel at fault (or -1)."""
    total_mw = 0.0
    for k in range(grants.shape[1]):
        shares = 0.0
        for row in range(grants.shape[0]):
            grant = grants[row, k]
            if grant["share"] == 0:
                continue
            if not 0 < grant["share"] <= 1 + ROUNDING:
                return 1, row, k
            if not 0 <= grant["power_mw"] < np.inf:
                return 2, row, k
            if not 1 <= grant["mcs"] <= top_mcs:
                return 3, row, k
            if not cells.mask[cell, k]:
                return 4, row, k
            shares += grant["share"]
            total_mw += grant["share"] * grant["power_mw"]
        if shares > 1 + ROUNDING:
            return 5, -1, k
    most_mw = cells.state[cell]["budget_mw"] + grants.shape[1] * LEAST_LIMIT_MW
    return 6 if total_mw > most_mw * (1 + ROUNDING) else 0, -1, -1


@inline_kernel
def store_grants(users: Users, first_user: int, grants: Records, sent_mw: Floats) -> None:
    """Also fill `sent_mw[subchannel]` with their power × share."""
    subchannels = grants.shape[1]
    for k in range(subchannels):
        sent_mw[k] = 0.0
    for row in range(grants.shape[0]):
        user, first, stop = unsigned(first_user + row), subchannels, 0
        for k in range(subchannels):
            given, kept = grants[row, k], users.grants[user, k]
            if given["share"] > 0:
                users.grants[user, k] = given
                sent_mw[k] += given["share"] * given["power_mw"]
                first, stop = min(first, k), k + 1
            else:
                kept["share"], kept["power_mw"], kept["mcs"] = 0.0, 0.0, 0
        users.state[user]["first"], users.state[user]["stop"] = first, stop
