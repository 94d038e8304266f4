"""Frequency-selective, time-correlated Rayleigh fading, as a sum of scattered paths.

h(f, t) = Σ exp(j(φ + 2π f_D t cos θ − 2π f τ)) / √paths, with phases φ and angles θ uniform and
drawn for each link (Clarke's model), and delays τ that follow an exponential profile. So h has
the correlation J₀(2π f_D Δt) in time, and about 1 / (1 + j 2π Δf τ_rms) in frequency.
"""

import numpy as np

from .arrays import Floats, inline_kernel, summing_kernel

PATHS = 24


def draw_paths(
    rng: np.random.Generator, links: int, doppler_hz: float, step_s: float
) -> tuple[Floats, Floats]:
    """Each [link, part, path]'s phasor, and the factor that turns it by one step of time."""
    phase, angle = rng.uniform(0, 2 * np.pi, (2, links, PATHS))
    turn = 2 * np.pi * doppler_hz * step_s * np.cos(angle)
    return _unit_phasors(phase) / np.sqrt(PATHS), _unit_phasors(turn)


def delay_phasors(
    subchannels: int, spacing_hz: float, delay_spread_s: float, sets: int = 1
) -> Floats:
    """exp(−j 2π f τ), as [set, subchannel, part, path].

    A set has one delay from each of PATHS equally likely ranges. If all links had the same one,
    its chance pattern would correlate distant subchannels in every link alike.
    """
    within = np.tile((np.arange(sets)[:, None] + 0.5) / sets, PATHS)
    within = np.random.default_rng(0).permuted(within, axis=0)
    delays_s = -delay_spread_s * np.log(1 - (np.arange(PATHS) + within) / PATHS)
    angles = (-2 * np.pi * spacing_hz * np.outer(range(subchannels), own_s) for own_s in delays_s)
    return np.array(list(map(_unit_phasors, angles)))


def _unit_phasors(angle: Floats) -> Floats:
    """Real and imaginary parts lie apart, because only so do the kernels vectorise."""
    return np.stack([np.cos(angle), np.sin(angle)], axis=1)


@inline_kernel
def advance(phasors: Floats, turns: Floats) -> None:
    for link in range(len(phasors)):
        for path in range(PATHS):
            real, imaginary = phasors[link, 0, path], phasors[link, 1, path]
            phasors[link, 0, path] = real * turns[link, 0, path] - imaginary * turns[link, 1, path]
            phasors[link, 1, path] = real * turns[link, 1, path] + imaginary * turns[link, 0, path]


@summing_kernel
def faded_gain(
    mean_gain: Floats, phasors: Floats, delay_sets: Floats, gain: Floats, first_set: int = 0
) -> None:
    """Fill `gain[link, subchannel]` with mean_gain × |h|². Links take the delay sets in turn."""
    for link in range(len(phasors)):
        delays = delay_sets[(first_set + link) % len(delay_sets)]
        for k in range(gain.shape[1]):
            real = imaginary = 0.0
            for path in range(PATHS):
                a, b = phasors[link, 0, path], phasors[link, 1, path]
                real += a * delays[k, 0, path] - b * delays[k, 1, path]
                imaginary += a * delays[k, 1, path] + b * delays[k, 0, path]
            gain[link, k] = mean_gain[link] * (real**2 + imaginary**2)
