"""The cell outage model of Hasselbach, Klein and Gaspard (PIMRC 2009), Section III.

A user with attenuation a needs the bandwidth R / log2(1 + Γ / a), where the *power ratio* Γ is the
cell's power over its mean interference and noise. The cell is in outage when its users together
need more bandwidth than it has.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from ..channel.path_loss import log_distance_db
from ..support.arrays import Floats
from ..units import from_db, to_db

_STEP_DB = 0.02
_BANDWIDTH_STEPS = 2048
_DAMPING = 7.0


@dataclass(frozen=True)
class MacroCell:
    """Table I of the paper. Users are uniform over the disc, or Gaussian around `cluster_m`."""

    radius_m: float = 250.0
    height_difference_m: float = 30.5
    loss_at_1m_db: float = 34.5
    exponent: float = 3.5
    shadowing_db: float = 8.0
    rate_kbps: float = 100.0
    bandwidth_khz: float = 10_000 / 3
    cluster_m: tuple[float, float, float] | None = None  # x, y and the standard deviation

    def path_loss_db(self, ground_m: Floats) -> Floats:
        """Equation (3)."""
        distance_m = np.hypot(ground_m, self.height_difference_m)
        return log_distance_db(distance_m, self.loss_at_1m_db, self.exponent)

    def places(self, rings: int, spokes: int) -> tuple[Floats, Floats]:
        """Points on a polar grid, and the probability that a user stands at each."""
        radius_m = self.radius_m * (np.arange(rings) + 0.5) / rings
        points = np.outer(radius_m, np.exp(2j * np.pi * (np.arange(spokes) + 0.5) / spokes)).ravel()
        weight = np.abs(points)
        if self.cluster_m:
            x_m, y_m, spread_m = self.cluster_m
            squared = np.abs((points - complex(x_m, y_m)) / spread_m) ** 2
            weight = weight * np.exp((squared.min() - squared) / 2)
        return np.column_stack([points.real, points.imag]), weight / weight.sum()

    def mean_gain(self, others_m: Floats) -> Floats:
        """Equation (12), from sites at these offsets. As published, it leaves shadowing out."""
        points_m, weight = self.places(24, 36)
        ground_m = np.linalg.norm(points_m - others_m[:, None], axis=2)
        return np.asarray(from_db(-self.path_loss_db(ground_m)) @ weight)

    @cached_property
    def attenuation(self) -> tuple[Floats, Floats]:
        """Levels of path loss plus shadowing in dB, and the probability of each."""
        points_m, weight = self.places(4000, 72 if self.cluster_m else 1)
        loss_db = self.path_loss_db(np.hypot(*points_m.T))
        tail_db = 8 * self.shadowing_db + 2 * _STEP_DB
        edges_db = np.arange(loss_db.min() - tail_db, loss_db.max() + tail_db, _STEP_DB)
        mass = np.histogram(loss_db, edges_db, weights=weight)[0]
        if self.shadowing_db > _STEP_DB / 10:
            mass = gaussian_filter1d(
                mass, self.shadowing_db / _STEP_DB, mode="constant", truncate=8
            )
        return edges_db[1:] - _STEP_DB / 2, mass

    def user_khz(self, sinr_db: Floats) -> Floats:
        """Equation (5)."""
        return np.asarray(self.rate_kbps * np.log(2) / np.log1p(from_db(sinr_db)))

    def sinr_needed_db(self, user_khz: Floats) -> Floats:
        """Equation (5) the other way round."""
        nats: Floats = np.minimum(self.rate_kbps * np.log(2) / user_khz, 700)
        return to_db(np.expm1(nats))

    def overload(self, users: int, ratio_db: float) -> float:
        """(μ − B) / σ of the cell's bandwidth. Its normal CDF is the Gaussian model (10)."""
        level_db, mass = self.attenuation
        need_khz = self.user_khz(ratio_db - level_db)
        mean_khz = mass @ need_khz
        variance = users * (mass @ (need_khz - mean_khz) ** 2)
        return float((users * mean_khz - self.bandwidth_khz) / np.sqrt(variance + 1e-18))

    def gaussian_outage(self, users: int, ratio_db: float) -> float:
        return float(ndtr(self.overload(users, ratio_db)))

    def exact_outage(self, users: int, ratio_db: float) -> float:
        """The tail of the sum's true distribution, by FFT, to about 1e-10.

        Only sums up to the cell's bandwidth matter. Damping the distribution before the transform
        and undoing that after keeps larger sums from wrapping round onto them.
        """
        if not users:
            return 0.0
        level_db, mass = self.attenuation
        steps = _BANDWIDTH_STEPS * 2 ** min(max(users.bit_length() - 6, 0), 5)
        upper_khz = (np.arange(steps) + 0.5) * self.bandwidth_khz / (steps - 0.5)
        most_db = ratio_db - self.sinr_needed_db(upper_khz)
        cdf = np.interp(most_db, level_db + _STEP_DB / 2, mass.cumsum(), left=0.0)
        damping = np.exp(-_DAMPING * np.arange(steps) / steps)
        spectrum = np.fft.rfft(np.diff(cdf, prepend=0.0) * damping, 4 * steps)
        fits = (np.fft.irfft(spectrum**users)[:steps] / damping).sum()
        return float(np.clip(1 - fits, 0.0, 1.0))

    def draw_losses_db(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Monte Carlo: users' path loss, and their attenuation with shadowing."""
        ground_m = self.radius_m * np.sqrt(rng.random(0 if self.cluster_m else count))
        while self.cluster_m and len(ground_m) < count:
            more_m = np.hypot(*rng.normal(self.cluster_m[:2], self.cluster_m[2], (count, 2)).T)
            ground_m = np.append(ground_m, more_m[more_m <= self.radius_m])[:count]
        loss_db = self.path_loss_db(ground_m)
        return loss_db, loss_db + rng.normal(0, self.shadowing_db, count)

    def simulated_outages(
        self, rng: np.random.Generator, users: int, ratio_db: float, drops: int
    ) -> Floats:
        """Monte Carlo: 1 for each drop of users that does not fit, else 0."""
        attenuation_db = self.draw_losses_db(rng, users * drops)[1].reshape(drops, users)
        need_khz = self.user_khz(ratio_db - attenuation_db).sum(axis=1)
        return np.asarray(need_khz > self.bandwidth_khz, float)


def uniform_path_loss_pdf(cell: MacroCell, loss_db: Floats) -> Floats:
    """Equation (6), derived anew: r² is uniform, and r² + Δh² = exp(c (a − a₀))."""
    c = np.log(10) / (5 * cell.exponent)
    least_db, most_db = cell.path_loss_db(np.array([0, cell.radius_m]))
    density = c * np.exp(c * (loss_db - cell.loss_at_1m_db)) / cell.radius_m**2
    return np.where((least_db <= loss_db) & (loss_db <= most_db), density, 0.0)


def uniform_attenuation_pdf(cell: MacroCell, level_db: Floats) -> Floats:
    """Equation (7), derived anew: (6) convolved with the shadowing."""
    if not cell.shadowing_db:
        return uniform_path_loss_pdf(cell, level_db)
    c, sigma = np.log(10) / (5 * cell.exponent), cell.shadowing_db
    ends_db = cell.path_loss_db(np.array([0, cell.radius_m]))
    below, above = (ndtr((end_db - level_db) / sigma - c * sigma) for end_db in ends_db)
    growth = np.exp(c * (level_db - cell.loss_at_1m_db) + (c * sigma) ** 2 / 2)
    return np.asarray(c * growth * (above - below) / cell.radius_m**2)


def bandwidth_pdf(
    cell: MacroCell,
    attenuation_pdf: Callable[[MacroCell, Floats], Floats],
    ratio_db: float,
    user_khz: Floats,
) -> Floats:
    """Equation (8), derived anew: the attenuation's density times |da/dB|, in 1/kHz."""
    bits = cell.rate_kbps / user_khz
    slope = 10 * np.log10(2) * bits / user_khz / (1 - 2**-bits)
    return np.asarray(attenuation_pdf(cell, ratio_db - cell.sinr_needed_db(user_khz)) * slope)
