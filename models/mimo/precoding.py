"""From channels to the beams that a cell sends on. Each beam is a row over its ports, of length 1.

A user's channel has a row h for each antenna, which receives hᴴw from the beam w.
"""

import math

from ..support.arrays import Complexes, Floats
from ..support.jit import inline_kernel, unsigned
from .algebra import diagonalise, inner_products, invert, power_of, unit_combination

_LEAST_LOADING = 1e-5  # Beams in single precision would be lost in a finer inverse.


@inline_kernel
def eigenbeams(channel: Complexes, gram: Complexes, arrivals: Complexes, beams: Complexes) -> None:
    """A channel's strongest beams, the best first.

    Leaves their gains on the diagonal of `gram[antenna, antenna]`, and in `arrivals[antenna, beam]`
    what the antennas receive from each.
    """
    inner_products(channel, channel, gram)
    diagonalise(gram, arrivals)
    for beam in range(unsigned(len(beams))):
        unit_combination(arrivals, beam, channel, beams[beam])
        for antenna in range(unsigned(len(channel))):
            arrivals[antenna, beam] *= math.sqrt(max(gram[beam, beam].real, 0.0))


@inline_kernel
def overlap(ones: Complexes, others: Complexes, scratch: Complexes) -> float:
    """The squared correlation of two users' beams: 1 if those of one lie among the other's."""
    inner_products(ones, others, scratch)
    total = 0.0
    for i in range(unsigned(len(ones))):
        for j in range(unsigned(len(others))):
            total += power_of(scratch[i, j])
    return total / min(len(ones), len(others))


@inline_kernel
def zero_force(
    wanted: Complexes, sinr: Floats, scratch: Complexes, beams: Complexes, gains: Floats
) -> None:
    """Regularised zero forcing: W = V (VᴴV + diag(1 / SINR))⁻¹, for the `wanted` beams V.

    `sinr[layer]` is what each would have without the others. Fills `gains[i, j]` with the share of
    that at which layer j reaches the receiver of layer i.
    """
    layers = unsigned(len(wanted))
    inner_products(wanted, wanted, scratch)
    for i in range(layers):
        scratch[i, i] += _loading(sinr[i])
    invert(scratch, layers)
    for j in range(layers):
        scale = unit_combination(scratch, j, wanted, beams[j])
        for i in range(layers):  # VᴴV X = I − diag(1 / SINR) X
            gains[i, j] = scale * scale * power_of((i == j) - _loading(sinr[i]) * scratch[i, j])


@inline_kernel
def _loading(sinr: float) -> float:
    return min(max(1 / sinr, _LEAST_LOADING), 1 / _LEAST_LOADING)
