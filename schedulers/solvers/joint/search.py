"""Our own method for joint allocation, and an upper bound. Arrays are as in `steps`.

A user need not get a channel, so the link allocation is no choice of its own: any channel
allocation that keeps each user in one cell can be completed to one. That leaves a search over
powers, whose local optima differ mostly in which channels of which cells are on.
"""

import itertools
import math

import numpy as np

from ....models.support.arrays import Bools, Floats, Ints
from ....models.support.jit import kernel
from .power import optimise_power, sum_rate, water_fill
from .steps import NOBODY, Found, cross_gains

_BOX_EDGES = np.append(0.0, np.geomspace(1e-5, 1, 48))


@kernel
def improve(gain: Floats, barred: Bools, start: Found, draws: Floats) -> Found:
    """Iterated local search: for each row of draws, switch some channels and climb again."""
    best = current = start
    for trial in range(len(draws)):
        power = _kicked(current[2], draws[trial]) if trial else start[2].copy()
        found = _climb(gain, barred, power)
        if found[0] > current[0] * (1 - 0.3 * draws[trial, 0] ** 4 / len(gain) ** 2):
            current = found  # Now and then a little downhill, to leave a local optimum.
        if found[0] > best[0]:
            best = found
    return best


@kernel
def _kicked(power: Floats, draws: Floats) -> Floats:
    """Switch a few (cell, channel) pairs off if they are on, and on if they are off."""
    kicked, (cells, channels) = power.copy(), power.shape
    for draw in draws[2 : 3 + int(draws[1] * (len(draws) - 2))]:
        cell, k = divmod(int(draw * cells * channels), channels)
        kicked[cell, k] = 0.0 if kicked[cell, k] > 0.1 / channels else 1 / channels
        total = kicked[cell].sum()
        for other in range(channels):
            kicked[cell, other] /= max(total, 1.0)
    return kicked


@kernel
def _climb(gain: Floats, barred: Bools, power: Floats) -> Found:
    best: Found = 0.0, np.full(power.shape, NOBODY), np.zeros(power.shape)
    while True:
        served = _choose_users(gain, barred, power)
        cross = cross_gains(gain, served)
        optimise_power(cross, power)
        rate = sum_rate(cross, power)
        if rate <= best[0] * (1 + 1e-6):
            return best
        best = rate, served, power.copy()


@kernel
def _choose_users(gain: Floats, barred: Bools, power: Floats) -> Ints:
    """Each channel's best user. One that several cells want goes where it is hardest to replace."""
    cells, users, channels = gain.shape
    heard = np.ones((users, channels))
    for cell in range(cells):
        for user in range(users):
            for k in range(channels):
                heard[user, k] += gain[cell, user, k] * power[cell, k]
    barred, served = barred.copy(), np.full(power.shape, NOBODY)
    worth, stale = np.zeros((cells, users)), np.ones(cells, np.bool_)
    while stale.any():
        for cell in range(cells):
            if stale[cell]:
                _pick(gain[cell], power[cell], heard, barred[cell], served[cell], worth[cell])
            stale[cell] = False
        for cell in range(cells):
            for user in served[cell]:
                if user != NOBODY and worth[:, user].argmax() != cell:
                    barred[cell, user] = stale[cell] = True
    return served


@kernel
def _pick(
    gain: Floats, power: Floats, heard: Floats, barred: Bools, served: Ints, worth: Floats
) -> None:
    """One cell's choice of users, and what it would lose without each."""
    worth[:] = 0.0
    for k in range(len(power)):
        served[k], first, second = NOBODY, 0.0, 0.0
        for user in range(len(barred)):
            per_power = gain[user, k] / max(heard[user, k] - gain[user, k] * power[k], 1.0)
            if per_power > second and not barred[user]:
                served[k] = user if per_power > first else served[k]
                first, second = max(first, per_power), min(first, per_power)
        if served[k] != NOBODY:
            worth[served[k]] += 1e-12 + math.log((1 + first * power[k]) / (1 + second * power[k]))


def upper_bound(gain: Floats) -> float:
    """A sum rate that no allocation exceeds. It is tight only up to three cells."""
    best_gain = np.maximum(gain.max(axis=1), 1e-300)
    power = np.empty_like(best_gain)
    for cell, own in enumerate(best_gain):
        water_fill(np.zeros(len(own)), 1 / own, power[cell])
    without_interference = float(np.log1p(best_gain * power).sum())
    if not 1 < len(gain) <= 3 or gain[0].size > 400:
        return without_interference
    return min(without_interference, _dual_bound(gain))


def _dual_bound(gain: Floats) -> float:
    """Price the cells' budgets, and the channels fall apart. Each is then bounded box by box.

    Within a box of powers, signals are at most its upper corner's, and interference and the
    power paid for at least its lower corner's.
    """
    boxes = np.array(list(itertools.product(range(len(_BOX_EDGES) - 1), repeat=len(gain))))
    low, high = _BOX_EDGES[boxes], _BOX_EDGES[boxes + 1]
    rate = np.zeros((gain.shape[2], len(boxes)))
    for cell, k in itertools.product(range(len(gain)), range(gain.shape[2])):
        floor = 1 + np.delete(low, cell, 1) @ np.delete(gain[:, :, k], cell, 0)
        rate[k] += np.log1p(high[:, cell] * (gain[cell, :, k] / floor).max(axis=1))
    price, bound = np.full(len(gain), gain.shape[2] / 2), np.inf
    for step in range(1, 41):
        profit = rate - low @ price
        bound = min(bound, profit.max(axis=1).sum() + price.sum())
        price *= np.exp(np.clip(low[profit.argmax(axis=1)].sum(axis=0) - 1, -1, 1) / step**0.7)
    return float(bound)
