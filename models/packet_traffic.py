"""Packets as applications offer them. A source yields batches of (times in s, bytes) for ever."""

import itertools
from collections.abc import Iterator

import numpy as np

from .support.arrays import Floats
from .support.normal import normal_cdf, normal_quantile

Batches = Iterator[tuple[Floats, Floats]]

# The AMR codec at 12.2 kbit/s, as in NGMN's evaluation methodology of 2008.
_FRAME_S, _VOICE_BYTES, _SPURT_S = 0.02, 40, 2.0
_FRAMES_TO_A_SID, _SID_BYTES = 8, 15  # In silence, a descriptor of it is sent now and then.
VOIP_PER_S = (1 + 1 / _FRAMES_TO_A_SID) / 2 / _FRAME_S
VOIP_KBPS = 8 * (_VOICE_BYTES + _SID_BYTES / _FRAMES_TO_A_SID) / 2 / _FRAME_S / 1e3

# XR video in 3GPP TR 38.838, Section 5.1.1: Gaussians, each with its deviation and its bound.
_FRAME_SIZE = 0.105, 0.5  # of the mean
_JITTER_S = 0.002, 0.004


def batch_size(per_s: float) -> int:
    """About a second's packets: few enough to keep, and enough to spare the calls."""
    return int(np.clip(per_s, 8, 1024))


def poisson(rng: np.random.Generator, per_s: float, size_bytes: int) -> Batches:
    time_s = np.zeros(1)
    while True:
        time_s = time_s[-1] + rng.exponential(1 / per_s, batch_size(per_s)).cumsum()
        yield time_s, np.full(len(time_s), float(size_bytes))


def voip(rng: np.random.Generator) -> Batches:
    """Talk and silence take turns, and are equally long on average."""
    start_s, talks = _FRAME_S * rng.random(), rng.random() < 0.5
    while True:
        frames = rng.geometric(_FRAME_S / _SPURT_S)
        sent = np.arange(0, frames, 1 if talks else _FRAMES_TO_A_SID)
        yield (
            start_s + _FRAME_S * sent,
            np.full(len(sent), float(_VOICE_BYTES if talks else _SID_BYTES)),
        )
        start_s, talks = start_s + _FRAME_S * frames, not talks


def xr_video(rng: np.random.Generator, rate_mbps: float, frames_per_s: float) -> Batches:
    """A frame is one packet."""
    count, start_s = batch_size(frames_per_s), _JITTER_S[1] + rng.random() / frames_per_s
    for first in itertools.count(0, count):
        time_s = start_s + np.arange(first, first + count) / frames_per_s
        size = 1e6 * rate_mbps / 8 / frames_per_s * (1 + _truncated(rng, *_FRAME_SIZE, count))
        yield np.sort(time_s + _truncated(rng, *_JITTER_S, count)), np.ceil(size)


def _truncated(rng: np.random.Generator, deviation: float, bound: float, count: int) -> Floats:
    tail = normal_cdf(-bound / deviation)
    return np.asarray(deviation * normal_quantile(rng.uniform(tail, 1 - tail, count)))


def lap_s(time_s: Floats) -> float:
    """A trace repeats one mean gap after its last packet. Its times start at 0."""
    return float(time_s[-1] * len(time_s) / (len(time_s) - 1))


def replay(time_s: Floats, size_bytes: Floats, offset_s: float, period_s: float) -> Batches:
    """A trace from `offset_s` into it, over and over."""
    packets = len(time_s)
    offset_s, count = offset_s % period_s, batch_size(packets / period_s)
    for first in itertools.count(int(time_s.searchsorted(offset_s)), count):
        laps, rows = np.divmod(np.arange(first, first + count), packets)
        yield time_s[rows] + laps * period_s - offset_s, size_bytes[rows]
