import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st

from rrmsim.models.support.errors import InputError
from rrmsim.schedulers.solvers.rap import problem as rap, spap
from rrmsim.schedulers.solvers.rap.problem import solve_rap
from rrmsim.schedulers.solvers.rap.spap import assign_with_prices, assignment_cost, lower_bound

SINR = 10 ** (np.array([2.88, 5.74, 8.79, 12.22, 15.88, 17.5]) / 10)
KBPS = 187.2 * np.array([1, 1.5, 2, 3, 4, 4.5])
seeds = st.integers(0, 2**32)


def problem(seed, users, subchannels, caps=True):
    rng = np.random.default_rng(seed)
    unit = 10 ** rng.normal(-2, 0.7, (users, 1)) / rng.exponential(size=(users, subchannels))
    demand = rng.choice([12.2, 250, 374.4, 600, 800, 1500], users)
    return unit, demand, 10 ** rng.normal(0, 0.8, subchannels) if caps else None


def assert_feasible(solution, unit, demand, cap):
    for user, mcs in enumerate(solution.mcs):
        own = solution.owner == user
        assert own.any() == (mcs > 0)
        if mcs:
            assert own.sum() * KBPS[mcs - 1] >= demand[user] - 1e-6
            assert solution.power_mw[own] == pytest.approx(unit[user, own] * SINR[mcs - 1])
    assert cap is None or (solution.power_mw <= cap).all()


def brute_force_mw(unit, demand, cap):
    def user_mw(user, own):
        powers = [unit[user, own] * sinr for sinr in SINR[own.sum() * KBPS >= demand[user] - 1e-6]]
        return min((p.sum() for p in powers if (p <= cap[own]).all()), default=np.inf)

    owners = map(np.array, itertools.product(range(-1, len(demand)), repeat=len(cap)))
    return min(sum(user_mw(u, owner == u) for u in range(len(demand))) for owner in owners)


@given(seeds, st.integers(1, 3))
def test_best_matches_brute_force(seed, users):
    unit, demand, cap = problem(seed, users, 4)
    solution, optimum_mw = solve_rap(unit, demand, cap), brute_force_mw(unit, demand, cap)
    assert_feasible(solution, unit, demand, cap)
    assert solution.mcs.all() == (optimum_mw < np.inf)
    assert not solution.mcs.all() or solution.total_power_mw == pytest.approx(optimum_mw)


@pytest.mark.parametrize("method", ["search", "ilp"])
@pytest.mark.parametrize(("users", "subchannels"), [(3, 8), (6, 8), (10, 8), (6, 14)])
@pytest.mark.parametrize("seed", range(3))
def test_methods_agree_on_power_and_on_who_is_shed(method, users, subchannels, seed):
    given = problem(seed, users, subchannels, caps=seed > 0)
    best, other = solve_rap(*given), solve_rap(*given, method=method)
    assert_feasible(other, *given)
    assert list(best.mcs > 0) == list(other.mcs > 0)
    assert best.total_power_mw == pytest.approx(other.total_power_mw, rel=1e-6)


@pytest.mark.parametrize(("users", "subchannels"), [(10, 25), (16, 50), (20, 100)])
def test_wide_bands_match_highs(users, subchannels, monkeypatch):
    given = problem(5, users, subchannels)
    by_tree = solve_rap(*given)
    assert_feasible(by_tree, *given)
    monkeypatch.setattr(rap, "_TREE_WORK_LIMIT", -1.0)
    assert by_tree.total_power_mw == pytest.approx(solve_rap(*given).total_power_mw, rel=1e-6)


def test_the_costliest_user_is_shed_and_no_bystander():
    unit = [[1, 1e9], [2, 1e9], [1e9, 3]]
    assert list(solve_rap(unit, [250] * 3, [100, 100]).owner) == [0, 2]


def test_no_users_take_no_power():
    assert solve_rap([], []).total_power_mw == 0


def test_a_hopeless_search_is_refused_with_its_count():
    with pytest.raises(InputError, match=r"e\+\d+ MCS vectors"):
        solve_rap(*problem(0, 30, 100), method="search")


@given(seeds, st.integers(1, 6))
def test_spap_matches_min_cost_flow(seed, users):
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((users, 12)) < 0.3, np.inf, rng.integers(1, 1000, (users, 12)))
    need = rng.integers(1, 4, users)
    graph = nx.DiGraph()
    graph.add_edges_from(("s", f"u{u}", {"capacity": int(n)}) for u, n in enumerate(need))
    graph.add_edges_from((k, "t", {"capacity": 1}) for k in range(12))
    for u, k in np.argwhere(np.isfinite(cost)):
        graph.add_edge(f"u{u}", k, capacity=1, weight=int(cost[u, k]))
    flow = nx.max_flow_min_cost(graph, "s", "t")
    owner = spap.assign(cost, need)
    assert ((owner >= 0).sum() == need.sum()) == (sum(flow["s"].values()) == need.sum())
    if (owner >= 0).sum() == need.sum():
        assert spap.assignment_cost(cost, owner) == nx.cost_of_flow(graph, flow)


@pytest.mark.parametrize("method", ["best", "search", "ilp"])
def test_a_problem_that_misleads_the_presolve_of_highs(method):
    unit_mw = [
        [0.255, 1.645, 0.322, 0.001],
        [0.09, 0.002, 2.142, 0.007],
        [4.917, 2.639, 0.623, 0.007],
    ]
    found = solve_rap(unit_mw, [250] * 3, [36.642, 67.175, 3.365, 12.658], method=method)
    assert found.total_power_mw == pytest.approx(0.98993, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_prices_bound_spap_from_below_and_its_own_prices_reach_it(seed):
    rng = np.random.default_rng(seed)
    cost, need = rng.exponential(size=(4, 8)), rng.integers(1, 3, 4)
    owner, price = assign_with_prices(cost, need)
    least = assignment_cost(cost, owner)
    assert lower_bound(cost, need, rng.exponential(size=8)) <= least + 1e-12
    assert (price >= 0).all() and lower_bound(cost, need, price) == pytest.approx(least)
