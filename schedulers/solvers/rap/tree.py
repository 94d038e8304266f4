"""RAP by branch and bound over the users' MCSs, with SPAP at the leaves.

An *option* is an MCS less one. `power[user, option, subchannel]` is equation (5), infinite where
a cap forbids it. `need[user, option]` counts subchannels, and is 0 for an option ruled out.
"""

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.jit import kernel, lean_kernel
from ....models.support.reductions import least_at, total
from .prices import empty_basis, optimise, option_weights
from .spap import FREE, assign, assignment_cost, cheapest

_GAP = 1e-9
_OPTIMUM, _ANY_FIT = np.False_, np.True_  # Plain literals would compile the search twice.


@kernel
def power_table(unit_power_mw: Floats, sinr: Floats, cap_mw: Floats) -> Floats:
    """Equations (5) and (10), for each [user, option, subchannel]."""
    users, subchannels = unit_power_mw.shape
    power = np.empty((users, len(sinr), subchannels))
    for user in range(users):
        for option in range(len(sinr)):
            for k in range(subchannels):
                power_mw = unit_power_mw[user, k] * sinr[option]
                power[user, option, k] = power_mw if power_mw <= cap_mw[k] else np.inf
    return power


@kernel
def solve(power: Floats, need: Ints, work_limit: float) -> tuple[Ints, Ints, bool]:
    """Each user's option, each subchannel's owner, and whether the search ran to its end.

    If not all users fit, the costliest are shed, as in `spap.assign`. One search may take
    `work_limit` pivots and nodes.
    """
    need, alone = useful_options(power, need)
    option, owner, finished = _search(power, need, work_limit, _OPTIMUM)
    if _serves_all(owner, need):
        return option, owner, finished
    kept = np.zeros(need.shape, np.int64)
    for _ in range(len(alone)):
        user = least_at(alone)
        if alone[user] == np.inf:
            break
        alone[user] = np.inf
        _copy_row(need, kept, user)
        _, owner, sure = _search(power, kept, work_limit, _ANY_FIT)
        finished &= sure
        if not _serves_all(owner, kept):
            kept[user] = 0
    option, owner, sure = _search(power, kept, work_limit, _OPTIMUM)
    return option, owner, finished and sure


@kernel
def useful_options(power: Floats, need: Ints) -> tuple[Ints, Floats]:
    """Rule out what is out of reach or saves no subchannel. Also gives each user's cost alone."""
    value = _values(power, need, np.zeros(power.shape[2]))
    useful, alone = np.zeros(need.shape, np.int64), np.full(len(need), np.inf)
    for user in range(need.shape[0]):
        for option in range(need.shape[1]):
            saves = option == 0 or need[user, option] < need[user, option - 1]
            if saves and value[user, option] < np.inf:
                useful[user, option] = need[user, option]
                alone[user] = min(alone[user], value[user, option])
    return useful, alone


@kernel
def spap_at(power: Floats, need: Ints, option: Ints) -> tuple[Ints, float]:
    """SPAP for one option a user: the owners, and the power (infinite if someone is left out)."""
    users, _, subchannels = power.shape
    cost, count = np.empty((users, subchannels)), np.empty(users, np.int64)
    for user in range(users):
        count[user] = need[user, option[user]]
        for k in range(subchannels):
            cost[user, k] = power[user, option[user], k]
    owner = assign(cost, count)
    return owner, assignment_cost(cost, owner) if _serves_all(owner, need) else np.inf


@kernel
def allocation(power: Floats, option: Ints, owner: Ints) -> tuple[Ints, Floats]:
    """Each user's MCS (from 1; 0 if it owns nothing), and each subchannel's power."""
    mcs, power_mw = np.zeros_like(option), np.zeros(len(owner))
    for k, user in enumerate(owner):
        if user != FREE:
            mcs[user], power_mw[k] = option[user] + 1, power[user, option[user], k]
    return mcs, power_mw


@kernel
def _search(
    power: Floats, need: Ints, work_limit: float, any_fit: np.bool_
) -> tuple[Ints, Ints, bool]:
    """Serve every user that has an option at the least power, or else nobody."""
    users, options, subchannels = power.shape
    best_option, best_owner = np.zeros(users, np.int64), np.full(subchannels, FREE)
    need, forced = _within_the_band(need, subchannels)
    if forced:
        best_option = _heaviest(np.zeros(need.shape), need)
        owner, total_mw = spap_at(power, need, best_option)
        return best_option, owner if total_mw < np.inf else best_owner, True
    best_mw = ceiling_mw = _ceiling_mw(power, need)
    basis = empty_basis(users, subchannels)
    price: Floats = np.zeros(subchannels)
    stack, work = [need], 0
    while stack and work <= work_limit:
        node = stack.pop()
        # Each node is tried at the last prices first, which often settles it without a pivot.
        for priced in (False, True):
            if priced:
                price, pivots = optimise(basis, power, node, 1e3 * ceiling_mw)
                work += pivots + 1
            value = _values(power, node, price)
            bound_mw, guess = _bound(value, node, price)
            if bound_mw >= best_mw * (1 - _GAP):
                break
            weight = option_weights(basis, users, options)
            rounded = _heaviest(weight, node)
            for option in (guess, rounded):
                owner, total_mw = spap_at(power, node, option)
                if total_mw < best_mw:
                    best_option, best_owner, best_mw = option, owner, total_mw
            if any_fit and best_mw < ceiling_mw:
                return best_option, best_owner, True
            user = _branching_user(weight, value, node, rounded)
            if user == FREE or bound_mw >= best_mw * (1 - _GAP):
                break
            if priced:
                _rule_out(node, value, price, best_mw, rounded)
                stack.extend(_branches(power, node, user, rounded[user]))
    return best_option, best_owner, len(stack) == 0


