"""How a link's power leaves its cell: the spreads of TR 38.901 (V16.1, Section 7.5), in degrees.

A share K / (K + 1) takes the steady path of a line of sight. The rest is scattered to the azimuths

    φ = φ₀ ± σ √(z² + K),  with z standard normal.

So the spread of all the power is σ. Without a steady path that is a Gaussian. With one, the
scattered paths keep away from it, as the standard's clusters do.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Records
from ..support.jit import inline_kernel, lean_kernel
from ..units import from_db

_MOST_AZIMUTH_DEG, _MOST_ZENITH_DEG = 104.0, 52.0
_REACH = 4.0  # of z
DEPARTURE = np.dtype(
    [
        ("azimuth_deg", float),  # of the user, from the sector's bearing or else from north
        ("below_deg", float),  # the horizon
        ("beamwidth_deg", float),  # of the cell's pattern from side to side,
        ("depth_db", float),  # which falls by at most so much at that elevation
        ("azimuth_spread_deg", float),
        ("zenith_spread_deg", float),
        ("zenith_offset_deg", float),  # of the scattered paths
        ("arrival_spread_deg", float),  # of their elevations at the user
        ("rice", float),  # K, as a ratio
        ("xpr_db", float),  # a scattered path's cross-polarisation ratio: the mean,
        ("xpr_spread_db", float),  # and the standard deviation
        ("pattern", float),  # the mean over all paths, against that straight ahead
        ("steady", float),  # the steady path's share of the power, after the pattern
    ]
)


class _State(NamedTuple):
    """A column of Table 7.5-6. The pairs (a, c) mean a log10(b + GHz) + c."""

    azimuth: tuple[float, float]  # the mean of log10 of the spread,
    azimuth_deviation: tuple[float, float]  # its standard deviation,
    with_shadowing: float  # and its correlation with the shadowing
    arrival: tuple[float, float]  # the mean of log10 of the zenith spread of arrival
    xpr_db: tuple[float, float]  # the mean and the standard deviation


class Spreads(NamedTuple):
    states: tuple[_State, ...]  # with a line of sight, without, and in a building
    rice_db: tuple[float, float, float]  # K's mean, deviation, and correlation with the shadowing
    decorrelation_m: float  # K's, which is taken for the spreads too
    least_ghz: float = 0.0
    b: float = 0.0


_URBAN_INDOORS = _State((0, 1.25), (0, 0.42), 0.2, (0, 1.01), (9, 5))
SPREADS = {
    "uma": Spreads(
        (
            _State((0.1114, 1.06), (0, 0.28), -0.5, (0, 0.95), (8, 4)),
            _State((-0.1144, 1.5), (0, 0.28), -0.6, (-0.3236, 1.512), (7, 3)),
            _URBAN_INDOORS,
        ),
        (9, 3.5, 0), 12, least_ghz=6,
    ),
    "umi": Spreads(
        (
            _State((-0.05, 1.21), (0, 0.41), -0.5, (-0.1, 0.73), (9, 3)),
            _State((-0.23, 1.53), (0.11, 0.33), 0, (-0.04, 0.92), (8, 3)),
            _URBAN_INDOORS,
        ),
        (9, 5, 0.5), 15, least_ghz=2, b=1,
    ),
    "rma": Spreads(
        (
            _State((0, 0.9), (0, 0.38), 0, (0, 0.47), (12, 4)),
            _State((0, 0.95), (0, 0.45), 0.6, (0, 0.58), (7, 3)),
            _State((0, 0.67), (0, 0.18), 0, (0, 0.93), (7, 3)),
        ),
        (7, 4, 0), 40,
    ),
    "indoor-office": Spreads(
        (
            _State((0, 1.6), (0, 0.18), -0.4, (-0.26, 1.44), (11, 4)),
            _State((0, 1.62), (0, 0.25), 0, (-0.15, 1.387), (10, 4)),
        ),
        (7, 4, 0.5), 4, least_ghz=6, b=1,
    ),
}  # fmt: skip


class Paths(NamedTuple):
    """What the large-scale channel knows of some links. Each broadcasts to [point, cell]."""

    ground_m: Floats
    site_m: Floats  # the heights
    user_m: Floats
    los: Bools  # on the part outdoors
    indoors: Bools
    shadow: Floats | None  # standard normal, as a loss; None where it is not the standard's


def draw_spreads(
    links: Records, model: str, carrier_ghz: float, paths: Paths, normal: Floats
) -> None:
    """Fill in the spreads, K and the XPR of DEPARTUREs. `normal` is [3, point, cell]."""
    table = SPREADS[model]
    log_f = math.log10(table.b + max(carrier_ghz, table.least_ghz))
    state = np.where(paths.indoors, 2, 1 - paths.los)
    columns = np.array([np.hstack(each) for each in table.states])[state]
    a, c, deviation_a, deviation_c, with_shadowing, *rest = np.moveaxis(columns, -1, 0)
    arrival_a, arrival_c, links["xpr_db"], links["xpr_spread_db"] = rest
    links["arrival_spread_deg"] = 10 ** (arrival_a * log_f + arrival_c)
    deviation = (deviation_a * log_f + deviation_c) * _mixed(normal[0], paths, with_shadowing)
    links["azimuth_spread_deg"] = np.minimum(10 ** (a * log_f + c + deviation), _MOST_AZIMUTH_DEG)
    mean, deviation, offset_deg = _zenith(model, log_f, paths)
    links["zenith_spread_deg"] = np.minimum(10 ** (mean + deviation * normal[1]), _MOST_ZENITH_DEG)
    links["zenith_offset_deg"] = np.where(paths.los, 0.0, offset_deg)
    mean_db, deviation_db, correlation = table.rice_db
    rice = from_db(mean_db + deviation_db * _mixed(normal[2], paths, correlation))
    links["rice"] = rice * (state == 0)


def _mixed(normal: Floats, paths: Paths, correlation: Floats | float) -> Floats:
    """The standard counts shadowing as a gain."""
    if paths.shadow is None:
        return normal
    return np.asarray(np.sqrt(1 - correlation**2) * normal - correlation * paths.shadow)


def _zenith(model: str, log_f: float, paths: Paths) -> tuple[Floats, Floats, Floats | float]:
    """Tables 7.5-7 to 7.5-10: log10 of the spread's mean and deviation, and the offset."""
    ground_m, site_m, user_m, los, indoors, _ = paths
    km, raised_m = ground_m / 1e3, user_m - 1.5
    if model == "indoor-office":
        mean = np.where(los, 2.228 - 1.43 * log_f, 1.08)
        return mean, np.where(los, 0.13 * log_f + 0.3, 0.36), 0.0
    if model == "rma":
        clear = los & ~indoors
        mean = np.where(clear, 0.22 - 0.17 * km, 0.28 - 0.19 * km) - 0.01 * raised_m
        offset_deg = np.degrees(np.arctan2(31.5, ground_m) - np.arctan2(33.5, ground_m))
        return np.maximum(mean, -1), np.where(clear, 0.34, 0.3), offset_deg
    if model == "umi":
        clear_mean = np.maximum(0.83 - 14.8 * km + 0.01 * np.abs(user_m - site_m), -0.21)
        mean = np.maximum(0.2 - 3.1 * km + 0.01 * np.maximum(user_m - site_m, 0), -0.5)
        offset_deg = -(10**3.3) * np.maximum(ground_m, 10) ** -1.5
        return np.where(los, clear_mean, mean), np.array(0.35), offset_deg
    mean = np.maximum(np.where(los, 0.75, 0.9) - 2.1 * km - 0.01 * np.abs(raised_m), -0.5)
    exponent = (0.208 * log_f - 0.782) * np.log10(np.maximum(ground_m, 25)) - 0.07 * raised_m
    offset_deg = 7.66 * log_f - 5.96 - 10 ** (exponent - 0.13 * log_f + 2.03)
    return mean, np.where(los, 0.4, 0.49), offset_deg


