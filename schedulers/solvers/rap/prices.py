"""Subchannel prices for RAP, from its linear relaxation.

A column of the programme is one way to serve one user: an MCS and a set of subchannels. The rows
say that each user takes one column, and that each subchannel is used at most once. The revised
simplex method runs on this, generating columns as it goes, and its duals are the prices.

Any prices give a valid lower bound, so rounding here can cost time but never the optimum.
"""

from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.jit import kernel, signed
from .spap import cheapest

_NOBODY = signed(-1)  # A plain literal would compile `_pivot` twice.
_ZERO = 1e-11
_MAX_SWEEPS = 200


class Basis(NamedTuple):
    """The simplex method's state. The users' rows come first, then the subchannels'."""

    inverse: Floats  # [row, row]
    level: Floats  # [row] how much of each basic column is taken
    cost: Floats  # [row]
    user: Ints  # [row] _NOBODY for a subchannel's slack
    option: Ints  # [row] the MCS less one; _NOBODY for a slack or an unserved user


@kernel
def empty_basis(users: int, subchannels: int) -> Basis:
    """Nobody is served, and every subchannel is idle."""
    rows = users + subchannels
    inverse, level = np.zeros((rows, rows)), np.full(rows, 1.0)
    user = np.full(rows, _NOBODY)
    for row in range(rows):
        inverse[row, row] = 1.0
        if row < users:
            user[row] = row
        else:
            level[row] += 1e-6 * (1 + row * 0.6180339887 % 1)  # Ties would make pivots cycle.
    return Basis(inverse, level, np.zeros(rows), user, np.full(rows, _NOBODY))


@kernel
def optimise(basis: Basis, power: Floats, need: Ints, penalty: float) -> tuple[Floats, int]:
    """Pivot to the optimum over the options with a positive `need`. Gives prices and pivots.

    A column that is not an option stays in the basis at the `penalty`, so that one basis
    serves the whole search tree.
    """
    users, options, subchannels = power.shape
    cost = basis.cost.copy()
    for row in range(len(cost)):
        user, option = basis.user[row], basis.option[row]
        if user != _NOBODY and (option == _NOBODY or need[user, option] == 0):
            cost[row] = penalty
    column = np.empty(subchannels + 1, np.int64)
    pivots = 0
    for _ in range(_MAX_SWEEPS):
        before, price, noise = pivots, _negated_duals(basis, cost), 0.0
        for dual in price:
            noise = max(noise, _ZERO * abs(dual))
        for row in range(users, users + subchannels):
            if price[row] < -noise:
                column[0] = row
                pivots += _pivot(basis, cost, price, column[:1], _NOBODY, _NOBODY, price[row])
        for user in range(users):
            for option in range(options):
                count = need[user, option]
                saving = price[user] + cheapest(power[user, option], price[users:], count, column)
                if saving < -noise:
                    for entry in range(count):  # A slice would take seconds to compile.
                        column[entry] += users
                    column[count] = user
                    pivots += _pivot(basis, cost, price, column[: count + 1], user, option, saving)
        if pivots == before:
            break
    for row in range(len(price)):
        price[row] = max(price[row], 0.0)
    return price[users:], pivots


@kernel
def option_weights(basis: Basis, users: int, options: int) -> Floats:
    """How much of each [user, option] the relaxation takes."""
    weight = np.zeros((users, options))
    for row in range(len(basis.level)):
        if basis.option[row] != _NOBODY:
            weight[basis.user[row], basis.option[row]] += basis.level[row]
    return weight


@kernel
def _negated_duals(basis: Basis, cost: Floats) -> Floats:
    price = np.zeros(len(cost))
    for row in range(len(cost)):
        for other in range(len(cost)):
            price[other] -= cost[row] * basis.inverse[row, other]
    return price


@kernel
def _pivot(
    basis: Basis, cost: Floats, price: Floats, column: Ints, user: int, option: int, saving: float
) -> bool:
    """Bring in the column that has ones in these rows, and whose reduced cost is `saving`."""
    inverse, level, rows = basis.inverse, basis.level, len(cost)
    direction = np.zeros(rows)
    out, step = _NOBODY, np.inf
    for row in range(rows):
        for entry in column:
            direction[row] += inverse[row, entry]
        if direction[row] > 1e-7 and level[row] / direction[row] < step:
            out, step = row, level[row] / direction[row]
    if out == _NOBODY:
        return False
    cost[out] = saving
    for entry in column:
        cost[out] -= price[entry]
    pivot_row = inverse[out].copy()
    for row in range(rows):
        pivot_row[row] /= direction[out]
    direction[out] -= 1.0
    for row in range(rows):
        price[row] -= saving * pivot_row[row]
        if abs(direction[row]) > _ZERO:
            level[row] = max(level[row] - step * direction[row], 0.0)
            for other in range(rows):
                inverse[row, other] -= direction[row] * pivot_row[other]
    basis.cost[out], basis.user[out], basis.option[out] = cost[out], user, option
    return True
