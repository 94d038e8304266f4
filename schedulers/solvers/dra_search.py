"""Our own method for DRA, on any interference graph. An assignment is `held[cell, unit]`."""

from itertools import islice

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from ...models.arrays import Bools, Floats, Ints, kernel, lean_kernel
from .dra_groups import Groups, incidence

_MAX_CELLS_EXACT = 40
_MAX_PATTERNS = 5_000
_MOVES_PER_CELL = 100


class Search:
    def __init__(self, graph: nx.Graph, groups: Groups) -> None:
        self._graph, self._groups = graph, groups
        self._near = _rows(incidence([list(graph[cell]) for cell in range(len(graph))], len(graph)))

    def greedy(self, demand: Ints, target: Ints, available: int) -> Bools:
        """Deal out the units towards `target`, then shift shortages about until they vanish.

        `target` is a demand that overfills no group; the search ends once it serves as much.
        """
        held = _deal(self._near, _rows(self._groups.matrix.T.tocsr()), target, available)
        dice = np.random.default_rng(0).random((_MOVES_PER_CELL * len(demand), 2))
        _wander(self._near, held, demand, int(target.sum()), dice)
        return held

    def exact(self, demand: Ints, available: int) -> Bools | None:
        """The optimum, by HiGHS over the maximal independent sets; None if those are too many."""
        if len(demand) > _MAX_CELLS_EXACT:
            return None
        patterns = list(islice(nx.find_cliques(nx.complement(self._graph)), _MAX_PATTERNS))
        if len(patterns) == _MAX_PATTERNS:
            return None
        uses = incidence(patterns, len(demand)).T
        rows = sparse.bmat([[uses, sparse.eye(len(demand))], [-np.ones((1, len(patterns))), None]])
        found = milp(
            np.repeat([0, 1], [len(patterns), len(demand)]),  # units on a pattern, then shortages
            constraints=LinearConstraint(rows, lb=np.append(demand, -available)),
            integrality=1,
            bounds=Bounds(0, np.inf),
            options={"mip_rel_gap": 0},
        )
        counts = np.round(found.x[: len(patterns)]).astype(int)
        held = np.zeros((len(demand), available), bool)
        held[:, : counts.sum()] = np.repeat(uses.toarray() > 0, counts, axis=1)
        return np.asarray(held & (held.cumsum(axis=1) <= demand[:, None]))

    def adapt(self, held: Bools, demand: Ints) -> Bools:
        """Meet a new demand with few changes to an assignment, and leave no usable unit idle."""
        repaired = held.copy()
        _repair(self._near, repaired, demand)
        if not (short := shortage(repaired, demand)):
            return repaired
        target = self._groups.lemma_2_demand(demand, held.shape[1])
        fresh = self.greedy(demand, target, held.shape[1])
        if shortage(fresh, demand) >= short:
            return repaired
        # Units are interchangeable, so the fresh ones take the names that move the fewest.
        names = linear_sum_assignment(held.T.astype(int) @ fresh, maximize=True)[1]
        fresh = np.ascontiguousarray(fresh[:, names])
        for cell, unit in np.argwhere(held & ~fresh):
            fresh[cell, unit] = not fresh[list(self._graph[cell]), unit].any()
        _repair(self._near, fresh, demand)
        return fresh


def shortage(held: Bools, demand: Ints) -> int:
    return int(np.maximum(demand - held.sum(axis=1), 0).sum())


_Rows = tuple[Ints, Ints]


def _rows(matrix: sparse.csr_array) -> _Rows:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


@kernel
def _row(rows: _Rows, index: int) -> Ints:
    return rows[1][rows[0][index] : rows[0][index + 1]]


@kernel
def _deal(near: _Rows, groups_of: _Rows, demand: Ints, available: int) -> Bools:
    """Give each unit to an independent set, taking cells of the most loaded groups first."""
    held = np.zeros((len(demand), available), np.bool_)
    left, load = demand.copy(), np.zeros(groups_of[1].max() + 1)
    for cell in range(len(demand)):
        for group in _row(groups_of, cell):
            load[group] += demand[cell]
    urgency: Floats = np.zeros(len(demand))
    for unit in range(available):
        pressure = np.exp((load - load.max()) / (1 + 0.03 * (available - unit)))
        for cell in range(len(demand)):
            urgency[cell] = 0.0
            for group in _row(groups_of, cell):
                urgency[cell] += pressure[group]
        barred = left == 0
        for cell in np.argsort(-urgency):
            if not barred[cell]:
                held[cell, unit] = True
                left[cell] -= 1
                for other in _row(near, cell):
                    barred[other] = True
                for group in _row(groups_of, cell):
                    load[group] -= 1
    return held


@kernel
def _wander(near: _Rows, held: Bools, demand: Ints, enough: int, dice: Floats) -> None:
    """A short cell takes a free unit, or else one that a single neighbour holds.

    The second move only passes the shortage on, but it frees that unit for others. So the
    shortages walk at random until they meet a free unit, and their total never grows.
    """
    rivals, count = np.zeros(held.shape, np.int64), np.zeros_like(demand)
    for cell in range(held.shape[0]):
        for unit in range(held.shape[1]):
            if held[cell, unit]:
                _set(near, held, rivals, count, cell, unit, 1)
    missing = enough - count.sum()
    for move in range(len(dice)):
        if missing <= 0:
            return
        cell = int(dice[move, 0] * len(demand))
        while count[cell] >= demand[cell]:
            cell = (cell + 1) % len(demand)
        unit = _least_contested(held[cell], rivals[cell], int(dice[move, 1] * held.shape[1]))
        if unit >= 0:
            missing -= rivals[cell, unit] == 0
            for other in _row(near, cell):
                if held[other, unit]:
                    _set(near, held, rivals, count, other, unit, -1)
            _set(near, held, rivals, count, cell, unit, 1)


@lean_kernel
def _least_contested(held: Bools, rivals: Ints, start: int) -> int:
    """A unit with no rival, or else the first from `start` with one, or else -1."""
    found = -1
    for step in range(len(held)):
        unit = start + step - len(held) * (start + step >= len(held))
        if not held[unit] and rivals[unit] == 0:
            return unit
        if found < 0 and rivals[unit] == 1:
            found = unit
    return found


@kernel
def _set(
    near: _Rows, held: Bools, rivals: Ints, count: Ints, cell: int, unit: int, by: int
) -> None:
    held[cell, unit] = by > 0
    count[cell] += by
    for other in _row(near, cell):
        rivals[other, unit] += by


@kernel
def _repair(near: _Rows, held: Bools, demand: Ints) -> None:
    """Short cells take the units that neighbours can spare, and then all take those left free.

    The cell with the least to spare goes first, and takes the unit that disturbs the fewest.
    """
    spare = held.sum(axis=1) - demand
    done = np.zeros(len(demand), np.bool_)
    while not done.all():
        cell = int(np.where(done, np.iinfo(np.int64).max, spare).argmin())
        best, fewest = -1, len(demand) if spare[cell] < 0 else 1
        for unit in range(held.shape[1]):
            losers = len(demand) * held[cell, unit]
            for other in _row(near, cell):
                losers += held[other, unit] * (1 if spare[other] > 0 else len(demand))
            if losers < fewest:
                best, fewest = unit, losers
        done[cell] = best < 0
        if best >= 0:
            held[cell, best] = True
            spare[cell] += 1
            for other in _row(near, cell):
                spare[other] -= held[other, best]
                held[other, best] = False
            if fewest:
                done[:] = False
