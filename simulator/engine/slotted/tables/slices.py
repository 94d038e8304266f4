"""The slice table. Its last entry is for the flows that name no slice, so it is never empty."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .....models.support.arrays import Records
from ....scenario.keys.slices import Slice

SLICE = np.dtype(
    [
        ("forgetting", float),  # the least weight of one slot in a flow's average throughput
        ("repeats_first", np.int64),
        ("kbit", float),  # received after the warm-up,
        ("block_symbols", np.int64),  # on so many resource blocks × their symbols
    ]
)
ACCOUNT = np.dtype(
    [
        ("dedicated_share", float),
        ("min_share", float),
        ("max_share", float),
        # In resource blocks. Whole subchannels overdraw these, and later slots make up for it.
        ("dedicated_left", float),  # for it alone
        ("claim", float),  # owed to it under its least share
        ("max_left", float),  # left under its greatest
        ("borrowed", float),  # lately, beyond its claims
        # In this slot
        ("tie_break", float),  # which decides between equals
        ("overdue", np.int64),  # its claim is over a whole slot
        ("waiting", np.int64),  # flows
        ("on_pdcch", np.int64),  # users that it has on the control channel,
        ("left_out", np.int64),  # and flows that found no room there
    ]
)
"""A slice's in one cell."""


class Slices(NamedTuple):
    state: Records  # SLICE
    accounts: Records  # [cell, slice] ACCOUNT


def make_slices(named: Mapping[str, Slice], cells: int) -> Slices:
    each = [*named.values(), Slice()]
    state, accounts = np.zeros(len(each), SLICE), np.zeros((cells, len(each)), ACCOUNT)
    state["repeats_first"] = True
    accounts["dedicated_share"] = [keys.dedicated_share for keys in each]
    accounts["min_share"] = [keys.least_share for keys in each]
    accounts["max_share"] = [keys.max_share for keys in each]
    return Slices(state, accounts)
