"""Power methods for the sum rate, once cells and channels are allocated.

`cross[source, cell, channel]` is the gain from `source` to the user that `cell` serves on that
channel, times the power limit and over the noise. It is 0 where nobody is served. Powers are
`[cell, channel]` shares of the limit, and rates are in nats.
"""

import math

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.jit import kernel, lean_kernel

_TOLERANCE = 1e-8
_MAX_SWEEPS = 300
_KEPT_OF_A_SUM = 1e-6  # A difference that leaves less of one has too few digits.


@kernel
def floors(cross: Floats, power: Floats) -> Floats:
    """[cell, channel] noise and interference, (1)."""
    floor = np.ones(power.shape)
    for source in range(len(power)):
        _add_interference(cross, source, power[source], floor)
    return floor


@lean_kernel
def _add_interference(cross: Floats, source: int, power: Floats, floor: Floats) -> bool:
    """Of one cell's `power[channel]`, or of a change in it. False if rounding may spoil a sum."""
    spoilt = 0
    for cell in range(len(floor)):
        for k in range(len(power) * (cell != source)):
            more = cross[source, cell, k] * power[k]
            floor[cell, k] += more
            spoilt += floor[cell, k] < -_KEPT_OF_A_SUM * more
    return not spoilt


@kernel
def sum_rate(cross: Floats, power: Floats) -> float:
    """Equations (2) to (4)."""
    return _sum_rate(cross, power, floors(cross, power))


@lean_kernel
def _sum_rate(cross: Floats, power: Floats, floor: Floats) -> float:
    total = 0.0
    for cell in range(power.shape[0]):
        for k in range(power.shape[1]):
            if power[cell, k] > 0:
                total += math.log1p(cross[cell, cell, k] * power[cell, k] / floor[cell, k])
    return total


@lean_kernel
def fill_harm(cross: Floats, power: Floats, floor: Floats, cell: int, harm: Floats) -> None:
    """Minus the gradient of the other cells' rates in this cell's power on each channel."""
    harm[:] = 0.0
    for other in range(len(power)):
        for k in range(len(harm) * (other != cell)):
            rest, signal = floor[other, k], cross[other, other, k] * power[other, k]
            harm[k] += cross[cell, other, k] * signal / (rest * (rest + signal))


@kernel
def even_power(cross: Floats) -> Floats:
    """PaE."""
    power = np.zeros((len(cross), cross.shape[2]))
    for cell in range(len(power)):
        used = 0
        for gain in cross[cell, cell]:
            used += gain > 0
        for k in range(power.shape[1]):
            power[cell, k] = 1 / used if cross[cell, cell, k] > 0 else 0.0
    return power


@kernel
def optimise_power(cross: Floats, power: Floats) -> None:
    """PaO: climb from `power` to a stationary point, by the analytic gradient.

    The other cells' rates are convex in one cell's powers, so their tangent lies below them.
    Maximising the cell's own rate plus that tangent is water-filling with a tax on each channel,
    and it never lowers the sum.
    """
    channels, floor = power.shape[1], floors(cross, power)
    tax, depth, change = np.empty(channels), np.empty(channels), np.empty(channels)
    rate = _sum_rate(cross, power, floor)
    for _ in range(_MAX_SWEEPS):
        for cell in range(len(power)):
            fill_harm(cross, power, floor, cell, tax)
            for k in range(channels):
                depth[k], change[k] = floor[cell, k] / cross[cell, cell, k], -power[cell, k]
            water_fill(tax, depth, power[cell])
            for k in range(channels):
                change[k] += power[cell, k]
            if not _add_interference(cross, cell, change, floor):
                floor = floors(cross, power)
        floor = floors(cross, power)
        before, rate = rate, _sum_rate(cross, power, floor)
        if rate - before <= _TOLERANCE * rate:
            return


@lean_kernel
def water_fill(tax: Floats, depth: Floats, power: Floats) -> None:
    """power = max(0, 1 / (λ + tax) − depth), at the least λ ≥ 0 that keeps its sum within 1."""
    price = 0.0
    for k in range(len(power)):
        price = max(price, 1 / (1 + depth[k]) - tax[k])  # Any less, and this channel alone is over.
    for _ in range(100):  # The sum is convex in λ, so Newton's steps rise to the root.
        total = slope = 0.0
        for k in range(len(power)):
            level = 1 / (price + tax[k]) if depth[k] < np.inf else 0.0
            power[k] = max(level - depth[k], 0.0)
            total, slope = total + power[k], slope + level**2 * (power[k] > 0)
        if total <= 1 + 1e-9:
            break
        price += (total - 1) / slope
    for k in range(len(power)):
        power[k] /= max(total, 1.0)


@kernel
def wmmse(cross: Floats, power: Floats) -> None:
    """The weighted MMSE method of Shi, Razaviyayn, Luo and He (2011), for scalar channels."""
    cells, channels = power.shape
    pull, cost = np.empty(power.shape), np.empty(power.shape)
    rate = sum_rate(cross, power)
    for _ in range(_MAX_SWEEPS):
        cost[:], all_floors = 0.0, floors(cross, power)
        for cell in range(cells):
            for k in range(channels):
                floor, signal = all_floors[cell, k], cross[cell, cell, k] * power[cell, k]
                receiver, weight = math.sqrt(signal) / (floor + signal), 1 + signal / floor
                pull[cell, k] = weight * receiver * math.sqrt(cross[cell, cell, k])
                for source in range(cells):
                    cost[source, k] += weight * receiver**2 * cross[source, cell, k]
        for cell in range(cells):
            _amplitudes_within_limit(pull[cell], cost[cell], power[cell])
        before, rate = rate, sum_rate(cross, power)
        if rate - before <= _TOLERANCE * rate:
            return


@lean_kernel
def _amplitudes_within_limit(pull: Floats, cost: Floats, power: Floats) -> None:
    """power = (pull / (cost + μ))², at the least μ ≥ 0 that keeps its sum within 1."""
    price = 0.0
    for k in range(len(power)):
        price = max(price, pull[k] - cost[k])
    for _ in range(100):
        total = slope = 0.0
        for k in range(len(power)):
            power[k] = (pull[k] / (cost[k] + price)) ** 2 if pull[k] > 1e-100 else 0.0
            total += power[k]
            slope += 2 * power[k] / (cost[k] + price) if power[k] else 0.0
        if total <= 1 + 1e-9:
            break
        price += (total - 1) / slope
    for k in range(len(power)):
        power[k] /= max(total, 1.0)
