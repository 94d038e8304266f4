"""The engine's precoders and receivers on independent Rayleigh channels, which have closed forms.

With maximum ratio combining (MRC) of N antennas, the SINR over the mean SNR is Gamma(N). With zero
forcing from M ports to K users, a layer's SINR over its share of the SNR is Gamma(M − K + 1).
"""

import numpy as np

from ....models.mimo.algebra import inner_products
from ....models.mimo.precoding import eigenbeams, zero_force
from ....models.mimo.receivers import layer_sinrs
from ....models.support.arrays import Complexes, Floats
from ....models.support.jit import kernel

_HIGH_SNR = 1e5  # at which the regularisation is as good as none


def relative_sinrs(ports: int, antennas: int, users: int, draws: int, seed: int) -> Floats:
    """[draw] of the first user, with one layer each, over its share of the mean SNR."""
    normal = np.random.default_rng(seed).normal(0, 0.5**0.5, (draws, users, antennas, ports, 2))
    return _first_users_sinrs(normal.astype(np.float32).view(np.complex64)[..., 0].copy())


@kernel
def _first_users_sinrs(channels: Complexes) -> Floats:
    draws, users, antennas, ports = channels.shape
    wanted, beams = np.empty((users, ports), np.complex64), np.empty((users, ports), np.complex64)
    gram, room = (
        np.empty((antennas, antennas), np.complex128),
        np.empty((users, users), np.complex128),
    )
    arrivals, receiver = (
        np.empty((antennas, users), np.complex128),
        np.empty((5, antennas), np.complex128),
    )
    noise, vectors = np.zeros_like(gram), np.zeros_like(gram)
    for antenna in range(antennas):
        noise[antenna, antenna] = 1.0
    alone, gains, sinr = np.empty(users), np.empty((users, users)), np.empty(draws)
    for draw in range(draws):
        for user in range(users):
            eigenbeams(channels[draw, user], gram, vectors, wanted[user : user + 1])
            alone[user] = _HIGH_SNR * gram[0, 0].real
        zero_force(wanted, alone, room, beams, gains)
        inner_products(channels[draw, 0], beams, arrivals)
        layer_sinrs(arrivals, users, 0, 1, _HIGH_SNR, noise, False, receiver, sinr[draw:])
        sinr[draw] /= _HIGH_SNR
    return sinr
