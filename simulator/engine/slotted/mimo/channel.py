"""A user's channel matrices, worked out only for the links, frequencies and times that are read.

All weaker links are white noise, at the mean gain of their cells' beams towards the user.
"""

import numpy as np

from .....models.channel.antenna_arrays import fill_matrix
from .....models.channel.fading import fill_doppler
from .....models.support.arrays import Complexes, Floats, Indices, Ints, Records
from .....models.support.jit import inline_kernel, lean_kernel, signed, unsigned
from ...radio.fading import cycles_at
from ...radio.interference import sum_means
from ..tables.mimo import Channels, MimoReceivers, Spatial


@inline_kernel
def samples_of(hearing: MimoReceivers, k: int) -> range:
    samples = unsigned(hearing.shares.shape[1])
    return range(k * samples, k * samples + samples)


@inline_kernel
def fade(
    own: Channels, user: int, doppler: np.void, sent_mw: Floats, subchannels: Indices, now_us: int
) -> None:
    """Bring the serving matrix up to the present there, and those of the cells in use there."""
    cycles, band, samples = cycles_at(doppler, now_us), own.band, unsigned(own.band.shares.shape[1])
    for matrix in range(unsigned(own.cell.shape[1])):
        cell, now = own.cell[user, matrix], own.phasors[user, matrix]
        if own.turned_at[user, matrix] != cycles:
            own.turned_at[user, matrix] = cycles
            fill_doppler(own.cosines[user, matrix], cycles, now)
        delays = band.delays[(doppler["delays"] + signed(cell)) % len(band.delays)]
        weights, matrices = own.weights[user, matrix], own.matrices[user, matrix]
        for k in subchannels:
            if own.faded_at[user, matrix, k] != cycles and (sent_mw[cell, k] or not matrix):
                own.faded_at[user, matrix, k] = cycles
                for n in range(k * samples, k * samples + samples):
                    fill_matrix(weights, now, delays[n], band.phasors, matrices[n])


@inline_kernel
def hear_white(hearing: MimoReceivers, user: int, sent_mw: Floats, subchannels: Indices) -> None:
    """Set the room's `others_mw` there to the noise and the links that have no matrix."""
    white_mw, others_mw = hearing.scratch.white_mw, hearing.scratch.others_mw
    sum_means(hearing.white, user, sent_mw, unsigned(0), unsigned(len(white_mw)), white_mw)
    for k in subchannels:
        for n in samples_of(hearing, k):
            for i in range(unsigned(others_mw.shape[1])):
                for j in range(unsigned(others_mw.shape[1])):
                    others_mw[n, i, j] = (white_mw[k] + hearing.noise_mw) * (i == j)


@lean_kernel
def weigh_links(
    own: Channels, spatial: Spatial, transmitter: Ints, mean_gain: Floats,
    cells: Records, served: Complexes, users: Ints,
) -> None:  # fmt: skip
    """Fill `white_gain` and `beam_gain`. `served[cell, lag]` is its users' mean correlation."""
    for user in users:
        for link in range(transmitter.shape[1]):
            cell, gain = transmitter[user, link], 1.0
            if cell < len(cells) and cells[cell]["users"]:
                gain = _real_product(spatial.correlations[user, link], served[cell])
            own.white_gain[user, link] = gain * mean_gain[user, link]
            for matrix in range(own.cell.shape[1]):
                if signed(own.cell[user, matrix]) == cell:
                    spatial.beam_gain[user, matrix], own.white_gain[user, link] = gain, 0.0


@inline_kernel
def _real_product(one: Complexes, other: Complexes) -> float:
    total = 0.0
    for n in range(unsigned(len(one))):
        total += one[n].real * other[n].real + one[n].imag * other[n].imag
    return max(total, 0.0)
