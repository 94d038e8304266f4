"""The steps of Fallgren, Fodor and Forsgren, Section 4, under their published names.

`gain[cell, user, channel]` is times the power limit and over the noise. A link allocation `link`
gives each user's cell or NOBODY, and a channel allocation `served[cell, channel]` a user or NOBODY.
"""

import numpy as np

from ....models.support.arrays import Bools, Floats, Ints
from ....models.support.jit import kernel, lean_kernel
from .power import even_power, optimise_power, sum_rate, wmmse

NOBODY = -1
PAE, PAO, WMMSE = range(3)

Found = tuple[float, Ints, Floats]
"""A sum rate, the channel allocation and the powers."""


def lag(mean_gain: Floats, channels: int, link: Ints, barred: Bools) -> Ints:
    """LaG, Algorithm 1, for the users that `link` leaves at NOBODY."""
    link = link.copy()
    room = channels - np.bincount(link[link != NOBODY], minlength=len(mean_gain))
    strongest_first = np.argsort(-mean_gain, axis=None, kind="stable")
    for cell, user in zip(*np.unravel_index(strongest_first, mean_gain.shape), strict=True):
        if link[user] == NOBODY and room[cell] and not barred[cell, user]:
            link[user] = cell
            room[cell] -= 1
    return link


@lean_kernel
def sinr_per_power(gain: Floats, power: Floats, cell: int, user: int, k: int) -> float:
    floor = 1.0
    for source in range(len(power)):
        if source != cell:
            floor += gain[source, user, k] * power[source, k]
    return float(gain[cell, user, k] / floor)


@kernel
def cag(gain: Floats, link: Ints, power: Floats) -> Ints:
    """CaG: each channel goes to the user that gains most by it. Without power, nobody does."""
    served = np.full(power.shape, NOBODY)
    best = np.zeros(power.shape)
    for user, cell in enumerate(link):
        if cell == NOBODY:
            continue
        for k in range(power.shape[1]):
            sinr = power[cell, k] * sinr_per_power(gain, power, cell, user, k)
            if sinr > best[cell, k]:
                served[cell, k], best[cell, k] = user, sinr
    return served


@kernel
def cross_gains(gain: Floats, served: Ints) -> Floats:
    cells, channels = served.shape
    cross = np.zeros((cells, cells, channels))
    for source in range(cells):
        for cell in range(cells):
            for k in range(channels):
                if served[cell, k] != NOBODY:
                    cross[source, cell, k] = gain[source, served[cell, k], k]
    return cross


@kernel
def tau(gain: Floats, link: Ints, power: Floats, method: int, solved: dict[int, Floats]) -> Found:
    """TaU: channels and powers in turn, until the sum rate stops rising.

    The power method's answer depends on the channel allocation alone, so `solved` remembers it.
    """
    best: Found = 0.0, np.full(power.shape, NOBODY), np.zeros(power.shape)
    while True:
        served = cag(gain, link, power)
        cross, key = cross_gains(gain, served), _fingerprint(served)
        power = solved[key] if key in solved else even_power(cross)
        if method != PAE and key not in solved:
            if method == PAO:
                optimise_power(cross, power)
            else:
                wmmse(cross, power)
            solved[key] = power
        rate = sum_rate(cross, power)
        if rate <= best[0]:
            return best
        best = rate, served, power


@kernel
def _fingerprint(served: Ints) -> int:
    """The allocation as the digits of a number, modulo 2⁶⁴."""
    key = 1
    for user in served.ravel():
        key = key * 6364136223846793005 + int(user)
    return key


@kernel
def search_links(gain: Floats, links: Ints, subsets: int, method: int) -> Found:
    """TaU from each link allocation. With `subsets` > 1, from every start of LPgA's grid too."""
    cells, _, channels = gain.shape
    best: Found = 0.0, np.full((cells, channels), NOBODY), np.zeros((cells, channels))
    solved = {0: best[2]}
    for link in links:
        for start in range(subsets**cells):
            found = tau(gain, link, _grid_power(link, start, cells, channels), method, solved)
            if found[0] > best[0]:
                best = found
    return best


@kernel
def _grid_power(link: Ints, start: int, cells: int, channels: int) -> Floats:
    """Each cell's power spread over a subset of channels. The bits of `start` switch them off."""
    power = np.zeros((cells, channels))
    for cell in range(cells):
        used = 0
        for k in range(channels):
            power[cell, k] = 1 - (start & 1)
            used, start = used + 1 - (start & 1), start >> 1
        serving = False
        for own in link:
            serving |= own == cell
        for k in range(channels):
            power[cell, k] *= serving / max(used, 1)
    return power


@kernel
def next_links(link: Ints, cells: int, channels: int, most: int) -> Ints:
    """LaA: up to `most` further feasible link allocations, in order. Start from all NOBODY."""
    found = np.empty((most, len(link)), np.int64)
    load = np.zeros(cells + 1, np.int64)  # The last entry takes the count of NOBODY.
    for cell in link:
        load[cell] += 1
    count, user = 0, 0 if link[0] == NOBODY else len(link) - 1
    while user >= 0 and count < most:
        load[link[user]] -= 1
        link[user] += 1
        while link[user] < cells and load[link[user]] == channels:
            link[user] += 1
        if link[user] == cells:
            link[user], user = NOBODY, user - 1
            continue
        load[link[user]] += 1
        if user < len(link) - 1:
            user += 1
            continue
        for each in range(len(link)):
            found[count, each] = link[each]
        count += 1
    return found[:count]
