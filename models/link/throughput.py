"""From SINR to throughput on one subchannel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, check_shape
from ..support.jit import inline_kernel, kernel, unsigned
from ..units import from_db
from .standards import cqi_table

# Table I of López-Pérez et al. (2014): SINR threshold in dB, and bits in each symbol.
WIMAX_MCS = ((2.88, 1.0), (5.74, 1.5), (8.79, 2.0), (12.22, 3.0), (15.88, 4.0), (17.5, 4.5))

# The efficiencies are Table 7.2.3-1 of 3GPP TS 36.213. The standard sets no thresholds: these are
# the 10 % BLER points on a flat channel that system-level simulators commonly use.
_LTE_SINR_DB = (-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7)
_LTE_BITS = cqi_table(64).efficiency.tolist()
MCS_TABLES = {"wimax": WIMAX_MCS, "lte": tuple(zip(_LTE_SINR_DB, _LTE_BITS, strict=True))}

# BLER curves are tabulated by the SINR over the threshold, within ±15 dB, and flat beyond. The
# steps are even within each octave, so a float's own bits give its place, without a logarithm.
_OCTAVES, _STEP_BITS = 5, 7
_BITS_BELOW_A_STEP = 52 - _STEP_BITS
_FIRST_STEP = (1023 - _OCTAVES) << _STEP_BITS
_STEPS = _FIRST_STEP + np.arange((2 * _OCTAVES << _STEP_BITS) + 1)
EXCESS_DB = 10 * np.log10((_STEPS << _BITS_BELOW_A_STEP).view(float))

# A demand that is met to within rounding is met.
ROUNDING = 1e-9


class Link(NamedTuple):
    """What a whole subchannel carries. The arrays' index is the MCS less one."""

    sinr: Floats  # [mcs] thresholds, as ratios
    goodput_kbps: Floats  # [mcs] on the threshold, after block errors
    curve_kbps: Floats  # [mcs, EXCESS_DB]
    shannon_khz: float  # if positive, the rate is this bandwidth's capacity, whatever the MCS


def waterfall_bler(bler_at_threshold: float, width_db: float) -> Floats:
    """A logistic BLER curve over EXCESS_DB that falls from 90 % to 10 % in `width_db`."""
    with np.errstate(divide="ignore", over="ignore"):
        log_odds = np.log(bler_at_threshold) - np.log1p(-bler_at_threshold)
        return np.asarray(1 / (1 + np.exp(2 * math.log(9) / width_db * EXCESS_DB - log_odds)))


def tabulated_bler(threshold_db: float, points: Sequence[Sequence[float]]) -> Floats:
    """A BLER curve over EXCESS_DB through (SINR in dB, BLER) points. Below them, all is lost."""
    sinr_db, bler = np.transpose(points)
    return np.asarray(np.interp(threshold_db + EXCESS_DB, sinr_db - ROUNDING, bler, left=1.0))


def make_link(sinr_db: Floats, rate_kbps: Floats, bler: Floats, shannon_khz: float = 0.0) -> Link:
    """Equation (3) of López-Pérez et al.: throughput = rate × (1 − BLER)."""
    curve_kbps = rate_kbps[:, None] * (1 - bler)
    curve_kbps[:, 0] = 0.0  # A waterfall's tail never quite ends, but a dead link carries nothing.
    on_threshold = curve_kbps[:, len(EXCESS_DB) // 2].copy()
    return Link(from_db(sinr_db), on_threshold, curve_kbps, shannon_khz)


@inline_kernel
def throughput_kbps(link: Link, mcs: int, sinr: float) -> float:
    """What a whole subchannel delivers at an MCS (from 1) and a true SINR (a ratio)."""
    if link.shannon_khz > 0:
        return link.shannon_khz * math.log2(1 + sinr)
    option = unsigned(mcs - 1)
    excess = min(max(sinr / link.sinr[option], 2.0**-_OCTAVES), 2.0**_OCTAVES - ROUNDING)
    bits = np.float64(excess).view(np.int64)
    step = (bits >> _BITS_BELOW_A_STEP) - _FIRST_STEP
    beyond = (bits & ((1 << _BITS_BELOW_A_STEP) - 1)) * 2.0**-_BITS_BELOW_A_STEP
    below = link.curve_kbps[option, unsigned(step)]
    above = link.curve_kbps[option, unsigned(step + 1)]
    return float(below + (above - below) * beyond)


@inline_kernel
def best_mcs(thresholds: Floats, sinr: float) -> int:
    """The highest MCS whose threshold the SINR reaches, or 1 if it reaches none."""
    mcs = 1
    while mcs < len(thresholds) and thresholds[mcs] <= sinr * (1 + ROUNDING):
        mcs += 1
    return mcs


@kernel
def subchannels_needed(demand_kbps: Floats, rate_kbps: Floats) -> Ints:
    """Equation (11): whole subchannels for each [user, mcs]."""
    need = np.empty((len(demand_kbps), len(rate_kbps)), np.int64)
    for user, demand in enumerate(demand_kbps):
        for option, rate in enumerate(rate_kbps):
            need[user, option] = math.ceil(min(demand / rate, 1e6) * (1 - ROUNDING))
    return need


def subchannels_in_steps(demand_kbps: Floats | float, rate_kbps: Floats, step: float) -> Floats:
    """What each demand takes, rounded up to shares of `step` unless that is 0."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        need = np.fmax(demand_kbps / rate_kbps, 0.0)  # No demand takes nothing, even at no rate.
    return np.asarray(step * np.ceil(need / step * (1 - ROUNDING)) if step else need)


def adapt_link(link: Link, sinr: Floats) -> tuple[Ints, Floats]:
    """The best MCS for each [user, subchannel], and the rate that can be counted on with it."""
    check_link(link)
    return adapt(link.sinr, link.goodput_kbps, link.shannon_khz, sinr)


def check_link(link: Link) -> None:
    if not len(link.sinr):
        raise ValueError("a link needs at least one MCS")
    check_shape("link.goodput_kbps", link.goodput_kbps, link.sinr.shape)


@kernel
def adapt(
    thresholds: Floats, goodput_kbps: Floats, shannon_khz: float, sinr: Floats
) -> tuple[Ints, Floats]:
    """`adapt_link` for kernels."""
    mcs, rate_kbps = np.empty(sinr.shape, np.int64), np.empty(sinr.shape)
    last, best, rate = 0.0, 1, 0.0
    for user in range(sinr.shape[0]):
        for k in range(sinr.shape[1]):
            if sinr[user, k] != last:  # On a flat channel neighbours are often alike.
                last, best = sinr[user, k], best_mcs(thresholds, sinr[user, k])
                rate = goodput_kbps[best - 1] * (last * (1 + ROUNDING) >= thresholds[0])
                rate = shannon_khz * math.log2(1 + last) if shannon_khz > 0 else rate
            mcs[user, k], rate_kbps[user, k] = best, rate
    return mcs, rate_kbps
