import itertools

import numpy as np
import pytest
from scipy import stats

from rrmsim.models import packet_traffic


def first(batches, count):
    return map(np.concatenate, zip(*itertools.islice(batches, count), strict=True))


def test_poisson_gaps_are_exponential_across_batches():
    time_s, _ = first(packet_traffic.poisson(np.random.default_rng(0), 5, 100), 1000)
    assert stats.kstest(5 * np.diff(time_s), "expon").pvalue > 0.01


def test_voip_talks_half_the_time_in_spurts_of_two_seconds():
    time_s, size = first(packet_traffic.voip(np.random.default_rng(0)), 8000)
    assert 8e-3 * size.sum() / time_s[-1] == pytest.approx(8.375, rel=0.03)
    assert pytest.approx(8.375) == packet_traffic.VOIP_KBPS
    assert 0.02 * (size == 40).sum() / 4000 == pytest.approx(2, rel=0.04)
    assert np.diff(time_s).min() == pytest.approx(0.02) and np.diff(time_s).max() < 0.161


def test_xr_frames_follow_tr_38838():
    time_s, size = first(packet_traffic.xr_video(np.random.default_rng(0), 30, 60), 300)
    jitter_ms = 1e3 * (time_s - np.arange(len(time_s)) / 60)
    assert (size.mean(), size.std()) == pytest.approx((62_500, 0.105 * 62_500), rel=0.02)
    assert jitter_ms.std() == pytest.approx(2 * stats.truncnorm(-2, 2).std(), rel=0.02)
    assert 7.9 < np.ptp(jitter_ms) <= 8 and time_s[0] >= 0


def test_a_trace_repeats_from_its_offset():
    trace_s = np.array([0, 1, 4.0])
    batches = packet_traffic.replay(
        trace_s, np.array([1, 2, 3.0]), 6.5, packet_traffic.lap_s(trace_s)
    )
    time_s, size = first(batches, 1)
    assert (time_s[:5].tolist(), size[:5].tolist()) == ([0.5, 3.5, 5.5, 6.5, 9.5], [2, 3, 1, 2, 3])
