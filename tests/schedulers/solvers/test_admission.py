import numpy as np
import pytest

from rrmsim.experiments import solve
from rrmsim.models.analytic.group_outage import GroupCell, LogNormalGain, NormalGain, SampledGain
from rrmsim.schedulers.solvers.admission import Planner

RNG = np.random.default_rng(0)
SIGMA = np.sqrt(np.log(2))
SAMPLES = {
    NormalGain(100, 60): np.maximum(RNG.normal(100, 60, 100_000), 0),
    LogNormalGain(100, 100): RNG.lognormal(np.log(100) - SIGMA**2 / 2, SIGMA, 100_000),
}


@pytest.mark.parametrize(
    ("target", "capacity"),
    [
        ({"max_excess_ratio": 0.02}, 1236),
        ({"max_outage_ratio": 0.01}, 1256),
        ({"alpha": 0.5}, 1254),
    ],
)
def test_the_papers_cell_has_the_independently_computed_capacities(target, capacity):
    assert solve("admission", target)["capacity"] == capacity


@pytest.mark.parametrize("law", SAMPLES)
def test_both_ratios_agree_with_monte_carlo(law):
    y = np.array([5, 40, 70, 100])
    rate_kbps = 1000 / y * np.log2(1 + 0.02 * y * SAMPLES[law][:, None])
    for gain in (law, SampledGain(SAMPLES[law])):
        cell = GroupCell(gain, 100.0, 1000.0, 0.02)
        assert cell.outage_ratio(y) == pytest.approx((rate_kbps < 100).mean(axis=0), abs=0.005)
        excess = np.maximum(rate_kbps - 100, 0).mean(axis=0) / rate_kbps.mean(axis=0)
        assert cell.excess_ratio(y) == pytest.approx(excess, abs=0.003)


@pytest.mark.parametrize(("alpha", "capacity"), [(0.2, 100), (0.95, 20)])
def test_p3_finds_the_better_of_two_distant_minima(alpha, capacity):
    gains = SampledGain(np.array([3.01, *[1024.0] * 9]))
    assert (
        Planner(GroupCell(gains, 100.0, 1000.0, fixed_snr=1)).least_cost(alpha).capacity == capacity
    )
