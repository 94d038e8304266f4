"""What the power-minimising schemes of López-Pérez et al. (2014) have in common."""

import numpy as np

from ...models.support.arrays import Floats, Ints, check_shape
from ...models.support.jit import kernel, lean_kernel
from ...models.support.reductions import least_at
from ...models.units import from_db
from ..api.strategy import CellScheduler, parameter
from ..api.views import Allocation, Cell, check_cell
from ..solvers.rap.spap import FREE, assign_with_prices, assignment_cost, lower_bound

Assignment = tuple[Ints, Ints, Floats]
"""Each user's option (its MCS less one), each subchannel's owner, and `power_at` those options."""


class MinPower(CellScheduler):
    margin_db: float = parameter(
        1.0, "SINR aimed for above the threshold; the paper's (5) has none", ge=0, le=30
    )
    min_saving: float = parameter(
        0.05, "Share of its power that a new assignment must save to be adopted", ge=0, le=1
    )

    share_step = 1.0

    def start(self, cell: Cell) -> None:
        self.target_sinr = cell.link.sinr * from_db(self.margin_db)
        self._price = np.zeros(len(cell.mask))

    def cap_mw(self, cell: Cell) -> Floats:
        """[subchannel] the most that may be sent."""
        return cell.power_limit_mw.copy()

    def _checked_cap_mw(self, cell: Cell) -> Floats:
        """`cap_mw`, once all that goes to the kernels is known to fit."""
        check_cell(cell)
        check_shape("mask", cell.mask, self._price.shape)
        check_shape("target_sinr", self.target_sinr, cell.link.sinr.shape)
        check_shape("cap_mw", cap_mw := self.cap_mw(cell), cell.mask.shape)
        return cap_mw


@kernel
def in_force(allocation: Allocation, need: Ints) -> tuple[Ints, Ints]:
    """Each user's option, and each subchannel's owner.

    A user without grants gets the most robust MCS that needs the fewest subchannels.
    """
    option, owner = np.empty(len(need), np.int64), np.full(allocation.shape[1], FREE)
    for user in range(len(need)):
        option[user] = least_at(need[user])
        for k in range(len(owner)):
            if allocation[user, k]["share"] > 0:
                mcs = min(max(allocation[user, k]["mcs"], 1), need.shape[1])
                option[user], owner[k] = mcs - 1, user
    return option, whole_only(option, owner, need)


@lean_kernel
def _held(owner: Ints, user: int) -> int:
    count = 0
    for holder in owner:
        count += holder == user
    return count


@kernel
def whole_only(option: Ints, owner: Ints, need: Ints) -> Ints:
    """Free the subchannels of each user that has not just what it needs, as when a mask shrinks."""
    for user in range(len(option)):
        if _held(owner, user) != need[user, option[user]]:
            for k in range(len(owner)):
                owner[k] = FREE if owner[k] == user else owner[k]
    return owner


@kernel
def power_at(unit_power_mw: Floats, sinr: Floats, cap_mw: Floats, option: Ints) -> Floats:
    """Equations (5) and (10) for each [user, subchannel], at each user's option."""
    power = np.empty(unit_power_mw.shape)
    for user in range(len(option)):
        for k in range(len(cap_mw)):
            power_mw = unit_power_mw[user, k] * sinr[option[user]]
            power[user, k] = power_mw if power_mw <= cap_mw[k] else np.inf
    return power


@lean_kernel
def adopt(old: Assignment, new: Assignment, min_saving: float, out: Allocation) -> None:
    """Grant the new assignment if it is better. Either way the powers follow the reports."""
    option, owner, power = new if better(new, old, min_saving) else old
    for user in range(len(option)):
        for k in range(len(owner)):
            grant = out[user, k]
            grant["share"], grant["mcs"] = owner[k] == user, option[user] + 1
            grant["power_mw"] = power[user, k]


@lean_kernel
def better(new: Assignment, old: Assignment, min_saving: float) -> bool:
    """The rule against ping-pong: more users served, or as many for `min_saving` less."""
    (old_users, old_mw), (new_users, new_mw) = _users_and_power(old), _users_and_power(new)
    saves = new_users == old_users and new_mw <= (1 - min_saving) * old_mw
    return new_users > old_users or saves or old_mw == np.inf


@lean_kernel
def _users_and_power(assignment: Assignment) -> tuple[int, float]:
    option, owner, power = assignment
    users = 0
    for user in range(len(option)):
        users += _held(owner, user) > 0
    return users, assignment_cost(power, owner)


@kernel
def spap(old: Assignment, need: Ints, min_saving: float, price: Floats) -> Assignment:
    """Problem (6*), or the old assignment if no other could save enough to be adopted.

    `price` is kept from run to run, and mostly shows that without a search.
    """
    option, _, power = old
    count = np.empty(len(option), np.int64)
    for user in range(len(option)):
        count[user] = need[user, option[user]]
    served, old_mw = _users_and_power(old)
    if served == len(count) and lower_bound(power, count, price) > (1 - min_saving) * old_mw:
        return old
    owner, new_price = assign_with_prices(power, count)
    for k in range(len(price)):
        price[k] = new_price[k]
    return option, owner, power
