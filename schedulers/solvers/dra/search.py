"""Our own method for DRA, on any interference graph. An assignment is `held[cell, unit]`."""

from itertools import islice

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

from ....models.support.arrays import Bools, Floats, Ints, Records, check_shape
from ....models.support.jit import inline_kernel, kernel, unsigned
from .groups import Groups, incidence

_MAX_CELLS_EXACT = 40
_MAX_PATTERNS = 5_000
_MOVES_PER_CELL = 50
_BATCHES = 80


class Search:
    def __init__(self, graph: nx.Graph, groups: Groups) -> None:
        self._graph, self._groups = graph, groups
        self._near = _rows(incidence([list(graph[cell]) for cell in range(len(graph))], len(graph)))
        self._groups_of = _rows(groups.matrix.T.tocsr())
        self._draws = np.random.default_rng(0).random((_MOVES_PER_CELL * len(graph), 2))

    def greedy(self, demand: Ints, target: Ints, available: int) -> Bools:
        """Assign the units towards `target`, a demand that overfills no group, and improve."""
        held = _assign_greedily(self._near, self._groups_of, target, available)
        return self.improve(held, demand, target)

    def improve(self, held: Bools, demand: Ints, target: Ints) -> Bools:
        """Shift shortages about, in place, until as much as `target` is served or moves run out."""
        _wander(self._near, held, demand, int(target.sum()), self._draws)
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
        check_shape("demand", demand, (len(self._graph),))
        check_shape("held", held[:, 0], demand.shape)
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


_Rows = tuple[Records, Records]
"""A sparse matrix's starts and columns. Unsigned, they spare a check at each use as an index."""


def _rows(matrix: sparse.csr_array) -> _Rows:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)


@kernel
def _row(rows: _Rows, number: int) -> Records:
    return rows[1][rows[0][number] : rows[0][number + 1]]


@kernel
def _assign_greedily(near: _Rows, groups_of: _Rows, demand: Ints, available: int) -> Bools:
    """Give units to one independent set after another, cells of the most loaded groups first.

    Many go at a time while there is room to make up for it, and the last go one by one.
    """
    held = np.zeros((len(demand), available), np.bool_)
    left, load, unit = demand.copy(), np.zeros(groups_of[1].max() + 1), 0
    for cell in range(len(demand)):
        for group in _row(groups_of, cell):
            load[group] += demand[cell]
    urgency: Floats = np.zeros(len(demand))
    while unit < available:
        batch = 1 + (available - unit) // _BATCHES
        pressure = np.exp((load - load.max()) / (1 + 0.1 * (available - unit)))
        for cell in range(len(demand)):
            urgency[cell] = 0.0
            for entry in range(groups_of[0][cell], groups_of[0][cell + 1]):
                urgency[cell] += pressure[groups_of[1][entry]]
        barred = left == 0
        for cell in np.argsort(-urgency):
            if not barred[cell]:
                taken = min(batch, left[cell])
                held[cell, unit : unit + taken] = True
                left[cell] -= taken
                for other in _row(near, cell):
                    barred[other] = True
                for group in _row(groups_of, cell):
                    load[group] -= taken
        unit += batch
    return held


@kernel
def _wander(near: _Rows, held: Bools, demand: Ints, enough: int, draws: Floats) -> None:
    """A short cell takes a free unit, or else one that a single neighbour holds.

    The second move only passes the shortage on, but it frees that unit for others. So the
    shortages walk at random until they meet a free unit, and their total never grows.
    """
    cells, units = held.shape
    rivals, short, free = np.zeros((units, cells), np.int16), demand.copy(), np.full(cells, units)
    for cell in range(cells):
        for unit in range(units):
            if held[cell, unit]:
                _set(near, held, rivals, short, free, cell, unsigned(unit), 1)
    missing = enough - demand.sum() + short.sum()
    idle_moves = move = 0
    while missing > 0 and idle_moves < len(draws):
        move = (move + 1) % len(draws)
        cell, unit = int(draws[move, 0] * cells), int(draws[move, 1] * units)
        while short[cell] <= 0:
            cell = cell + 1 if cell + 1 < cells else 0
        wanted = 0 if free[cell] else 1
        idle_moves += wanted
        for _ in range(units):
            unit = unit + 1 if unit + 1 < units else 0
            if (
                rivals[unsigned(unit), unsigned(cell)] == wanted
                and not held[unsigned(cell), unsigned(unit)]
            ):
                break
        else:
            continue
        missing -= 1 - wanted
        for entry in range(near[0][cell], near[0][cell + 1]):
            if held[near[1][entry], unsigned(unit)]:
                _set(near, held, rivals, short, free, near[1][entry], unsigned(unit), -1)
                break
        _set(near, held, rivals, short, free, cell, unsigned(unit), 1)


@inline_kernel
def _set(
    near: _Rows,
    held: Bools,
    rivals: Records,
    short: Ints,
    free: Ints,
    cell: int,
    unit: int,
    by: int,
) -> None:
    """Take (1) or release (-1) a unit. `rivals[unit, cell]` counts the neighbours that hold it."""
    held[cell, unit] = by > 0
    short[cell] -= by
    free[cell] -= by
    for entry in range(near[0][cell], near[0][cell + 1]):
        other = near[1][entry]
        free[other] -= by * (rivals[unit, other] == (by < 0))
        rivals[unit, other] += by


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
