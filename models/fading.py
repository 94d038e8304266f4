"""Frequency-selective, time-correlated Rayleigh fading, as a sum of scattered paths.

h(f, t) = Σ exp(j(φ + 2π f_D t cos θ − 2π f τ)) / √paths, with phases φ and angles θ uniform and
drawn for each link (Clarke's model), and delays τ that follow an exponential profile. So h has
the correlation J₀(2π f_D Δt) in time, and about 1 / (1 + j 2π Δf τ_rms) in frequency.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from .arrays import Floats, inline_kernel, lean_kernel

PATHS = 24
_LANES = 4  # numbers that a processor multiplies at once


class Delays(NamedTuple):
    """exp(−j 2π f τ) for sets of delays. Mirrored subchannels share their products."""

    to_centre: Floats  # [set, part, path] at the band's centre
    offsets: Floats  # [set, block, path, part, lane] at each subchannel above it, from there


def draw_paths(
    rng: np.random.Generator, links: int, doppler_hz: float, step_s: float
) -> tuple[Floats, Floats]:
    """Each [link, part, path]'s phasor, and the factor that turns it by one step of time."""
    phase, angle = rng.uniform(0, 2 * np.pi, (2, links, PATHS))
    turn = 2 * np.pi * doppler_hz * step_s * np.cos(angle)
    return _unit_phasors(phase) / np.sqrt(PATHS), _unit_phasors(turn)


def path_delays_s(delay_spread_s: float, sets: int = 1) -> Floats:
    """[set, path]. A set has one delay from each of PATHS equally likely ranges.

    If all links had the same set, its chance pattern would correlate distant subchannels in every
    link alike.
    """
    within = np.tile((np.arange(sets)[:, None] + 0.5) / sets, PATHS)
    within = np.random.default_rng(0).permuted(within, axis=0)
    return np.asarray(-delay_spread_s * np.log(1 - (np.arange(PATHS) + within) / PATHS))


def delay_phasors(
    subchannels: int, spacing_hz: float, delay_spread_s: float, sets: int = 1
) -> Delays:
    step = -2 * np.pi * spacing_hz * path_delays_s(delay_spread_s, sets)
    centre, blocks = (subchannels - 1) / 2, -(-subchannels // (2 * _LANES))
    above = np.arange(blocks * _LANES).reshape(blocks, 1, _LANES) + centre % 1
    offsets = _unit_phasors(step[:, None, :, None] * above)
    return Delays(_unit_phasors(step * centre), offsets)


def _unit_phasors(angle: Floats) -> Floats:
    """Real and imaginary parts lie apart, because only so do the kernels vectorise."""
    return np.stack([np.cos(angle), np.sin(angle)], axis=-2)


@inline_kernel
def advance(phasors: Floats, turns: Floats) -> None:
    for link in range(len(phasors)):
        for path in range(PATHS):
            real, imaginary = phasors[link, 0, path], phasors[link, 1, path]
            phasors[link, 0, path] = real * turns[link, 0, path] - imaginary * turns[link, 1, path]
            phasors[link, 1, path] = real * turns[link, 1, path] + imaginary * turns[link, 0, path]


@lean_kernel
def faded_gain(
    mean_gain: Floats, phasors: Floats, delays: Delays, gain: Floats, first_set: int = 0
) -> None:
    """Fill `gain[link, subchannel]` with mean_gain × |h|².

    The phasors are those at the band's centre. Links take the sets of delays in turn.
    """
    above, below = gain.shape[1] // 2, (gain.shape[1] - 1) // 2
    own_set = first_set % len(delays.offsets)
    for link in range(len(phasors)):
        for block in range(delays.offsets.shape[1]):
            power = _mirrored_powers(phasors[link], delays.offsets[own_set, block])
            for lane in range(_LANES):
                offset = block * _LANES + lane
                if offset <= below:
                    gain[link, above + offset] = mean_gain[link] * power[lane]
                    gain[link, below - offset] = mean_gain[link] * power[_LANES + lane]
        own_set = own_set + 1 if own_set + 1 < len(delays.offsets) else 0


def _mirrored_powers(phasors: Floats, offsets: Floats) -> Any:
    """|h|² at a block of offsets above the centre, and then at the same ones below it."""
    paths, turns = phasors[0] + 1j * phasors[1], offsets[:, 0] + 1j * offsets[:, 1]
    return np.abs(paths @ np.hstack([turns, turns.conj()])) ** 2


@overload(_mirrored_powers, jit_options={"forceinline": True, "_nrt": False})  # type: ignore[untyped-decorator]
def _in_a_kernel(phasors: Any, offsets: Any) -> Any:
    def powers(phasors: Any, offsets: Any) -> Any:
        return _in_vectors(phasors, offsets)

    return powers


@intrinsic  # type: ignore[untyped-decorator]
def _in_vectors(_: Any, phasors: Any, offsets: Any) -> Any:
    """numba would vectorise along the paths, and then spend most of its time adding up lanes."""

    def emit(context: Any, code: Any, signature: Any, given: Any) -> Any:
        vector, number = ir.VectorType(ir.DoubleType(), _LANES), ir.IntType(32)
        paths = context.make_array(phasors)(context, code, given[0]).data
        turns = context.make_array(offsets)(context, code, given[1]).data
        turns, fuse = code.bitcast(turns, vector.as_pointer()), ["contract"]

        def spread(at: int) -> Any:
            one = code.insert_element(
                vector(None), code.load(code.gep(paths, [number(at)])), number(0)
            )
            return code.shuffle_vector(one, one, ir.VectorType(number, _LANES)(None))

        def power(real: Any, imaginary: Any) -> list[Any]:
            total = code.fadd(code.fmul(real, real), code.fmul(imaginary, imaginary))
            return [code.extract_element(total, number(lane)) for lane in range(_LANES)]

        sums = [vector(None)] * 4
        for path in range(PATHS):  # (x + jy)(c ± js)
            x, y = spread(path), spread(PATHS + path)
            c, s = (code.load(code.gep(turns, [number(2 * path + n)]), align=8) for n in (0, 1))
            products = [code.fmul(*pair, flags=fuse) for pair in ((x, c), (y, s), (y, c), (x, s))]
            sums = [code.fadd(*pair, flags=fuse) for pair in zip(sums, products, strict=True)]
        xc, ys, yc, xs = sums
        above = power(code.fsub(xc, ys), code.fadd(yc, xs))
        below = power(code.fadd(xc, ys), code.fsub(yc, xs))
        return context.make_tuple(code, signature.return_type, above + below)

    assert phasors.layout == offsets.layout == "C"
    return types.UniTuple(types.float64, 2 * _LANES)(phasors, offsets), emit
