"""Outage and excess capacity of a group that shares one gain: Lee and Leung (EURASIP JWCN 2006)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from ..support.arrays import Floats, Ints

_TAIL = 8.5  # standard deviations, beyond which a double holds no probability
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_MAX_TERMS = 2_000_000  # in memory at a time


class Gain(Protocol):
    """The distribution of the group's gain."""

    @property
    def largest(self) -> float: ...

    def below(self, gain: Floats) -> Floats:
        """The probability of less than each gain."""

    def above(self, least: Floats) -> tuple[Floats, Floats]:
        """Gains and weights, as [least, node], that integrate over the gains from `least` up."""


@dataclass(frozen=True)
class NormalGain:
    """What falls below zero counts as no gain at all."""

    mean: float
    std: float

    @property
    def largest(self) -> float:
        return float(self._gain(np.array(_TAIL)))

    def below(self, gain: Floats) -> Floats:
        return np.asarray(ndtr(self._score(gain)))

    def above(self, least: Floats) -> tuple[Floats, Floats]:
        start = np.clip(self._score(least), -_TAIL, _TAIL)[:, None]
        score = start + (_NODES + 1) / 2 * (_TAIL - start)
        density = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        return np.maximum(self._gain(score), 0.0), _WEIGHTS / 2 * (_TAIL - start) * density

    def _score(self, gain: Floats) -> Floats:
        return (gain - self.mean) / self.std

    def _gain(self, score: Floats) -> Floats:
        return self.mean + self.std * score


class LogNormalGain(NormalGain):
    """`mean` and `std` are those of the gain itself, not of its logarithm."""

    @property
    def _sigma(self) -> float:
        return math.sqrt(math.log1p((self.std / self.mean) ** 2))

    def _score(self, gain: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(gain / self.mean) / self._sigma + self._sigma / 2)

    def _gain(self, score: Floats) -> Floats:
        return np.asarray(self.mean * np.exp(self._sigma * (score - self._sigma / 2)))


class SampledGain:
    def __init__(self, samples: Floats) -> None:
        self._samples = np.sort(samples)

    @property
    def largest(self) -> float:
        return float(self._samples[-1])

    def below(self, gain: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._samples, gain) / len(self._samples))

    def above(self, least: Floats) -> tuple[Floats, Floats]:
        return self._samples[None], (self._samples >= least[:, None]) / len(self._samples)


@dataclass(frozen=True)
class GroupCell:
    """A cell whose y connections share its band equally. The SINR is ρ(y) times the gain."""

    gain: Gain
    rate_kbps: float  # φ
    bandwidth_khz: float  # C W
    snr_per_connection: float = 0.0  # ρ(y) = y × this, as in (2), where each brings its power
    fixed_snr: float = 0.0  # a part of ρ that does not grow with y, as in a downlink

    def gain_needed(self, connections: Ints) -> Floats:
        """Equation (6)."""
        bits = np.minimum(connections * self.rate_kbps / self.bandwidth_khz, 500)
        return np.asarray(np.expm1(bits * math.log(2)) / self._rho(connections))

    def outage_ratio(self, connections: Ints) -> Floats:
        """Equation (7)."""
        return self.gain.below(self.gain_needed(connections))

    def excess_ratio(self, connections: Ints) -> Floats:
        """Equation (13), from (11) and (12), with C W where (12) has y."""
        terms = len(connections) * self.gain.above(np.zeros(1))[1].size
        parts = np.array_split(connections, terms // _MAX_TERMS + 1)
        return np.concatenate([self._excess_ratio(part) for part in parts])

    def _excess_ratio(self, y: Ints) -> Floats:
        def mean_surplus(least: Floats, over_kbps: Floats) -> Floats:
            gain, weight = self.gain.above(least)
            capacity_kbps = (
                self.bandwidth_khz * np.log1p(self._rho(y)[:, None] * gain) / math.log(2)
            )
            return np.asarray((weight * np.maximum(capacity_kbps - over_kbps[:, None], 0)).sum(1))

        total = mean_surplus(np.zeros(len(y)), np.zeros(len(y)))
        return mean_surplus(self.gain_needed(y), y * self.rate_kbps) / np.maximum(total, 1e-300)

    def _rho(self, connections: Ints) -> Floats:
        return np.asarray(self.fixed_snr + self.snr_per_connection * connections)


def papers_cell(
    gain: Gain,
    *,
    ber: float = 1e-5,
    rate_kbps: float = 100.0,
    power_mw: float = 50.0,
    noise_mw: float = 1e-8,
    subcarriers: int = 128,
    subcarrier_khz: float = 25.0,
) -> GroupCell:
    """Equations (1) and (2), with Table 1 as the defaults. The logarithm in a is natural."""
    a = -1.5 / math.log(5 * ber)
    snr = a * power_mw / (noise_mw * subcarriers)
    return GroupCell(gain, rate_kbps, subcarriers * subcarrier_khz, snr)
