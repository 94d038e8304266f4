import numpy as np
import pytest

from rrmsim.models.link import effective_sinr
from rrmsim.simulator import load_scenario
from rrmsim.simulator.engine.radio.receiver import LEAST_SINR
from rrmsim.simulator.world.deployment import Deployment


def plain(link, sinr, shares):
    """Tries every CQI from the top, in double precision."""
    sinr, shares = sinr[shares > 0].astype(float), shares[shares > 0].astype(float)
    for cqi, beta in reversed(list(enumerate(link.cqi_beta))):
        terms = np.exp((sinr.min() - sinr) / beta)
        found = sinr.min() - beta * np.log(np.average(terms, weights=shares))
        if found >= link.cqi_sinr[cqi]:
            break
    return found


@pytest.mark.parametrize("preset", ["lte-macro", "nr-xr", "enterprise"])
@pytest.mark.parametrize("samples", [2, 7])
def test_many_at_once_are_the_plain_ones_to_a_thousandth_of_a_decibel(preset, samples):
    link, rng = Deployment(load_scenario(preset)).block_link, np.random.default_rng(samples)
    sinr = (10 ** rng.uniform(-1, 7, 501) * rng.exponential(size=(samples, 501))).astype("f4")
    shares = rng.random(sinr.shape) * (rng.random(sinr.shape) > 0.2)
    shares[0] += 0.1
    shares, room = (shares / shares.sum(axis=0)).astype("f4"), np.zeros((4, 501), "f4")
    effective_sinr.reported_sinrs(link, sinr, shares, room, 500)
    expected = [plain(link, *column) for column in zip(sinr.T, shares.T, strict=True)]
    assert room[0, :500] == pytest.approx(expected[:500], rel=2e-4)
    assert room[0, 500] == 0


@pytest.mark.parametrize("mean", [1e-2, LEAST_SINR, 1e-7])
def test_far_below_the_noise_they_are_right_to_a_hundredth_of_a_decibel(mean):
    link, rng = Deployment(load_scenario("lte-macro")).block_link, np.random.default_rng(0)
    fading, shares = rng.exponential(size=(3, 500)), np.full((3, 500), 1 / 3, "f4")
    raised, room = max(mean, LEAST_SINR), np.zeros((4, 500), "f4")  # as a receiver does
    effective_sinr.reported_sinrs(link, (raised * fading).astype("f4"), shares, room, 500)
    exact = [plain(link, mean * own, shares[:, 0]) for own in fading.T]
    assert np.quantile(abs(10 * np.log10(room[0] * mean / raised / exact)), 0.99) < 0.01
