"""The effective SINR: that of a flat channel which decodes as well as some samples of another."""

import math

import numpy as np

from ..support.arrays import Floats
from ..support.jit import inline_kernel, lean_kernel, unsigned, vector_kernel
from .transport_blocks import BlockLink

_f = np.float32  # A processor works on twice as many of these at once.
_ROOT_HALF_BITS = int(_f(0.5**0.5).view(np.int32))
SCRATCH_ROWS = 4  # rows that `reported_sinrs` works in


@inline_kernel
def eesm(sinr: Floats, weights: Floats, beta: float) -> float:
    """The effective SINR, −β ln mean(exp(−SINR / β))."""
    least, terms, total = np.inf, 0.0, 0.0
    for n in range(unsigned(len(sinr))):
        least = min(least, sinr[n]) if weights[n] else least
    for n in range(unsigned(len(sinr))):  # Against the least, not all terms can round to nothing.
        terms += weights[n] * (math.exp((least - sinr[n]) / beta) if sinr[n] > least else 1.0)
        total += weights[n]
    return float(least - beta * math.log(terms / total) if terms < total else least)


@inline_kernel
def reported_sinr(link: BlockLink, sinr: Floats, shares: Floats) -> float:
    """The effective SINR at the highest CQI that it reaches. The shares add up to 1."""
    if len(sinr) == 1:
        return float(sinr[0])
    found, cqi = 0.0, len(link.cqi_beta) - 1
    for n in range(unsigned(len(sinr))):
        found += shares[n] * sinr[n]
    while True:  # Each pass lowers β, and so the SINR, from the mean that bounds it.
        while found < link.cqi_sinr[unsigned(cqi)]:
            cqi -= 1
        found = eesm(sinr, shares, link.cqi_beta[unsigned(cqi)])
        if not found < link.cqi_sinr[unsigned(cqi)]:
            return found


@vector_kernel("contract")
def reported_sinrs(
    link: BlockLink, sinr: Floats, shares: Floats, scratch: Floats, count: int
) -> None:
    """`reported_sinr` for the first columns of [sample, column], into the first row of `scratch`.

    It works on many at once and in single precision, which is several times as fast.
    """
    found, least, beta, terms = scratch[0], scratch[1], scratch[2], scratch[3]
    for n in range(count):
        found[n], least[n], beta[n] = 0, np.inf, np.inf
    for sample in range(unsigned(len(sinr))):
        for n in range(count):
            own, share = sinr[sample, n], shares[sample, n]
            found[n] += share * own
            least[n] = np.fmin(least[n], own if share > 0 else _f(np.inf))
    while _lower_beta(link, found, beta, terms, count):
        for n in range(count):
            terms[n] = 0
        for sample in range(unsigned(len(sinr))):
            for n in range(count):
                terms[n] += shares[sample, n] * _exp((least[n] - sinr[sample, n]) / beta[n])
        for n in range(count):
            found[n] = least[n] - beta[n] * _log(terms[n])


@inline_kernel
def _lower_beta(link: BlockLink, sinr: Floats, beta: Floats, new: Floats, count: int) -> bool:
    """To that of the highest CQI that each SINR reaches. True if any has changed."""
    for n in range(count):
        new[n] = link.cqi_beta[0]
    for cqi in range(1, len(link.cqi_beta)):
        least, step = _f(link.cqi_sinr[cqi]), _f(link.cqi_beta[cqi] - link.cqi_beta[cqi - 1])
        for n in range(count):
            new[n] += step * _f(sinr[n] >= least)
    changes = 0
    for n in range(count):
        changes += new[n] < beta[n]
        beta[n] = np.fmin(new[n], beta[n])
    return changes > 0


@lean_kernel
def capacity_sinrs(sinr: Floats, shares: Floats, found: Floats, count: int) -> None:
    """Likewise those that give the same mean capacity."""
    for n in range(count):
        nats = 0.0
        for sample in range(len(sinr)):
            nats += shares[sample, n] * math.log1p(sinr[sample, n])
        found[n] = math.expm1(nats)


@inline_kernel
def _exp(x: np.float32) -> np.float32:
    """At most 1. Unlike the library's, this and the next vectorise."""
    x = _f(0) if x > 0 else x if x > -80 else _f(-80)
    octaves = np.rint(x * _f(1 / math.log(2)))
    rest, series = x - octaves * _f(math.log(2)), _f(1)
    for n in (6, 5, 4, 3, 2, 1):  # Taylor's, from within
        series = _f(1) + series * (rest * _f(1 / n))
    return series * np.int32(np.int32(octaves + _f(127)) << 23).view(np.float32)


@inline_kernel
def _log(x: np.float32) -> np.float32:
    """Of a positive number, but at most 0."""
    bits = _f(x if x < 1 else _f(1)).view(np.int32)
    octaves = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    near_one = np.int32(bits - (octaves << 23)).view(np.float32)
    t, series = (near_one - _f(1)) / (near_one + _f(1)), _f(0)
    for n in (7, 5, 3, 1):  # that of 2 artanh t
        series = _f(2 / n) + series * (t * t)
    return _f(t * series + _f(octaves) * _f(math.log(2)))
