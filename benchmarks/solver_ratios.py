"""Each solver beside a general-purpose way to the same answer. Times are medians."""

import itertools
from unittest import mock

import numpy as np
from scipy.optimize import minimize

from rrmsim.experiments.cli.terminal import stdout_kept_clean
from rrmsim.experiments.studies.joint import rune_drop
from rrmsim.models.geometry.lattices import Lattice
from rrmsim.models.support.jit.events import CpuClock
from rrmsim.schedulers.solvers.dra.problem import DraNetwork
from rrmsim.schedulers.solvers.rap.problem import solve_rap
from rrmsim.schedulers.solvers.rap.reference import HIGHS_OPTIONS


def median_ms(function, problems):
    function(*problems[0])
    times_ms = []
    for problem in problems:
        with CpuClock() as clock:
            function(*problem)
        times_ms.append(1e3 * clock.cpu_s)
    return float(np.median(times_ms))


def rows():
    rng = np.random.default_rng(0)
    for subchannels, users, count in ((8, (3, 5, 8), 8), (25, (10,), 7), (50, (16,), 5)):
        problems = [
            (
                10 ** rng.normal(-2, 0.7, (n, 1)) / rng.exponential(size=(n, subchannels)),
                rng.choice([12.2, 250, 374.4, 400, 600, 800], n),
            )
            for n in users * count
        ]
        highs_ms = min(_highs_ms(problems, presolve) for presolve in (True, False))
        yield _row(
            f"RAP, {subchannels} subchannels",
            median_ms(solve_rap, problems),
            "HiGHS on (6)",
            highs_ms,
        )

    network = DraNetwork(Lattice.cluster(175), 7)
    demands = [(rng.integers(50, 151, 175), 832) for _ in range(21)]
    bound_ms = median_ms(network.groups.least_cut_demand, demands)
    yield _row(
        "DRA, 175 cells, bound included",
        median_ms(network.solve, demands),
        "HiGHS on the bound",
        bound_ms,
    )

    problem = rune_drop(0)
    with CpuClock() as clock:
        _plain_laa_pao(problem._gain)
    yield _row(
        "Joint, the paper's size",
        median_ms(problem.solve, [()] * 5),
        "LaA-PaO on SLSQP",
        1e3 * clock.cpu_s,
    )


def large_joint():
    problem = rune_drop(0, 19, 200, 25)
    with CpuClock() as clock:
        best = problem.solve()
    gain_pct = 100 * (best.throughput_bps / problem.solve("lag-pae").throughput_bps - 1)
    return ["Joint, 19 cells, 200 users, 25 channels", clock.cpu_s, gain_pct]


def _highs_ms(problems, presolve):
    with mock.patch.dict(HIGHS_OPTIONS, presolve=presolve), stdout_kept_clean():
        return median_ms(lambda *problem: solve_rap(*problem, method="ilp"), problems)


def _row(name, ours_ms, reference, reference_ms):
    return [name, ours_ms, reference, reference_ms, reference_ms / ours_ms]


def _plain_laa_pao(gain):
    """One solve for each link allocation, which is fewer than TaU would ask for."""
    cells, users, channels = gain.shape
    even = np.full(cells * channels, 1 / channels)
    budgets = {"type": "ineq", "fun": lambda p: 1 - p.reshape(cells, channels).sum(axis=1)}

    def sinr(power):
        heard = gain * power.reshape(cells, 1, channels)
        return heard / (1 + heard.sum(axis=0) - heard)

    def loss(power, served):
        return -np.log2(1 + np.take_along_axis(sinr(power), served, axis=1)).sum()

    for link in itertools.product(range(cells), repeat=users):
        if max(map(link.count, link)) <= channels:
            own = (np.arange(cells)[:, None] == link)[..., None]
            served = (sinr(even) * own).argmax(axis=1, keepdims=True)
            minimize(
                loss, even, (served,), "SLSQP", bounds=[(0, 1)] * len(even), constraints=budgets
            )
