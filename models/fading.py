"""Frequency-selective, time-correlated Rayleigh fading, as a sum of scattered paths.

h(f, t) = Σ exp(j(φ + 2π f_D t cos θ − 2π f τ)) / √paths, with phases φ and angles θ uniform and
drawn for each link (Clarke's model), and delays τ that follow an exponential profile. So h has
the correlation J₀(2π f_D Δt) in time, and about 1 / (1 + j 2π Δf τ_rms) in frequency.
"""

import numpy as np

from .arrays import Complexes, Floats, lean_kernel

PATHS = 24


def draw_paths(
    rng: np.random.Generator, links: int, doppler_hz: float, step_s: float
) -> tuple[Complexes, Complexes]:
    """Each [link, path]'s phasor, and the factor that turns it by one step of time."""
    phase, angle = rng.uniform(0, 2 * np.pi, (2, links, PATHS))
    turn = 2 * np.pi * doppler_hz * step_s * np.cos(angle)
    return np.exp(1j * phase) / np.sqrt(PATHS), np.exp(1j * turn)


def delay_phasors(subchannels: int, spacing_hz: float, delay_spread_s: float) -> Complexes:
    """exp(−j 2π f τ), as [subchannel, path]."""
    delay_s = -delay_spread_s * np.log(1 - (np.arange(PATHS) + 0.5) / PATHS)
    return np.asarray(np.exp(-2j * np.pi * spacing_hz * np.outer(range(subchannels), delay_s)))


@lean_kernel
def faded_gain(mean_gain: Floats, phasors: Complexes, delays: Complexes, gain: Floats) -> None:
    """Fill `gain[link, subchannel]` with mean_gain × |h|²."""
    for link in range(gain.shape[0]):
        for k in range(gain.shape[1]):
            h = 0j
            for path in range(PATHS):
                h += phasors[link, path] * delays[k, path]
            gain[link, k] = mean_gain[link] * (h.real**2 + h.imag**2)
