"""Bounds from HiGHS on one snapshot: the most users served, and the fewest cells awake.

`need[user, cell]` is the share of that cell that the user would take, and x[user, cell] is 1 if it
does. A user has at most one cell. Both problems are NP-hard, so the search stops after a fixed
number of nodes, and gives what it has proved by then. Large ones get the linear relaxation.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ...models.support.arrays import Floats

_NODES = 20
_MOST_BINARIES = 1000  # With more, the first node alone takes seconds.
_TOLERANCE = 1e-4  # well above HiGHS's own


def most_served(need: Floats) -> int:
    """No association serves more users: max Σ x, with Σ need · x ≤ 1 in each cell."""
    of_user, of_cell, pair_need = _pairs(need)
    rules = [LinearConstraint(of_user, ub=1), LinearConstraint(of_cell * pair_need, ub=1)]
    return -_least(-np.ones(len(pair_need)), rules)


def fewest_awake(need: Floats, served: int) -> int:
    """No fewer cells serve so many users: min Σ y, with Σ need · x ≤ y in each and Σ x ≥ served."""
    of_user, of_cell, pair_need = _pairs(need)
    (users, cells), pairs = need.shape, len(pair_need)
    is_cell = np.arange(pairs + cells) >= pairs
    rules = [
        LinearConstraint(sparse.hstack([of_user, sparse.coo_array((users, cells))]), ub=1),
        LinearConstraint(sparse.hstack([of_cell * pair_need, -sparse.identity(cells)]), ub=0),
        # x ≤ y follows from the last rule, but makes the relaxation far tighter.
        LinearConstraint(sparse.hstack([sparse.identity(pairs), -of_cell.T]), ub=0),
        LinearConstraint(1.0 * ~is_cell, lb=served),
    ]
    return _least(1.0 * is_cell, rules)


def _pairs(need: Floats) -> tuple[Any, Any, Floats]:
    """Of the pairs that fit at all: [user, pair] and [cell, pair] incidences, and [pair] needs."""
    user, cell = np.nonzero(need <= 1)
    pair, ones = np.arange(len(user)), np.ones(len(user))
    of_user = sparse.coo_array((ones, (user, pair)), shape=(need.shape[0], len(pair)))
    of_cell = sparse.coo_array((ones, (cell, pair)), shape=(need.shape[1], len(pair)))
    return of_user, of_cell, need[user, cell]


def _least(cost: Floats, rules: list[LinearConstraint]) -> int:
    """A lower bound on a whole-numbered cost of binary variables."""
    if not len(cost):
        return 0
    solve, proved = partial(milp, cost, bounds=Bounds(0, 1), constraints=rules), None
    if len(cost) <= _MOST_BINARIES:
        proved = solve(integrality=1, options={"node_limit": _NODES}).mip_dual_bound
    if proved is None:  # SciPy also withholds the bound of a search that found no solution.
        proved = solve().fun
    if proved is None:
        raise ValueError("no association serves so many users")
    return math.ceil(float(proved) - _TOLERANCE)
