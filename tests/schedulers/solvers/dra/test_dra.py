import itertools

import numpy as np
from hypothesis import given, strategies as st

from rrmsim.models.geometry.lattices import Lattice
from rrmsim.schedulers.solvers.dra.problem import DRA_METHODS, DraNetwork
from rrmsim.schedulers.solvers.dra.search import Search, shortage

RING = Lattice(
    np.array([(-1, 0), (-1, 1), (-1, 2), (0, 2), (1, 1), (2, 0), (2, -1), (1, -1), (0, -1)])
)
seeds = st.integers(0, 2**32)


@given(seeds, st.sampled_from([1, 3, 4, 7, 9]), st.booleans(), st.sampled_from(DRA_METHODS))
def test_no_two_neighbours_share_a_unit(seed, reuse, wrap, method):
    rng = np.random.default_rng(seed)
    network = DraNetwork(Lattice.cluster(7 * reuse, wrap), reuse)
    demand, available = rng.integers(0, 20, 7 * reuse), int(rng.integers(0, 15 * reuse))
    solution = network.solve(demand, available, method)
    units = [set(itertools.chain(*runs)) for runs in solution.units]
    assert not any(units[a] & units[b] for a, b in network.graph.edges)
    assert set().union(*units) <= set(range(available))
    assert solution.unserved == np.maximum(demand - [len(own) for own in units], 0).sum()
    assert solution.unserved_bound <= min(solution.unserved, solution.lemma_2_unserved)
    assert (solution.unserved_bound == 0) == (solution.clique_demand <= available)


@given(seeds)
def test_best_matches_brute_force(seed):
    network, demand = DraNetwork(RING, 3), np.random.default_rng(seed).integers(1, 3, 9)
    subsets = np.array(list(itertools.product([0, 1], repeat=9)))
    free = subsets[~(subsets & np.roll(subsets, 1, axis=1)).any(axis=1)]
    served = free[:, None, None] + free[:, None] + free
    assert network.solve(demand, 3).unserved == np.maximum(demand - served, 0).sum(axis=-1).min()


def test_lemma_1_fails_on_a_ring_of_nine():
    short, enough = (DraNetwork(RING, 3).solve([100] * 9, units) for units in (224, 225))
    assert (short.clique_demand, short.unserved, enough.unserved) == (200, 4, 0)


def test_lemma_2_cuts_from_the_cell_in_the_most_overfull_groups():
    groups = DraNetwork(Lattice.cluster(7), 3).groups
    assert list(groups.lemma_2_demand(np.full(7, 10), 25)) == [5, *[10] * 6]
    assert list(groups.network_demand(np.array([[10] * 7, [20] * 7]).T)) == [30, 60]


def test_the_policy_does_the_same_work_for_a_million_times_the_units():
    network, demand = (
        DraNetwork(Lattice.cluster(28), 4),
        np.random.default_rng(0).integers(50, 151, 28),
    )
    few, many = (network.solve(demand * scale, 440 * scale, "policy") for scale in (1, 10**6))
    assert many.units == [
        [range(r.start * 10**6, r.stop * 10**6) for r in runs] for runs in few.units
    ]
    assert few.unserved < network.solve(demand, 440, "fixed").unserved


@given(seeds)
def test_adapting_keeps_the_rule_and_moves_nothing_without_need(seed):
    lattice, rng = Lattice.cluster(19), np.random.default_rng(seed)
    network = DraNetwork(lattice, 3)
    search, held = (
        Search(network.graph, network.groups),
        lattice.colours(3)[:, None] == np.arange(30) % 3,
    )
    assert (search.adapt(held, rng.integers(0, 11, 19)) == held).all()
    for demand in rng.integers(1, 18, (3, 19)):
        before, held = held, search.adapt(held, demand)
        assert not any((held[a] & held[b]).any() for a, b in network.graph.edges)
        assert shortage(held, demand) <= shortage(before, demand)
