"""Log-normal shadowing as a function of place: one random field for each site."""

import math

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.jit import kernel, vector_kernel

_WAVES = 128


class Shadowing:
    """Fields σ(√ρ·common + √(1 − ρ)·own), whose correlation falls as exp(−distance / d).

    A field is a sum of plane waves with Gaussian amplitudes, so its values are exactly Gaussian,
    and it needs no map in memory however large the area is. In two dimensions the exponential
    correlation has the radial spectrum F(k) = 1 − 1 / √(1 + (kd)²), from which the waves are drawn.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        sites: int,
        sigma_db: float,
        decorrelation_m: float,
        site_correlation: float = 0.0,
    ) -> None:
        tail = 1 - (np.arange(_WAVES) + rng.random(_WAVES)) / _WAVES  # one in each stratum of F
        radians_per_m = np.sqrt(tail**-2 - 1) / decorrelation_m
        heading = rng.uniform(0, 2 * np.pi, _WAVES)
        self._waves = radians_per_m * np.array([np.cos(heading), np.sin(heading)])
        common, own = rng.normal(size=2 * _WAVES), rng.normal(size=(sites, 2 * _WAVES))
        mixed = np.sqrt(site_correlation) * common + np.sqrt(1 - site_correlation) * own
        self._amplitude_db = sigma_db * mixed / np.sqrt(_WAVES)
        self._common_db = sigma_db * np.sqrt(site_correlation / _WAVES) * common[None]

    def loss_db(self, points_m: Floats, sites: Ints | None = None) -> Floats:
        """[point, site] for those sites, or else for all."""
        sites = np.arange(len(self._amplitude_db)) if sites is None else sites
        points_m = np.ascontiguousarray(points_m, float)
        return _sum_waves(points_m, self._waves, self._amplitude_db, sites)

    def common_db(self, points_m: Floats) -> Floats:
        """[point, 1] the part that all sites share."""
        points_m = np.ascontiguousarray(points_m, float)
        return _sum_waves(points_m, self._waves, self._common_db, np.arange(1))


def mean_gain_db(sigma_db: Floats | float) -> Floats | float:
    """By how much a log-normal gain's mean lies above its median."""
    return sigma_db**2 * math.log(10) / 20


@kernel
def _sum_waves(points_m: Floats, waves: Floats, amplitude_db: Floats, sites: Ints) -> Floats:
    loss_db, at = np.empty((len(points_m), len(sites))), np.empty((16, 2 * _WAVES))
    for start in range(0, len(points_m), len(at)):  # A few at a time stay in the fastest cache.
        count = min(len(at), len(points_m) - start)
        for row in range(count):
            for wave in range(_WAVES):
                phase = points_m[start + row, 0] * waves[0, wave]
                phase += points_m[start + row, 1] * waves[1, wave]
                at[row, wave], at[row, _WAVES + wave] = math.cos(phase), math.sin(phase)
        for site in range(len(sites)):
            amplitudes_db = amplitude_db[sites[site]]
            for row in range(count):
                loss_db[start + row, site] = _dot(at[row], amplitudes_db)
    return loss_db


@vector_kernel("reassoc")
def _dot(one: Floats, other: Floats) -> float:
    """Unlike BLAS's, its rounding never depends on the number of threads."""
    total = 0.0
    for n in range(len(one)):
        total += one[n] * other[n]
    return total
