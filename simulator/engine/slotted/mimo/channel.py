"""A user's channel matrices, worked out only for the links, frequencies and times that are read.

All weaker links are white noise, at the mean gain of their cells' beams towards the user.
"""

from .....models.channel.antenna_arrays import fill_matrix
from .....models.channel.fading import fill_doppler
from .....models.support.arrays import Complexes, Floats, Ints, Records
from .....models.support.jit import inline_kernel, lean_kernel, signed, unsigned
from ...radio.interference import sum_interference
from ..tables.mimo import Hearing


@inline_kernel
def cell_of(hearing: Hearing, user: int, matrix: int) -> int:
    return unsigned(hearing.white.transmitter[user, hearing.spatial.link[user, matrix]])


@inline_kernel
def gain_of(hearing: Hearing, user: int, matrix: int) -> float:
    return float(hearing.mean_gain[user, hearing.spatial.link[user, matrix]])


@inline_kernel
def fade(hearing: Hearing, user: int, sent_mw: Floats, k: int, cycles: float) -> None:
    """Bring the serving matrix of a subchannel up to a time, and those of cells that send there."""
    own, samples = hearing.spatial, unsigned(hearing.shares.shape[1])
    for matrix in range(unsigned(own.link.shape[1])):
        cell = cell_of(hearing, user, matrix)
        if own.faded_at[user, matrix, k] == cycles or (matrix and not sent_mw[cell, k]):
            continue
        own.faded_at[user, matrix, k], now = cycles, own.phasors[user, matrix]
        if own.turned_at[user, matrix] != cycles:
            own.turned_at[user, matrix] = cycles
            fill_doppler(own.cosines[user, matrix], cycles, now)
        delays = (hearing.white.doppler[user]["delays"] + signed(cell)) % len(hearing.delays)
        weights, matrices = own.weights[user, matrix], own.matrices[user, matrix]
        for n in range(k * samples, k * samples + samples):
            fill_matrix(weights, now, hearing.delays[delays, n], hearing.room.phasors, matrices[n])


@inline_kernel
def sum_white(hearing: Hearing, user: int, sent_mw: Floats) -> None:
    white_mw = hearing.room.white_mw
    sum_interference(hearing.white, user, sent_mw, unsigned(0), unsigned(len(white_mw)), white_mw)


@inline_kernel
def start_covariance(hearing: Hearing, k: int) -> None:
    """Set the room's `others_mw` to the noise, and what `sum_white` has found."""
    others_mw, white_mw = hearing.room.others_mw, hearing.room.white_mw[k] + hearing.noise_mw
    for i in range(unsigned(len(others_mw))):
        for j in range(unsigned(len(others_mw))):
            others_mw[i, j] = white_mw * (i == j)


@lean_kernel
def weigh_links(hearing: Hearing, cells: Records, served: Complexes, users: Ints) -> None:
    """Fill `beam_gain` and `white_gain`. `served[cell, lag]` is its users' mean correlation."""
    own = hearing.spatial
    for user in users:
        for link in range(own.beam_gain.shape[1]):
            cell, gain = hearing.white.transmitter[user, link], 1.0
            if cell < len(cells) and cells[cell]["users"]:
                gain = _real_product(own.correlations[user, link], served[cell])
            own.beam_gain[user, link] = gain
            own.white_gain[user, link] = gain * hearing.mean_gain[user, link]
        for link in own.link[user]:
            own.white_gain[user, link] = 0.0


@inline_kernel
def _real_product(one: Complexes, other: Complexes) -> float:
    total = 0.0
    for n in range(unsigned(len(one))):
        total += one[n].real * other[n].real + one[n].imag * other[n].imag
    return max(total, 0.0)
