"""The true SINR of each layer in a slot: the beams that cells chose, on the present channel."""

from .....models.mimo.algebra import add_covariance, inner_products
from .....models.mimo.receivers import layer_sinrs
from .....models.support.arrays import Floats, Records
from .....models.support.jit import inline_kernel, unsigned
from ...radio.fading import cycles_at
from ...tables.cells import Cells, users_of
from ..tables.contexts import NONE
from ..tables.mimo import Mimo, first_layer
from .channel import cell_of, fade, gain_of, start_covariance, sum_white


@inline_kernel
def receive(
    mimo: Mimo | None, cells: Cells, users: Records, contexts: Records, sent_mw: Floats, now_us: int
) -> None:
    """Fill `mimo.sinr`, once all cells have filled the grid."""
    if mimo is None:
        return
    hearing, samples = mimo.hearing, unsigned(mimo.hearing.shares.shape[1])
    for cell in range(unsigned(len(cells.state))):
        for user in users_of(cells.state[cell]):
            context = users[user]["context"]
            if not contexts[context]["blocks"]:
                continue
            sum_white(hearing, user, sent_mw)
            cycles = cycles_at(hearing.white.doppler[user], now_us)
            for k in range(unsigned(sent_mw.shape[1])):
                first = first_layer(mimo, cell, k, context)
                if first == NONE:
                    continue
                fade(hearing, user, sent_mw, k, cycles)
                for n in range(k * samples, k * samples + samples):
                    _hear_others(mimo, user, sent_mw, k, n)
                    _hear_own(mimo, user, sent_mw, k, n, first, first + contexts[context]["rank"])


@inline_kernel
def _hear_others(mimo: Mimo, user: int, sent_mw: Floats, k: int, n: int) -> None:
    hearing, room = mimo.hearing, mimo.hearing.room
    start_covariance(hearing, k)
    for matrix in range(unsigned(1), unsigned(hearing.spatial.link.shape[1])):
        cell = cell_of(hearing, user, matrix)
        if sent_mw[cell, k]:
            layer_mw = _arrive(mimo, user, matrix, sent_mw, k, n)
            add_covariance(room.arrivals, mimo.depth[cell, k], layer_mw, room.others_mw)


@inline_kernel
def _hear_own(
    mimo: Mimo, user: int, sent_mw: Floats, k: int, n: int, first: int, stop: int
) -> None:
    hearing, room, cell = mimo.hearing, mimo.hearing.room, cell_of(mimo.hearing, user, 0)
    layer_mw = _arrive(mimo, user, unsigned(0), sent_mw, k, n)
    layer_sinrs(
        room.arrivals, mimo.depth[cell, k], first, stop, layer_mw,
        room.others_mw, hearing.rejects, room.receiver, mimo.sinr[cell, n],
    )  # fmt: skip


@inline_kernel
def _arrive(mimo: Mimo, user: int, matrix: int, sent_mw: Floats, k: int, n: int) -> float:
    """Fill the room's `arrivals` with one cell's layers. Gives the mean power of each."""
    hearing, cell = mimo.hearing, cell_of(mimo.hearing, user, matrix)
    beams = mimo.beams[cell, n, : mimo.depth[cell, k]]
    inner_products(hearing.spatial.matrices[user, matrix, n], beams, hearing.room.arrivals)
    return float(sent_mw[cell, k] * gain_of(hearing, user, matrix) / len(beams))
