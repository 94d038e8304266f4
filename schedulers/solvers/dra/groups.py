"""What the neighbourhood groups say about a network's demand (Hasselbach et al. 2008, III, IV).

A group is a maximal clique of the interference graph: its cells can share no unit.
"""

import heapq
from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ....models.support.arrays import Ints


class Groups:
    def __init__(self, graph: nx.Graph) -> None:
        self.members = sorted(sorted(clique) for clique in nx.find_cliques(graph))
        self.matrix = incidence(self.members, len(graph))
        self.of_cell: list[list[int]] = self.matrix.T.tolil().rows.tolist()

    def network_demand(self, demand: Ints) -> Ints:
        """Equation (12), for [cell] or [cell, drop]. It is a lower bound: Lemma 1 is false."""
        return np.asarray((self.matrix @ demand).max(axis=0))

    def lemma_2_demand(self, demand: Ints, available: int) -> Ints:
        """Cut from the cell in the most overfull groups, until none is overfull: a heuristic.

        A cut is as deep as it can be without changing the counts, so the work does not depend on
        the number of units.
        """
        left, excess = demand.tolist(), (self.matrix @ demand - available).tolist()

        def overfull(cell: int) -> list[int]:
            return [excess[group] for group in self.of_cell[cell] if excess[group] > 0]

        queue = list(
            zip((-self.matrix.T @ (np.array(excess) > 0)).tolist(), range(len(left)), strict=True)
        )
        heapq.heapify(queue)
        while queue:
            count, cell = heapq.heappop(queue)
            if not left[cell] or not (excesses := overfull(cell)):
                continue
            if -count == len(excesses):  # Otherwise its place in the queue was out of date.
                cut = min(left[cell], *excesses)
                left[cell] -= cut
                for group in self.of_cell[cell]:
                    excess[group] -= cut
            heapq.heappush(queue, (-len(overfull(cell)), cell))
        return np.array(left)

    def least_cut_demand(self, demand: Ints, available: int) -> Ints:
        """The most demand that leaves no group overfull, by HiGHS. No assignment serves more."""
        excess = self.matrix @ demand - available
        if excess.max() <= 0:
            return demand
        cuts = milp(
            np.ones(len(demand)),
            constraints=LinearConstraint(self.matrix[excess > 0], lb=excess[excess > 0]),
            integrality=1,
            bounds=Bounds(0, demand),
            options={"mip_rel_gap": 0},
        )
        return np.asarray(demand - np.round(cuts.x).astype(np.int64))


def incidence(sets: Sequence[Sequence[int]], cells: int) -> sparse.csr_array:
    """[set, cell] 1 where the set holds the cell."""
    columns = np.array([cell for members in sets for cell in members], np.int64)
    starts = np.cumsum([0, *map(len, sets)])
    # Before 1.15, scipy passes HiGHS only 32-bit indices.
    where = columns.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array((np.ones_like(columns), *where), (len(sets), cells))