@kernel
def _within_the_band(need: Ints, subchannels: int) -> tuple[Ints, bool]:
    """Close the options that the others leave no room for. True if nobody has a choice left."""
    fewest = np.zeros(len(need), np.int64)
    for user in range(need.shape[0]):
        for count in need[user]:
            fewest[user] = count or fewest[user]
    spare, left, forced = max(subchannels - total(fewest), 0), need.copy(), True
    for user in range(need.shape[0]):
        for option in range(need.shape[1]):
            left[user, option] *= need[user, option] <= fewest[user] + spare
            forced &= left[user, option] <= fewest[user]
    return left, forced


@kernel
def _values(power: Floats, need: Ints, price: Floats) -> Floats:
    """What each [user, option] costs, power and prices together, on its best subchannels."""
    value, chosen = np.empty(need.shape), np.empty(len(price), np.int64)
    for user in range(need.shape[0]):
        for option in range(need.shape[1]):
            value[user, option] = cheapest(power[user, option], price, need[user, option], chosen)
    return value


@kernel
def _bound(value: Floats, need: Ints, price: Floats) -> tuple[float, Ints]:
    """The Lagrangian lower bound, and the options that reach it.

    Prices stand in for "one user a subchannel", but the count of subchannels stays a constraint:
    on a flat channel RAP is a knapsack problem, which this dynamic programme solves outright.
    """
    users, options = need.shape
    cost = np.full(len(price) + 1, np.inf)  # by the number of subchannels used
    cost[0] = 0.0
    choice = np.zeros((users, len(cost)), np.int64)
    for user in range(users):
        if not total(need[user]):
            continue
        for used in range(len(cost) - 1, -1, -1):
            cost[used] = np.inf
            for option in range(options):
                count = need[user, option]
                if 0 < count <= used and cost[used - count] + value[user, option] < cost[used]:
                    cost[used] = cost[used - count] + value[user, option]
                    choice[user, used] = option
    refund, paid = np.empty(len(price)), 0.0  # At most the dearest `used` ones were paid for.
    for k in range(len(price)):
        refund[k] = -price[k]
    for used in range(1, len(cost)):
        dearest = least_at(refund)
        paid -= refund[dearest]
        refund[dearest] = 1.0
        cost[used] -= paid
    used = least_at(cost)
    bound, guess = cost[used], np.zeros(users, np.int64)
    for user in range(users - 1, -1, -1):
        guess[user] = choice[user, used]
        used = max(used - need[user, guess[user]], 0)
    return bound, guess


@kernel
def _heaviest(weight: Floats, need: Ints) -> Ints:
    """Each user's open option of most weight; on a tie, the one with the fewest subchannels."""
    heaviest = np.zeros(len(need), np.int64)
    for user in range(need.shape[0]):
        most = -1.0
        for option in range(need.shape[1]):
            if need[user, option] and weight[user, option] >= most:
                heaviest[user], most = option, weight[user, option]
    return heaviest


@kernel
def _branching_user(weight: Floats, value: Floats, need: Ints, rounded: Ints) -> int:
    """The user whose indecision weighs most, or FREE if nobody has a choice left."""
    chosen, most = FREE, -np.inf
    for user in range(len(need)):
        doubt = (1 - weight[user, rounded[user]]) * value[user, rounded[user]]
        if total(need[user]) > need[user, rounded[user]] and doubt > most:
            chosen, most = user, doubt
    return chosen


@kernel
def _rule_out(need: Ints, value: Floats, price: Floats, best_mw: float, keep: Ints) -> None:
    """Close each option that alone would lift the bound past the best allocation known."""
    room_mw = best_mw + total(price)
    for user in range(len(need)):
        room_mw -= value[user, least_at(value[user])] if total(need[user]) else 0.0
    for user in range(need.shape[0]):
        most_mw = value[user, least_at(value[user])] + room_mw
        for option in range(need.shape[1]):
            if option != keep[user] and value[user, option] > most_mw:
                need[user, option] = 0


@kernel
def _branches(power: Floats, need: Ints, user: int, option: int) -> list[Ints]:
    """The user without the option, if it has another, and the user held to it."""
    without, held = need.copy(), need.copy()
    for twin in range(len(need)):  # If a twin can take the option, so can the user in its place.
        if _same(need[twin], need[user]) and _same(power[twin].ravel(), power[user].ravel()):
            without[twin, option] = 0
    held[user] = 0
    held[user, option] = need[user, option]
    return [without, held] if total(without[user]) else [held]


@kernel
def _same(one: Floats | Ints, other: Floats | Ints) -> bool:
    index = 0
    while index < len(one) and one[index] == other[index]:
        index += 1
    return index == len(one)


@kernel
def _ceiling_mw(power: Floats, need: Ints) -> float:
    """More than any allocation can cost."""
    total_mw = 1e-300
    for user in range(need.shape[0]):
        for option in range(need.shape[1]):
            for power_mw in power[user, option]:
                total_mw += 2 * power_mw if need[user, option] and power_mw < np.inf else 0.0
    return total_mw


@lean_kernel
def _serves_all(owner: Ints, need: Ints) -> bool:
    for user in range(len(need)):
        wants = owns = False
        for count in need[user]:
            wants |= count > 0
        for holder in owner:
            owns |= holder == user
        if wants and not owns:
            return False
    return True


@kernel
def _copy_row(source: Ints, target: Ints, row: int) -> None:
    """`target[row] = source[row]` takes numba seconds to compile, for its error message."""
    for column in range(source.shape[1]):
        target[row, column] = source[row, column]
