"""Hexagonal lattices of cells, on the plane or on a torus.

Cells have axial coordinates (q, r). Two cells (Δq, Δr) apart are √(Δq² + ΔqΔr + Δr²) site
distances apart. The values under that root are the *rhombic* numbers 1, 3, 4, 7, 9, 12, 13, …,
and they are the sizes that a cluster can have.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

MAX_REUSE = 100
_AXES = np.array([[1.0, 0.0], [0.5, math.sqrt(3) / 2]])


def norm(q: int, r: int) -> int:
    return q * q + q * r + r * r


def _steps_within(largest_norm: int) -> list[tuple[int, int]]:
    """Nearest first."""
    span = range(-math.isqrt(2 * largest_norm), math.isqrt(2 * largest_norm) + 1)
    steps = [(q, r) for q in span for r in span if norm(q, r) <= largest_norm]
    return sorted(steps, key=lambda step: (norm(*step), -step[0], -step[1]))


def _cluster_periods(size: int) -> Iterator[Ints]:
    """Each way to repeat a cluster of this size: two steps, 60° apart."""
    for q in range(math.isqrt(size), 0, -1):
        for r in range(math.isqrt(size) + 1):
            if norm(q, r) == size:
                yield np.array([[q, r], [-r, q + r]])


def is_rhombic(number: int) -> bool:
    return number > 0 and any(True for _ in _cluster_periods(number))


def check_rhombic(number: int, what: str) -> None:
    if not is_rhombic(number):
        below = next((n for n in range(number, 0, -1) if is_rhombic(n)), 1)
        above = next(n for n in range(max(number, 2), 2 * abs(number) + 4) if is_rhombic(n))
        raise InputError(
            f"{what} is {number}, which is not rhombic (i² + ij + j²); take {below} or {above}"
        )


def _classes(cells: Ints, periods: Ints) -> list[tuple[int, ...]]:
    """A key that two cells share exactly if whole periods lie between them."""
    (a, b), (c, d) = periods
    return list(map(tuple, (cells @ np.array([[d, -b], [-c, a]]) % abs(a * d - b * c)).tolist()))


@dataclass(frozen=True)
class Lattice:
    cells: Ints  # [cell, 2]
    periods: Ints | None = None  # [2, 2] on a torus, the two steps that lead back to a cell

    @classmethod
    def cluster(cls, size: int, wrap: bool = False) -> "Lattice":
        """So many cells, packed around the first. Only a rhombic number can wrap around."""
        steps = np.array(_steps_within(size))
        if not wrap and not is_rhombic(size):
            return cls(steps[:size])
        check_rhombic(size, "the number of cells on a torus")
        periods = next(_cluster_periods(size))
        # Seen from just off the centre, ties break to one side, and the cluster stays compact.
        steps = steps[np.argsort(np.hypot(*(steps @ _AXES - (0.02, 0.01)).T), kind="stable")]
        nearest = np.unique(_classes(steps, periods), axis=0, return_index=True)[1]
        return cls(steps[np.sort(nearest)], periods if wrap else None)

    @classmethod
    def block(cls, columns: int, rows: int, wrap: bool = False) -> "Lattice":
        """Rows from south to north, every other one set half a cell to the east."""
        row, column = np.divmod(np.arange(columns * rows), columns)
        periods = np.array([[columns, 0], [-(rows // 2), rows]])
        if rows % 2 or rows % 3 == 0:  # A slanted seam keeps more reuse plans intact.
            periods[1, 0] = 0
        return cls(np.column_stack([column - row // 2, row]), periods if wrap else None)

    def sites_m(self, site_distance_m: float) -> Floats:
        return np.asarray(site_distance_m * (self.cells @ _AXES))

    def periods_m(self, site_distance_m: float) -> Floats | None:
        return None if self.periods is None else site_distance_m * (self.periods @ _AXES)

    def interference_graph(self, reuse: int) -> "nx.Graph":
        """Joins the cells that are nearer than the reuse distance √(3·reuse)·R."""
        self._check(reuse)
        graph = self._graph(_steps_within(reuse - 1)[1:])
        if any(graph.has_edge(cell, cell) for cell in graph):
            raise InputError(
                f"a torus of {len(self.cells)} cells is too small for reuse {reuse}: a cell "
                "would be its own neighbour; add cells, or turn wrap-around off"
            )
        return graph

    def co_channel_graph(self, reuse: int) -> "nx.Graph":
        """Joins the cells that are exactly the reuse distance apart."""
        self._check(reuse)
        return self._graph([step for step in _steps_within(reuse) if norm(*step) == reuse])

    def colours(self, reuse: int) -> Ints:
        """The static reuse plan: each cell's place in its cluster, from 0."""
        self._check(reuse)
        if self.periods is not None:
            self.interference_graph(reuse)  # A torus may be too small.
        for periods in _cluster_periods(reuse):
            if self.periods is None or not np.any(_classes(self.periods, periods)):
                places = sorted(set(_classes(np.array(_steps_within(reuse)), periods)))
                return np.array([places.index(key) for key in _classes(self.cells, periods)])
        raise InputError(
            f"clusters of {reuse} do not tile this torus of {len(self.cells)} cells; make the "
            f"cells (or both columns and rows) a multiple of {reuse}, or turn wrap-around off"
        )

    @staticmethod
    def _check(reuse: int) -> None:
        if not 1 <= reuse <= MAX_REUSE:
            raise InputError(f"the reuse number is {reuse}; it must lie from 1 to {MAX_REUSE}")
        check_rhombic(reuse, "the reuse number")

    def _graph(self, steps: list[tuple[int, int]]) -> "nx.Graph":
        import networkx as nx

        graph = nx.empty_graph(len(self.cells))
        for step in steps:
            found = (self._index.get(key) for key in self._keys(self.cells + step))
            graph.add_edges_from((a, b) for a, b in enumerate(found) if b is not None)
        return graph

    @cached_property
    def _index(self) -> dict[tuple[int, ...], int]:
        index: dict[tuple[int, ...], int] = {}
        for cell, key in enumerate(self._keys(self.cells)):
            if index.setdefault(key, cell) != cell:
                raise InputError(f"cells {index[key]} and {cell} stand in the same place")
        return index

    def _keys(self, cells: Ints) -> list[tuple[int, ...]]:
        if self.periods is None:
            return list(map(tuple, cells.tolist()))
        return _classes(cells, self.periods)
