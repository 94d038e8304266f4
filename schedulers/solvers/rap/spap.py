"""SPAP: give each user a fixed number of subchannels at the least total cost.

Section VI of López-Pérez et al. (2014) solves this as a minimum-cost flow. Every edge to a
subchannel has capacity one, so it is an assignment problem, and shortest augmenting paths
(Jonker and Volgenant) solve it exactly in O(K³).
"""

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.jit import inline_kernel, kernel, lean_kernel, unsigned
from ....models.support.reductions import least_at, total

FREE = -1


@kernel
def assign(cost: Floats, need: Ints) -> Ints:
    """The user that owns each subchannel, or FREE.

    `cost[user, subchannel]` is infinite where the pair is forbidden. If not all users fit, the
    costliest are shed: users enter cheapest first, and each stays if it fits with those before.
    """
    return assign_with_prices(cost, need)[0]


@kernel
def assign_with_prices(cost: Floats, need: Ints) -> tuple[Ints, Floats]:
    """Also the subchannels' prices, which prove the assignment best."""
    users, subchannels = cost.shape
    owner = np.full(subchannels, FREE)
    price = np.zeros(subchannels)
    alone = np.empty(users)
    chosen = np.empty(subchannels, np.int64)
    distance, previous = np.empty(subchannels), np.empty(subchannels, np.int64)
    for user in range(users):
        alone[user] = cheapest(cost[user], price, need[user], chosen)
    for _ in range(users):
        user = least_at(alone)
        if alone[user] == np.inf:
            break
        alone[user] = np.inf
        if need[user] == 1:
            _augment(cost, user, owner, price, distance, previous, chosen)
            continue
        owner_before, price_before = owner.copy(), price.copy()
        for _ in range(need[user]):
            if not _augment(cost, user, owner, price, distance, previous, chosen):
                owner, price = owner_before, price_before
                break
    return owner, price


@kernel
def lower_bound(cost: Floats, need: Ints, price: Floats) -> float:
    """Of any assignment that serves all users. It holds at any prices that are not negative."""
    bound, chosen = -total(price), np.empty(len(price), np.int64)
    for user in range(len(need)):
        bound += cheapest(cost[user], price, need[user], chosen)
    return float(bound)


@inline_kernel
def cheapest(cost: Floats, price: Floats, count: int, chosen: Ints) -> float:
    """Put the `count` subchannels of least cost + price first in `chosen`, and give their sum."""
    if not 0 < count <= len(cost):
        return np.inf
    if count == 1:
        least, chosen[0] = np.inf, 0
        for k in range(len(cost)):
            if cost[k] + price[k] < least:
                least, chosen[0] = cost[k] + price[k], k
        return least
    for k in range(len(cost)):
        place = min(k, count)
        while place and cost[k] + price[k] < cost[chosen[place - 1]] + price[chosen[place - 1]]:
            if place < count:
                chosen[place] = chosen[place - 1]
            place -= 1
        if place < count:
            chosen[place] = k
    found = 0.0
    for place in range(count):
        found += cost[chosen[place]] + price[chosen[place]]
    return found


@lean_kernel
def assignment_cost(cost: Floats, owner: Ints) -> float:
    found = 0.0
    for k in range(len(owner)):
        if owner[k] != FREE:
            found += cost[owner[k], k]
    return found


@inline_kernel
def _augment(
    cost: Floats,
    user: int,
    owner: Ints,
    price: Floats,
    distance: Floats,
    previous: Ints,
    done: Ints,
) -> bool:
    """Give the user one more subchannel, by the cheapest chain of moves (Dijkstra's search)."""
    subchannels = len(owner)
    for k in range(subchannels):
        distance[k], previous[k], done[k] = cost[user, k] + price[k], FREE, False
    while True:
        end, shortest = FREE, np.inf
        for k in range(subchannels):
            nearer = (distance[k] < shortest) & (done[k] == 0)  # Branches here would be guesswork.
            end, shortest = k if nearer else end, distance[k] if nearer else shortest
        if end == FREE:
            return False
        if owner[end] == FREE:
            break
        done[end] = True
        mover = unsigned(owner[end])
        leaving = shortest - cost[mover, end] - price[end]
        for k in range(subchannels):
            through = leaving + cost[mover, k] + price[k]
            nearer = (through < distance[k]) & (done[k] == 0)
            distance[k] = through if nearer else distance[k]
            previous[k] = end if nearer else previous[k]
    for k in range(subchannels):
        price[k] += shortest - distance[k] if done[k] else 0.0
    while previous[end] != FREE:
        owner[end] = owner[previous[end]]
        end = previous[end]
    owner[end] = user
    return True
