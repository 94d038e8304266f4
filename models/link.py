"""From SINR to throughput on one subchannel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .arrays import Floats, Ints, inline_kernel, kernel, lean_kernel
from .units import from_db

# Table I of López-Pérez et al. (2014): SINR threshold in dB, and bits in each symbol.
WIMAX_MCS = ((2.88, 1.0), (5.74, 1.5), (8.79, 2.0), (12.22, 3.0), (15.88, 4.0), (17.5, 4.5))

# The efficiencies are Table 7.2.3-1 of 3GPP TS 36.213. The standard sets no thresholds: these are
# the 10 % BLER points on a flat channel that system-level simulators commonly use.
_LTE_SINR_DB = (-6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7)
_LTE_BITS = (
    *(2 * rate / 1024 for rate in (78, 120, 193, 308, 449, 602)),
    *(4 * rate / 1024 for rate in (378, 490, 616)),
    *(6 * rate / 1024 for rate in (466, 567, 666, 772, 873, 948)),
)
MCS_TABLES = {"wimax": WIMAX_MCS, "lte": tuple(zip(_LTE_SINR_DB, _LTE_BITS, strict=True))}

# BLER curves are tabulated by the SINR's excess over the threshold, and flat beyond the table.
_SPAN_DB = 15.0
_STEPS_PER_DB = 50
EXCESS_DB = np.linspace(-_SPAN_DB, _SPAN_DB, round(2 * _SPAN_DB * _STEPS_PER_DB) + 1)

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
    slope = 2 * logit(0.9) / width_db
    return np.asarray(expit(logit(bler_at_threshold) - slope * EXCESS_DB))


def tabulated_bler(threshold_db: float, points: Sequence[Sequence[float]]) -> Floats:
    """A BLER curve over EXCESS_DB through (SINR in dB, BLER) points. Below them, all is lost."""
    sinr_db, bler = np.transpose(points)
    return np.interp(threshold_db + EXCESS_DB, sinr_db - ROUNDING, bler, left=1.0)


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
    position = (10 * math.log10(sinr / link.sinr[mcs - 1]) + _SPAN_DB) * _STEPS_PER_DB
    position = min(max(position, 0.0), link.curve_kbps.shape[1] - 1 - ROUNDING)
    step = int(position)
    below, above = link.curve_kbps[mcs - 1, step], link.curve_kbps[mcs - 1, step + 1]
    return float(below + (above - below) * (position - step))


@lean_kernel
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


@kernel
def adapt_link(link: Link, sinr: Floats) -> tuple[Ints, Floats]:
    """The best MCS for each [user, subchannel], and the rate that can be counted on with it."""
    mcs, rate_kbps = np.empty(sinr.shape, np.int64), np.zeros(sinr.shape)
    for user in range(sinr.shape[0]):
        for k in range(sinr.shape[1]):
            mcs[user, k] = best_mcs(link.sinr, sinr[user, k])
            if link.shannon_khz > 0 and sinr[user, k] > 0:
                rate_kbps[user, k] = link.shannon_khz * math.log2(1 + sinr[user, k])
            elif sinr[user, k] * (1 + ROUNDING) >= link.sinr[0]:
                rate_kbps[user, k] = link.goodput_kbps[mcs[user, k] - 1]
    return mcs, rate_kbps
