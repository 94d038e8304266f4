"""Frequency-selective, time-correlated Rayleigh fading, as a sum of scattered paths.

h(f, t) = Σ exp(j(φ + 2π f_D t cos θ − 2π f τ)) / √paths, with phases φ and angles θ uniform and
drawn for each link (Clarke's model), and delays τ that follow an exponential profile. So h has
the correlation J₀(2π f_D Δt) in time, and about 1 / (1 + j 2π Δf τ_rms) in frequency.

Time enters only as f_D t, the Doppler *cycles* so far. So h can be worked out for any time, without
stepping through those before. Angles are in turns.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.jit import inline_kernel, unsigned, vector_kernel
from .path_loss import LIGHT_M_PER_S

PATHS = 24
_f = np.float32  # A processor multiplies twice as many of these at once.


class Delays(NamedTuple):
    """What sets of delays do at evenly spaced samples of the band.

    Samples that mirror each other about the middle share their products, which halves the work.
    """

    to_middle: Floats  # [set, path] −f τ, from the first sample
    offsets: Floats  # [set, sample, (cos, sin), path] from there to each sample above


def doppler_hz(speed_mps: float, carrier_ghz: float) -> float:
    return speed_mps * carrier_ghz * 1e9 / LIGHT_M_PER_S


def path_delays_s(delay_spread_s: float, sets: int = 1) -> Floats:
    """[set, path]. A set has one delay from each of PATHS equally likely ranges.

    If all links had the same set, its chance pattern would correlate distant subchannels in every
    link alike.
    """
    within = np.tile((np.arange(sets)[:, None] + 0.5) / sets, PATHS)
    within = np.random.default_rng(0).permuted(within, axis=0)
    return np.asarray(-delay_spread_s * np.log(1 - (np.arange(PATHS) + within) / PATHS))


def make_delays(samples: int, spacing_hz: float, delay_spread_s: float, sets: int = 1) -> Delays:
    step, middle = -spacing_hz * path_delays_s(delay_spread_s, sets), (samples - 1) / 2
    angle = 2 * np.pi * step[:, None] * (np.arange(samples // 2, samples) - middle)[:, None]
    return Delays(step * middle, np.stack([np.cos(angle), np.sin(angle)], axis=2).astype(_f))


def delay_phasors(samples: int, spacing_hz: float, delay_spread_s: float, sets: int) -> Floats:
    """[set, sample, (cos, sin), path] of −2π f τ."""
    from_middle_hz = spacing_hz * (np.arange(samples) - (samples - 1) / 2)
    angle = -2 * np.pi * path_delays_s(delay_spread_s, sets)[:, None] * from_middle_hz[:, None]
    return np.stack([np.cos(angle), np.sin(angle)], axis=2).astype(_f)


def rice_amplitudes(steady: Floats) -> Floats:
    """[…, path] where the earliest path has that share of the power, if any."""
    power = np.repeat((1 - steady[..., None]) / (PATHS - 1), PATHS, axis=-1)
    power[..., 0] = steady
    return np.sqrt(np.where(steady[..., None] > 0, PATHS * power, 1.0))


def draw_paths(rng: np.random.Generator, links: int, delays: Delays, first_set: int = 0) -> Floats:
    """[link, (phase in the band's middle, cos θ), path]. Links take the sets of delays in turn."""
    phase, angle = rng.random((2, links, PATHS))
    phase += delays.to_middle.take(first_set + np.arange(links), axis=0, mode="wrap")
    return np.stack([phase % 1, np.cos(2 * np.pi * angle)], axis=1).astype(_f)


@vector_kernel("reassoc", "contract")
def fill_power(
    paths: Floats, cycles: float, offsets: Floats, phasors: Floats, power: Floats
) -> None:
    """Fill `power[sample]` with one link's |h|². `phasors[2, path]` is room to work in.

    A third row of `paths` holds their amplitudes, which else are 1.
    """
    count = unsigned(paths.shape[1])
    for path in range(count):
        phasors[0, path], phasors[1, path] = _phasor(paths[0, path] + paths[1, path] * cycles)
    if len(paths) > 2:
        for path in range(count):
            phasors[0, path] *= paths[2, path]
            phasors[1, path] *= paths[2, path]
    for n in range(len(offsets)):
        xc = ys = yc = xs = _f(0)
        for path in range(count):  # Σ (x + jy)(c ± js)
            x, y = phasors[0, path], phasors[1, path]
            c, s = offsets[n, 0, path], offsets[n, 1, path]
            xc, ys, yc, xs = xc + x * c, ys + y * s, yc + y * c, xs + x * s
        power[unsigned(len(power) // 2 + n)] = _power(xc - ys, yc + xs)
        power[unsigned(len(offsets) - 1 - n)] = _power(xc + ys, yc - xs)


@vector_kernel("reassoc", "contract")
def fill_doppler(cosines: Floats, cycles: float, phasors: Floats) -> None:
    """Fill `phasors[(cos, sin), path]` with the turn of each since the start."""
    for path in range(unsigned(len(cosines))):
        phasors[0, path], phasors[1, path] = _phasor(cosines[path] * cycles)


@inline_kernel
def _phasor(turns: float) -> tuple[np.float32, np.float32]:
    within = _f(turns - np.rint(turns))
    return _sine(_f(0.25) - abs(within)), _sine(within)


@inline_kernel
def _power(real: np.float32, imaginary: np.float32) -> np.float32:
    return (real * real + imaginary * imaginary) * _f(1 / PATHS)


@inline_kernel
def _sine(turns: np.float32) -> np.float32:
    """Within ± half a turn, to 4e-6. Unlike the library's, this vectorises."""
    x = _f(np.copysign(_f(0.25) - abs(abs(turns) - _f(0.25)), turns)) * _f(2 * np.pi)
    series = _f(1)
    for n in (72, 42, 20, 6):  # Taylor's, from within
        series = _f(1) - series * (x * x * _f(1 / n))
    return x * series
