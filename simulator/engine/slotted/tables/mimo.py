"""The tables of many antennas. With one antenna at each end there are none, and `mimo` is None.

Kernels ask whether an *argument* is None, since numba then compiles only the branch that holds.
A *sample* counts the frequencies of the whole band. Ports that a cell lacks hold zeros.
"""

from typing import NamedTuple

import numpy as np

from .....models.link.transport_blocks import BlockLink
from .....models.support.arrays import Complexes, Floats, Indices, Ints, Records
from .....models.support.jit import inline_kernel, signed, unsigned
from ...tables.links import Links

ARRAY = np.dtype(
    [*((name, np.int64) for name in ("ports", "max_rank", "max_users")), ("max_overlap", float)]
)
LAYER = np.dtype(
    [
        *((name, np.uint64) for name in ("context", "user", "flow")),
        ("beam", np.uint64),  # which of its user's reported ones
        ("cqi", np.int64),  # that its transport block was planned with
    ]
)


class Band(NamedTuple):
    delays: Floats  # [set, sample, 2, path] see `fading.delay_phasors`
    shares: Floats  # [subchannel, sample of it]
    phasors: Floats  # [2, path] room to work in


class Channels(NamedTuple):
    """The first axis of each column is the user. Its first *matrix* is to its own cell."""

    key: Indices  # for its paths' random numbers
    cell: Indices  # [matrix]
    gain: Floats  # [matrix] the link's mean one
    weights: Floats  # [matrix, antenna, port, 2, path] see `antenna_arrays`
    cosines: Floats  # [matrix, path] of each one's angle to the user's motion
    phasors: Floats  # [matrix, 2, path] by which they have turned,
    turned_at: Floats  # [matrix] after so many Doppler cycles
    matrices: Complexes  # [matrix, sample, antenna, port]
    faded_at: Floats  # [matrix, subchannel] the Doppler cycles that those are for
    white_gain: Floats  # [link] the mean one, with any beams'; 0 where there is a matrix
    band: Band


class Spatial(NamedTuple):
    """The downlink's beams. The first axis of each column is the user."""

    beam_gain: Floats  # [matrix] the mean of its cell's beams towards this user
    correlations: Complexes  # [link to a cell, lag] between its ports
    first_layer: Ints  # [subchannel] its own in this slot, or NONE
    # A ring of reports, and lastly what the user has just measured
    beams: Complexes  # [report, sample, beam, port] its strongest
    rank_share: Floats  # [report, phase, rank − 1, subchannel] a layer's SINR over that at rank 1


class MimoScratch(NamedTuple):
    """To work in."""

    white_mw: Floats  # [subchannel]
    subchannels: Indices  # [subchannel]
    others_mw: Complexes  # [sample, antenna, antenna]
    gram: Complexes  # [antenna, antenna]
    eigenvectors: Complexes  # [antenna, antenna]
    receiver: Complexes  # [antenna + 1, antenna]
    arrivals: Complexes  # [antenna, layer]
    wanted: Complexes  # [layer, port]
    inverse: Complexes  # [layer, layer]
    gains: Floats  # [layer, layer]
    alone: Floats  # [layer]
    sinr: Floats  # [rank + 1, sample of a subchannel × rank]


class MimoReceivers(NamedTuple):
    """What users' antennas receive."""

    channels: Channels
    spatial: Spatial
    white: Links  # the link table, with `white_gain` and without fading
    arrays: Records  # [cell] ARRAY
    shares: Floats  # [subchannel, sample of it]
    noise_mw: float
    irc: bool  # They reject other cells' interference.
    scratch: MimoScratch


class Mimo(NamedTuple):
    hearing: MimoReceivers
    bits: Ints  # [rank − 1, mcs, resource blocks]
    report: Indices  # [1] the place in the ring of the newest that has arrived
    # The resource grid of one slot. A user's layers lie together, and all have equal powers.
    depth: Ints  # [cell, subchannel] its layers,
    users: Ints  # [cell, subchannel] and the users that they go to
    layers: Records  # [cell, subchannel, layer] LAYER
    beams: Complexes  # [cell, sample, layer, port]
    sinr: Floats  # [cell, sample, layer] as the cell expects it, and then the true one


@inline_kernel
def has_layers(mimo: Mimo | None) -> bool:
    return mimo is not None


@inline_kernel
def depth_of(mimo: Mimo | None, cell: int, k: int) -> int:
    """The layers of a subchannel that may have an owner."""
    if mimo is None:
        return unsigned(1)
    return unsigned(mimo.depth[cell, k])


@inline_kernel
def owner_of(owner: Ints, mimo: Mimo | None, cell: int, k: int, layer: int) -> int:
    """`owner` is the grid's."""
    if mimo is None:
        return int(owner[cell, k])
    return signed(mimo.layers[cell, k, layer]["context"])


@inline_kernel
def rank_share(mimo: Mimo | None, user: int, phase: int, rank: int, k: int) -> float:
    """As the user has reported it."""
    if mimo is None:
        return 1.0
    return float(mimo.hearing.spatial.rank_share[user, mimo.report[0], phase, rank - 1, k])


@inline_kernel
def whole_slot_bits(curves: BlockLink, mimo: Mimo | None, mcs: int, blocks: int, rank: int) -> int:
    if mimo is None:
        return int(curves.bits[mcs, blocks])
    return int(mimo.bits[rank - 1, mcs, blocks])
