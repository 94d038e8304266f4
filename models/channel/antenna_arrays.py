"""The channel between a cell's ports and a user's antennas, as a sum of the paths of `fading`.

    H[antenna, port](f, t) = Σ weight[antenna, port, path] exp(j 2π (f_D t cos θ − f τ))

A path's weight holds its direction at both ends, and its four phases between the polarisations
(TR 38.901, equation 7.5-22). The mean of |H|² is 1 between any port and any antenna. Ports are
numbered by row, column and polarisation, and antennas by place and polarisation.
"""

import cmath
import math

import numpy as np

from ..support.arrays import Complexes, Floats, Records
from ..support.hashing import GOLDEN, STRIDE, uniform
from ..support.jit import inline_kernel, kernel, unsigned, vector_kernel
from .fading import PATHS
from .spreads import scattered_azimuths

_f = np.float32
PANEL = np.dtype(
    [
        ("rows", np.int64),
        ("columns", np.int64),
        ("polarisations", np.int64),
        ("row_spacing", float),  # in wavelengths
        ("flat", np.bool_),  # Its rows run from south to north, and not upwards.
        ("column_spacing", float),
        ("user_polarisations", np.int64),  # of the antennas that it faces
    ],
    align=True,
)


@kernel
def draw_weights(
    links: Records, panels: Records, keys: Records, weights: Floats, doppler: Floats
) -> None:
    """For each DEPARTURE, with its PANEL and its random key.

    Fills `weights[link, antenna, port, (real, imaginary), path]`, with 0 for ports that the panel
    lacks, and `doppler[link, path]` with cos θ. With one key, they change smoothly with the place.
    """
    for n in range(len(links)):
        draws = np.empty((12, PATHS))
        for index in range(draws.size):
            draws.flat[index] = uniform(keys[n] + np.uint64(index) * STRIDE)
        turns = _directions(links[n], panels[n], draws[0], draws[1])
        _shuffle(turns[1 if links[n]["steady"] else 0 :], draws[2])  # against the delays
        arrival = 2 * np.pi * (draws[9] - draws[10, 0])  # its azimuth, from the user's bearing
        rotation = _rotations(links[n], arrival, draws[11])
        coupling = _couplings(links[n], panels[n], rotation, draws[3:9])
        weights[n] = 0.0
        for path in range(PATHS):
            doppler[n, path] = math.cos(2 * math.pi * draws[9, path])
            between = math.cos(arrival[path]) / 2
            _fill_path(panels[n], turns[path], between, coupling[:, :, path], weights[n], path)


@kernel
def _directions(link: np.void, panel: np.void, across: Floats, up: Floats) -> Floats:
    """[path, 2] each one's phase in turns from column to column, and from row to row.

    The scattered paths have equal powers, so each lies in a range of azimuths with that power.
    Their elevations are Laplacian. `across` and `up` are uniform.
    """
    steady = 1 if link["steady"] else 0
    turns, shares, azimuth_deg = np.empty((PATHS, 2)), np.empty(PATHS - steady), np.empty(PATHS)
    for path in range(len(shares)):
        shares[path] = (path + across[path]) / len(shares)
    azimuth_deg[0] = link["azimuth_deg"]
    scattered_azimuths(link, shares, azimuth_deg[steady:])
    for path in range(PATHS):
        spread_deg = _laplace(link, link["zenith_spread_deg"], up[path])
        offset_deg = (link["zenith_offset_deg"] + spread_deg) * (path >= steady)
        below, azimuth = (
            math.radians(link["below_deg"] + offset_deg),
            math.radians(azimuth_deg[path]),
        )
        along = math.cos(below) * math.cos(azimuth) if panel["flat"] else math.sin(below)
        turns[path, 0] = math.cos(below) * math.sin(azimuth) * panel["column_spacing"]
        turns[path, 1] = along * panel["row_spacing"]
    return turns


@inline_kernel
def _laplace(link: np.void, spread: float, draw: float) -> float:
    """A scattered path's offset in elevation, such that all the power has that spread."""
    normalised = math.copysign(math.log1p(-abs(2 * draw - 1) * (1 - 1e-9)), draw - 0.5)
    return spread * math.sqrt((1 + link["rice"]) / 2) * normalised


@kernel
def _rotations(link: np.void, azimuth: Floats, up: Floats) -> Floats:
    """[path] by how much the user's polarisations are turned, from where each arrives.

    The device lies flat, as in TR 38.901's calibration, and this is its equation 7.1-15. They count
    from that of a level path, or of any steady one, which so reaches both polarisations alike.
    """
    rotation = np.empty(PATHS)
    for path in range(PATHS):
        scattered = path > 0 or not link["steady"]
        spread_deg = _laplace(link, link["arrival_spread_deg"], up[path]) * scattered
        rise = math.sin(math.radians(link["below_deg"] + spread_deg))
        rotation[path] = math.atan2(math.sin(azimuth[path]), -rise * math.cos(azimuth[path]))
    return rotation - (rotation[0] if link["steady"] else math.pi / 2)


@inline_kernel
def _shuffle(turns: Floats, draws: Floats) -> None:
    for path in range(len(turns) - 1, 0, -1):
        other = int(draws[path] * (path + 1))
        for axis in range(2):
            turns[path, axis], turns[other, axis] = turns[other, axis], turns[path, axis]