@lean_kernel
def average_pattern(links: Records) -> None:
    """Fill in `pattern` and `steady` of a row of DEPARTUREs."""
    for link in links:
        steady = link["rice"] * _pattern(link, 0.0)
        scattered = _scattered(link) if link["depth_db"] else 1.0
        link["pattern"] = (steady + scattered) / (link["rice"] + 1)
        link["steady"] = steady / (steady + scattered)


@lean_kernel
def scattered_azimuths(link: np.void, shares: Floats, azimuth_deg: Floats) -> None:
    """Those below which lie these rising `shares` of the scattered power, after the pattern."""
    nodes, total = _nodes(link), _scattered(link)
    node, before, weight = 0, 0.0, _weight(link, 0, nodes)
    for path in range(len(shares)):
        while before + weight < shares[path] * total and node + 1 < nodes:
            node, before, weight = node + 1, before + weight, _weight(link, node + 1, nodes)
        z = _z(node + min((shares[path] * total - before) / weight, 1.0), nodes)
        azimuth_deg[path] = link["azimuth_deg"] + _offset_deg(link, z)


@inline_kernel
def _scattered(link: np.void) -> float:
    nodes, total = _nodes(link), 0.0
    for node in range(nodes):
        total += _weight(link, node, nodes)
    return total


@inline_kernel
def _nodes(link: np.void) -> int:
    """Of the midpoint rule over z: at least 32, and at least four within the beamwidth."""
    return 2 * max(16, math.ceil(4 * _REACH * link["azimuth_spread_deg"] / link["beamwidth_deg"]))


@inline_kernel
def _weight(link: np.void, node: int, nodes: int) -> float:
    z = _z(node + 0.5, nodes)
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return 2 * _REACH / nodes * density * _pattern(link, _offset_deg(link, z))


@inline_kernel
def _z(node: float, nodes: int) -> float:
    return _REACH * (2 * node / nodes - 1)


@inline_kernel
def _offset_deg(link: np.void, z: float) -> float:
    return math.copysign(link["azimuth_spread_deg"] * math.sqrt(z * z + link["rice"]), z)


@inline_kernel
def _pattern(link: np.void, offset_deg: float) -> float:
    """Table 7.3-1 from side to side, as a ratio."""
    turns = (link["azimuth_deg"] + offset_deg) / 360
    across = 360 * (turns - np.rint(turns)) / link["beamwidth_deg"]
    return math.exp(-math.log(10) / 10 * min(12 * across**2, link["depth_db"]))
