"""The further tables of the uplink. In the downlink `uplink` is None, and numba leaves them out.

Powers here are for one resource block, and so are those of the uplink's grid and rules.
"""

from typing import NamedTuple

import numpy as np

from .....models.support.arrays import Bools, Complexes, Floats, Indices, Ints, Records
from .....models.support.jit import inline_kernel
from .mimo import Channels

_SUMMED = "offered_s unserved_s delivered_kbit lacking_kbit heard_mw listened sent_mw blocks"
UPLINK_TOTALS = np.dtype([(name, float) for name in _SUMMED.split()])
"""After the warm-up. Cells have `listened` on so many resource blocks × symbols, over which
`heard_mw` is summed. `sent_mw` is summed over the transport `blocks`."""


class UplinkScratch(NamedTuple):
    """To work in."""

    band: Indices  # [subchannel] their numbers
    silence: Floats  # [cell, subchannel] zeros
    arrivals: Complexes  # [sender, antenna]
    snr: Floats  # [sender]
    gram: Complexes  # [sender, sender]


class Receivers(NamedTuple):
    """What the cells hear in one slot. The zones of far fields follow the cells."""

    channels: Channels  # without matrices where the link table has the whole channel
    irc: bool  # They reject other cells' users.
    asleep: Bools  # [cell]
    zones: tuple[Ints, Floats]  # see `NeighbourLists.zones`
    mean_mw: Floats  # [cell, subchannel] from other cells' users, on each antenna without fading
    white_mw: Floats  # [cell, subchannel, or with the links' fading × sample] from those not below
    # A linked list for each cell and subchannel, of other cells' users with a matrix to it.
    # An entry is their own cell × matrices + that matrix, or NONE.
    strong: Ints  # [cell, subchannel] its first
    next_strong: Ints  # [entry, subchannel]
    scratch: UplinkScratch


class Uplink(NamedTuple):
    max_power_mw: float  # a user's
    widest: int  # subchannel, in resource blocks
    request_period: int  # in slots
    first_grant_bits: int
    receivers: Receivers
    totals: Records  # [1] TOTALS


@inline_kernel
def is_uplink(uplink: Uplink | None) -> bool:
    return uplink is not None
