"""DRA: units for each cell, none shared within the reuse distance, with the least left unserved.

The problem is (8) to (10) of Hasselbach, Klein and Gaspard (VTC 2008).
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from numpy.typing import ArrayLike

from ....models.geometry.lattices import Lattice
from ....models.support.arrays import Bools, Ints
from ....models.support.errors import InputError, unknown
from ..checks import positive_array
from .groups import Groups
from .policy import Units, fixed_plan, policy, resource_groups
from .search import Search, shortage

DRA_METHODS = ("best", "policy", "fixed")
MAX_UNITS = 10**9
MAX_CELLS_TIMES_UNITS = 2 * 10**7  # for 'best', which keeps a table of that size


@dataclass(frozen=True)
class DraSolution:
    units: list[Units]  # each cell's, as sorted ranges
    unserved: int
    clique_demand: int  # equation (12)
    unserved_bound: int  # no assignment leaves less unserved
    lemma_2_unserved: int


class DraNetwork:
    """A lattice and a reuse number, prepared once for any number of demands."""

    def __init__(self, lattice: Lattice, group_size: int) -> None:
        if not len(lattice.cells):
            raise InputError("cells is empty; a network needs at least one")
        self._lattice, self._reuse = lattice, group_size
        self.graph = lattice.interference_graph(group_size)
        self.groups = Groups(self.graph)
        self._search = Search(self.graph, self.groups)
        self._colour: Ints | None = None
        with contextlib.suppress(InputError):  # 'best' does without on a torus that has no plan.
            self._colour = lattice.colours(group_size)

    def solve(self, demand: ArrayLike, available: int, method: str = "best") -> DraSolution:
        if method not in DRA_METHODS:
            raise InputError(unknown("method", method, DRA_METHODS))
        given = positive_array("demand", demand, or_zero=True, cells=len(self.graph))
        if (given % 1).any() or given.max() > MAX_UNITS or not 0 <= available <= MAX_UNITS:
            raise InputError(f"demand and available must be whole numbers from 0 to {MAX_UNITS:,}")
        wanted = given.astype(np.int64)
        reduced = self.groups.lemma_2_demand(wanted, available)
        most = self.groups.least_cut_demand(wanted, available)
        if method == "best":
            units = _ranges(self._best(wanted, most, available))
        else:
            colour = self._lattice.colours(self._reuse)
            parts = resource_groups(available, self._reuse)
            co_channel = self._lattice.co_channel_graph(self._reuse)
            units = (
                policy(self.graph, co_channel, self.groups, colour, parts, reduced)
                if method == "policy"
                else fixed_plan(colour, parts, wanted)
            )
        return DraSolution(
            units,
            unserved=int(wanted.sum()) - sum(map(len, chain.from_iterable(units))),
            clique_demand=int(self.groups.network_demand(wanted)),
            unserved_bound=int((wanted - most).sum()),
            lemma_2_unserved=int((wanted - reduced).sum()),
        )

    def _best(self, demand: Ints, most: Ints, available: int) -> Bools:
        available = min(available, int(demand.sum()))  # More cannot matter.
        if available * len(demand) > MAX_CELLS_TIMES_UNITS:
            raise InputError(
                f"cells × available is over the limit of {MAX_CELLS_TIMES_UNITS:,} for method "
                "'best'; take larger units, or method 'policy'"
            )
        bound, found = (demand - most).sum(), []
        for held in self._candidates(demand, most, available):
            found.append((shortage(held, demand), held))
            if found[-1][0] == bound:
                break
        return min(found, key=lambda pair: pair[0])[1]

    def _candidates(self, demand: Ints, most: Ints, available: int) -> Iterator[Bools]:
        """The static plan starts better on even demands, and the greedy one on uneven ones."""
        if self._colour is not None:
            held = np.zeros((len(demand), available), bool)
            for cell, runs in enumerate(
                fixed_plan(self._colour, resource_groups(available, self._reuse), most)
            ):
                for run in runs:
                    held[cell, run.start : run.stop] = True
            yield self._search.improve(held, demand, most)
        yield self._search.greedy(demand, most, available)
        if (optimum := self._search.exact(demand, available)) is not None:
            yield optimum


def _ranges(held: Bools) -> list[Units]:
    cell, edges = np.nonzero(np.diff(held, prepend=False, append=False))
    runs = list(map(range, edges[::2].tolist(), edges[1::2].tolist()))
    ends = np.bincount(cell[::2], minlength=len(held)).cumsum().tolist()
    return [runs[start:end] for start, end in pairwise([0, *ends])]
