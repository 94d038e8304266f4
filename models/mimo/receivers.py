"""Linear receivers of minimum mean square error, and the true SINR of each layer after them."""

from ..support.arrays import Complexes, Floats
from ..support.jit import inline_kernel, unsigned
from .algebra import add_covariance, inner_products, invert, power_of

_LOADING = 1e-11  # of the whole power, so that the inverse holds at any SINR


@inline_kernel
def layer_sinrs(
    arrivals: Complexes, layers: int, first: int, stop: int, signal_mw: float,
    others_mw: Complexes, irc: bool, scratch: Complexes, sinr: Floats,
) -> None:  # fmt: skip
    """Fill `sinr[first:stop]`, for those of a cell's layers that are this user's.

    Each of the `layers` has the power `signal_mw` times its column of `arrivals[antenna, layer]`.
    `others_mw` is the covariance of other cells and noise. The receiver knows it with `irc`,
    and else takes it as white (MRC). `scratch` is [antenna + 1, antenna].
    """
    antennas = unsigned(len(others_mw))
    inverse, weights = scratch[:antennas], scratch[antennas]
    if antennas > 1:
        _assumed_covariance(others_mw, irc, inverse)
        add_covariance(arrivals, layers, signal_mw, inverse)
        _load(inverse)
        invert(inverse, antennas)
    else:
        weights[0] = 1.0
    for layer in range(unsigned(first), unsigned(stop)):
        for i in range(antennas if antennas > 1 else unsigned(0)):
            weights[i] = 0.0
            for j in range(antennas):
                weights[i] += inverse[i, j] * arrivals[j, layer]
        sinr[layer] = _after(weights, arrivals, layers, layer, signal_mw, others_mw)


@inline_kernel
def combined_sinr(arrivals: Complexes, snr: Floats, irc: bool, gram: Complexes) -> float:
    """That of the first of `arrivals[sender, antenna]`, each of which has one layer.

    `snr[sender]` is each one's power over the white noise. This works on the senders' Gram matrix,
    since a cell can have many more antennas than strong interferers.
    """
    senders = unsigned(len(arrivals))
    if not irc:
        inner_products(arrivals[:1], arrivals, gram)
        rest = gain = gram[0, 0].real
        for other in range(unsigned(1), senders):
            rest += snr[other] * power_of(gram[0, other])
        return float(snr[0] * gain * gain / rest)
    inner_products(arrivals, arrivals, gram)
    for last in range(len(arrivals) - 1, 0, -1):  # Woodbury's identity, for one after another
        scale = 1 / (gram[last, last].real * (1 + _LOADING) + 1 / snr[last])
        for i in range(unsigned(last)):
            factor = gram[i, unsigned(last)] * scale
            for j in range(i, unsigned(last)):
                gram[i, j] -= factor * gram[j, unsigned(last)].conjugate()
    return float(snr[0] * max(gram[0, 0].real, 0.0))


@inline_kernel
def _assumed_covariance(others_mw: Complexes, irc: bool, assumed_mw: Complexes) -> None:
    white_mw = 0.0 if irc else _trace(others_mw) / len(others_mw)
    for i in range(unsigned(len(others_mw))):
        for j in range(unsigned(len(others_mw))):
            assumed_mw[i, j] = others_mw[i, j] if irc else white_mw * (i == j)


@inline_kernel
def _load(covariance: Complexes) -> None:
    least = _LOADING * _trace(covariance)
    for i in range(unsigned(len(covariance))):
        covariance[i, i] += least


@inline_kernel
def _trace(matrix: Complexes) -> float:
    total = 0.0
    for i in range(unsigned(len(matrix))):
        total += matrix[i, i].real
    return total


@inline_kernel
def _after(
    weights: Complexes, arrivals: Complexes, layers: int, layer: int,
    signal_mw: float, others_mw: Complexes,
) -> float:  # fmt: skip
    """One layer's SINR after any `weights[antenna]`."""
    antennas, wanted, leaked, rest_mw = unsigned(len(weights)), 0.0, 0.0, 0.0
    for each in range(unsigned(layers)):
        total = 0j
        for i in range(antennas):
            total += weights[i].conjugate() * arrivals[i, each]
        if each == layer:
            wanted = power_of(total)
        else:
            leaked += power_of(total)
    for i in range(antennas):
        for j in range(antennas):
            rest_mw += (weights[i].conjugate() * others_mw[i, j] * weights[j]).real
    return signal_mw * wanted / (signal_mw * leaked + rest_mw) if rest_mw > 0 else 0.0
