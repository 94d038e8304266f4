import itertools

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import approx_fprime, minimize

from rrmsim.experiments.comparison.statistics import estimate
from rrmsim.experiments.studies.joint import gaussian_channel, rune_drop
from rrmsim.models.support.errors import InputError
from rrmsim.schedulers.solvers.joint import power as joint_power, steps as joint_steps
from rrmsim.schedulers.solvers.joint.problem import JOINT_METHODS, JointProblem, count_links

seeds = st.integers(0, 2**32)


def rate_bps(gain, user, power_mw):
    total = 0.0
    for cell, k in np.argwhere(user >= 0):
        heard = gain[:, user[cell, k], k] * power_mw[:, k]
        total += np.log2(1 + heard[cell] / (1 + np.delete(heard, cell).sum()))
    return total


@given(seeds, st.integers(1, 3), st.integers(1, 2))
def test_answers_are_feasible_and_larger_methods_are_never_worse(seed, cells, channels):
    rng = np.random.default_rng(seed)
    gain = 10 ** rng.normal(1, 1.5, (cells, rng.integers(1, cells * channels + 1), channels))
    problem, rate = JointProblem(gain, None, 1.0, 1.0, channels), {}
    for method in JOINT_METHODS:
        found = problem.solve(method)
        assert found.power_mw.min() >= 0 and found.power_mw.sum(axis=1).max() <= 1 + 1e-9
        assert np.bincount(found.cell).max() <= channels
        assert all(found.cell[found.user[b, k]] == b for b, k in np.argwhere(found.user >= 0))
        rate[method] = found.throughput_bps
        assert rate[method] == pytest.approx(rate_bps(gain, found.user, found.power_mw))
        assert rate[method] <= problem.upper_bound_bps() * (1 + 1e-9)
    chains = [[f"{link}-{power}" for link in ("lag", "laa", "lpga")] for power in ("pae", "pao")]
    for smaller, larger in [
        *zip(*chains, strict=True),
        *(p for c in chains for p in itertools.pairwise(c)),
    ]:
        assert rate[smaller] <= rate[larger] * (1 + 1e-9)
    assert rate["best"] >= 0.999 * rate["lpga-pao"]


@pytest.mark.parametrize("seed", range(3))
def test_best_matches_a_fine_grid_over_everything(seed):
    gain = 10 ** np.random.default_rng(seed).normal(1, 1, (2, 2, 1))
    levels = np.linspace(0, 1, 21)
    brute = max(
        rate_bps(gain, np.array(users)[:, None], np.array(powers)[:, None])
        for users in itertools.permutations(range(2))
        for powers in itertools.product(levels, levels)
    )
    assert JointProblem(gain, None, 1.0, 1.0, 1.0).solve().throughput_bps == pytest.approx(brute)


@pytest.mark.parametrize("method", JOINT_METHODS)
def test_a_barred_cell_interferes_but_does_not_serve(method):
    gain = 10 ** np.random.default_rng(0).normal(1, 1, (2, 4, 2))
    gain[1] *= 100
    barred = np.array([[False] * 4, [True, True, True, False]])
    found = JointProblem(gain, None, 1.0, 1.0, 2, barred).solve(method)
    assert set(found.user[1]) <= {3, -1} and 1 not in found.cell[:3] and found.throughput_bps > 0
    assert found.throughput_bps == pytest.approx(rate_bps(gain, found.user, found.power_mw))


def test_laa_lists_each_of_the_papers_1680_link_allocations_once():
    link = np.full(8, -1)
    found = np.vstack([joint_steps.next_links(link, 3, 3, 1000) for _ in range(2)])
    plain = [y for y in itertools.product(range(3), repeat=8) if max(map(y.count, y)) <= 3]
    assert list(map(tuple, found)) == plain
    assert count_links(3, 8, 3) == len(plain) == 1680


@given(seeds)
def test_pao_has_the_true_gradient_and_ends_where_slsqp_finds_no_more(seed):
    cross = 10 ** np.random.default_rng(seed).normal(0.5, 0.7, (3, 3, 2))
    power = joint_power.even_power(cross)

    def rate(flat):
        return joint_power.sum_rate(cross, flat.reshape(3, 2))

    own = cross[0, 0, 0] / (1 + cross[:, 0, 0] @ power[:, 0])
    slope = approx_fprime(power.ravel(), rate)[0]
    joint_power.fill_harm(cross, power, joint_power.floors(cross, power), 0, harm := np.empty(2))
    assert own - harm[0] == pytest.approx(slope, abs=1e-5)
    joint_power.optimise_power(cross, power)
    budgets = {"type": "ineq", "fun": lambda flat: 1 - flat.reshape(3, 2).sum(axis=1)}
    polished = minimize(lambda p: -rate(p), power.ravel(), bounds=[(0, 1)] * 6, constraints=budgets)
    assert -polished.fun <= rate(power) * (1 + 1e-4)


@pytest.mark.parametrize(("users", "known"), [(10, 2.79), (20, 3.66), (30, 4.12)])
def test_wmmse_on_the_gaussian_interference_channel(users, known):
    mean, ci95 = estimate(gaussian_channel(users, 500))
    assert abs(mean - known) < np.hypot(ci95, 2 * 0.023) * 1.5


def test_best_scales_where_exhaustive_methods_refuse():
    problem = rune_drop(0, 19, 200, 25)
    best, pao, pae = (problem.solve(m, 10).throughput_bps for m in ("best", "lag-pao", "lag-pae"))
    assert best > pao > pae
    with pytest.raises(InputError, match=r"\d\.\de\d+ starts"):
        problem.solve("laa-pae")


@given(seeds)
def test_pao_never_lowers_the_rate_where_gains_span_more_digits_than_a_sum_keeps(seed):
    cross = 10 ** np.random.default_rng(seed).uniform(0, 30, (4, 4, 3))
    power = joint_power.even_power(cross)
    before = joint_power.sum_rate(cross, power)
    joint_power.optimise_power(cross, power)
    assert joint_power.sum_rate(cross, power) >= before * (1 - 1e-9)
