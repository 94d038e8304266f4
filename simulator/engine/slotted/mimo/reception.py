"""The true SINR of each layer in a slot: the beams that cells chose, on the present channel."""

from .....models.mimo.algebra import add_covariance, inner_products
from .....models.mimo.receivers import layer_sinrs
from .....models.support.arrays import Floats, Indices, Records
from .....models.support.jit import inline_kernel, unsigned
from ...tables.cells import Cells, users_of
from ..tables.contexts import NONE
from ..tables.mimo import Mimo
from .channel import fade, hear_white, samples_of


@inline_kernel
def find_layer_sinrs(
    mimo: Mimo | None, cells: Cells, users: Records, contexts: Records, sent_mw: Floats, now_us: int
) -> None:
    """Fill `mimo.sinr`, once all cells have filled the grid."""
    if mimo is None:
        return
    for cell in cells.state:
        for user in users_of(cell):
            own = contexts[users[user]["context"]]
            if not own["blocks"]:
                continue
            subchannels = mimo.hearing.scratch.subchannels[: _list_subchannels(mimo, user)]
            hear_white(mimo.hearing, user, sent_mw, subchannels)
            channels, doppler = mimo.hearing.channels, mimo.hearing.white.doppler[user]
            fade(channels, user, doppler, sent_mw, subchannels, now_us)
            for matrix in range(unsigned(1), unsigned(channels.cell.shape[1])):
                _hear_other(mimo, user, matrix, sent_mw, subchannels)
            _hear_own(mimo, user, own["rank"], sent_mw, subchannels)


@inline_kernel
def _list_subchannels(mimo: Mimo, user: int) -> int:
    """Those of a user, in the room. Gives their number."""
    found, count = mimo.hearing.scratch.subchannels, 0
    for k in range(len(found)):
        found[count] = k
        count += mimo.hearing.spatial.first_layer[user, k] != NONE
    return count


@inline_kernel
def _hear_other(mimo: Mimo, user: int, matrix: int, sent_mw: Floats, subchannels: Indices) -> None:
    own, scratch = mimo.hearing.channels, mimo.hearing.scratch
    cell, gain, matrices = (
        own.cell[user, matrix],
        own.gain[user, matrix],
        own.matrices[user, matrix],
    )
    for k in subchannels:
        depth = mimo.depth[cell, k]
        if sent_mw[cell, k]:
            layer_mw = sent_mw[cell, k] * gain / depth
            for n in samples_of(mimo.hearing, k):
                inner_products(matrices[n], mimo.beams[cell, n, :depth], scratch.arrivals)
                add_covariance(scratch.arrivals, depth, layer_mw, scratch.others_mw[n])


@inline_kernel
def _hear_own(mimo: Mimo, user: int, rank: int, sent_mw: Floats, subchannels: Indices) -> None:
    own, scratch = mimo.hearing.channels, mimo.hearing.scratch
    cell, gain, matrices = own.cell[user, 0], own.gain[user, 0], own.matrices[user, 0]
    for k in subchannels:
        depth, first = mimo.depth[cell, k], mimo.hearing.spatial.first_layer[user, k]
        for n in samples_of(mimo.hearing, k):
            inner_products(matrices[n], mimo.beams[cell, n, :depth], scratch.arrivals)
            layer_sinrs(
                scratch.arrivals, depth, first, first + rank, sent_mw[cell, k] * gain / depth,
                scratch.others_mw[n], mimo.hearing.irc, scratch.receiver, mimo.sinr[cell, n],
            )  # fmt: skip