@kernel
def _couplings(link: np.void, panel: np.void, rotation: Floats, draws: Floats) -> Complexes:
    """[the user's polarisation, the cell's, path] whose powers add up to 1 over the paths.

    Ports are slanted by ±45°, but those of an array with one polarisation stand upright, as in
    TR 38.901. A user's antennas are at 45° to them, so that neither is favoured.
    """
    steady = 1 if link["steady"] else 0
    upright = panel["polarisations"] == 1 and panel["rows"] * panel["columns"] > 1
    coupling = np.empty((2, 2, PATHS), np.complex128)
    for theirs in range(2):
        for ours in range(2):
            port = math.pi / 4 * (0 if upright else 1 - 2 * ours)
            antenna = math.pi / 4 * (1 - 2 * theirs if upright else 2 * theirs)
            own, power = coupling[theirs, ours], 0.0
            for path in range(PATHS):
                slants = port, antenna + rotation[path]
                own[path] = _coupling(link, draws[:, path], *slants, path < steady)
                power += abs(own[path]) ** 2 * (path >= steady)
            for path in range(PATHS):
                share = 2 * link["steady"] if path < steady else (1 - link["steady"]) / power
                own[path] *= math.sqrt(share)
    return coupling


@inline_kernel
def _coupling(link: np.void, draws: Floats, port: float, antenna: float, steady: bool) -> complex:
    """Of one path, between two slants in radians."""
    if steady:
        return _turned(draws[0]) * math.cos(port + antenna)
    normal = math.sqrt(-2 * math.log1p(-draws[4])) * math.cos(2 * math.pi * draws[5])
    leak = 10 ** (-(link["xpr_db"] + link["xpr_spread_db"] * normal) / 20)
    upright = _turned(draws[0]) * math.cos(port) + leak * _turned(draws[1]) * math.sin(port)
    level = leak * _turned(draws[2]) * math.cos(port) + _turned(draws[3]) * math.sin(port)
    return complex(upright * math.cos(antenna) + level * math.sin(antenna))


@inline_kernel
def _fill_path(
    panel: np.void, turns: Floats, between: float, coupling: Complexes, weights: Floats, path: int
) -> None:
    """`between` is the phase in turns from a user's first place for antennas to the next."""
    rows, columns, polarisations = panel["rows"], panel["columns"], panel["polarisations"]
    next_column, next_place, port = _turned(turns[0]), _turned(between), 0
    for row in range(rows):
        phasor = _turned(turns[1] * (row - (rows - 1) / 2) - turns[0] * (columns - 1) / 2)
        for _ in range(columns):
            for ours in range(polarisations):
                there = phasor
                for antenna in range(len(weights)):
                    theirs = antenna % panel["user_polarisations"]
                    there *= next_place if antenna and not theirs else 1
                    weight = there * coupling[theirs, ours]
                    weights[antenna, port, 0, path] = weight.real
                    weights[antenna, port, 1, path] = weight.imag
                port += 1
            phasor *= next_column


@inline_kernel
def _turned(turns: float) -> complex:
    return cmath.rect(1.0, 2 * math.pi * turns)


@vector_kernel("reassoc", "contract")
def fill_matrix(weights: Floats, now: Floats, delayed: Floats, room: Floats, h: Complexes) -> None:
    """One link's H at one frequency. The paths' phasors of time and of delay are each [2, path]."""
    count = unsigned(now.shape[1])
    for path in range(count):
        x, y, c, s = now[0, path], now[1, path], delayed[0, path], delayed[1, path]
        room[0, path], room[1, path] = x * c - y * s, x * s + y * c
    for antenna in range(unsigned(h.shape[0])):
        for port in range(unsigned(h.shape[1])):
            real = imaginary = _f(0)
            for path in range(count):
                x, y = weights[antenna, port, 0, path], weights[antenna, port, 1, path]
                real += x * room[0, path] - y * room[1, path]
                imaginary += x * room[1, path] + y * room[0, path]
            h[antenna, port] = complex(real, imaginary)


def lags(rows: int, columns: int) -> int:
    """The length of a panel's `fill_correlations`."""
    return (2 * rows - 1) * columns


@kernel
def fill_correlations(links: Records, panels: Records, correlations: Complexes) -> None:
    """[link, lag] that between ports so many rows and columns apart, times a weight.

    With those weights, the real part of the inner product of two links of one cell is tr(R₁R₂) over
    the ports: the mean gain on one link of a beam that is matched to the other.
    """
    across, up = np.full(PATHS, 0.5), np.empty(PATHS)
    for path in range(PATHS):
        up[path] = (0.5 + path * GOLDEN) % 1
    correlations[:] = 0.0
    for n in range(len(links)):
        turns, steady = _directions(links[n], panels[n], across, up), links[n]["steady"]
        for path in range(PATHS):
            share = 1 / PATHS if not steady else (1 - steady) / (PATHS - 1) if path else steady
            _add_correlation(panels[n], turns[path], share, correlations[n])


@inline_kernel
def _add_correlation(panel: np.void, turns: Floats, share: float, correlation: Complexes) -> None:
    rows, columns = panel["rows"], panel["columns"]
    next_column, lag = _turned(turns[0]), 0
    for row in range(1 - rows, rows):
        phasor = share * _turned(turns[1] * row)
        for column in range(columns):  # Each but the first stands for its mirror image too.
            pairs = (rows - abs(row)) * (columns - column) * (2 if column else 1)
            correlation[lag] += phasor * math.sqrt(pairs / (rows * columns))
            phasor, lag = phasor * next_column, lag + 1
