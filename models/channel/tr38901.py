"""The large-scale channel of 3GPP TR 38.901, Sections 7.3 and 7.4. Losses are in dB."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats

# Table 7.4.3-1: loss = a + b × frequency in GHz
MATERIALS = {
    "glass": (2.0, 0.2),
    "irr-glass": (23.0, 0.3),
    "concrete": (5.0, 4.0),
    "wood": (4.85, 0.12),
}


class Indoors(NamedTuple):
    """Tables 7.4.3-2 and 7.5-6, for users in buildings."""

    shadowing_db: float
    decorrelation_m: float
    depth_m: float  # the most from the outer wall
    urban: bool  # with upper floors, and some with high-loss walls


class Environment(NamedTuple):
    """Tables 7.4.1-1, 7.5-6 and 7.6.3.1-2. Pairs are with line of sight, and without."""

    shadowing_db: tuple[float, float]
    decorrelation_m: tuple[float, float]
    los_decorrelation_m: float
    distance_m: tuple[float, float]  # the stated range without line of sight
    user_height_m: tuple[float, float]  # likewise
    indoors: Indoors | None = None
    carrier_ghz: tuple[float, float] = (0.5, 100.0)
    far_los_shadowing_db: float | None = None  # beyond RMa's breakpoint


_URBAN, _RURAL = Indoors(7.0, 7.0, 25.0, True), Indoors(8.0, 120.0, 10.0, False)
ENVIRONMENTS = {
    "uma": Environment((4.0, 6.0), (37.0, 50.0), 50.0, (10.0, 5000.0), (1.5, 22.5), _URBAN),
    "umi": Environment((4.0, 7.82), (10.0, 13.0), 50.0, (10.0, 5000.0), (1.5, 22.5), _URBAN),
    "rma": Environment(
        (4.0, 8.0), (37.0, 120.0), 60.0, (10.0, 5e3), (1, 10), _RURAL, (0.5, 30), 6.0
    ),
    "indoor-office": Environment((3.0, 8.03), (10.0, 6.0), 10.0, (0.0, 150.0), (0.0, np.inf)),
}
RURAL_BUILDING_M, _STREET_M = 5.0, 20.0  # their usual height and width
CAR_DB = 9.0, 5.0  # Section 7.4.3.2: the mean and the standard deviation of the loss into a car


def path_loss_db(
    model: str, los: Bools, ground_m: Floats, site_m: Floats, user_m: Floats, carrier_ghz: float
) -> Floats:
    """Table 7.4.1-1, for heights `site_m` and `user_m`. The effective environment is 1 m high."""
    distance_m = np.maximum(np.hypot(ground_m, site_m - user_m), 1.0)
    log_d, log_f = np.log10(distance_m), np.log10(carrier_ghz)
    if model == "indoor-office":
        los_db, nlos_db = 32.4 + 17.3 * log_d + 20 * log_f, 17.3 + 38.3 * log_d + 24.9 * log_f
    elif model == "rma":
        los_db = rma_los_db(distance_m, rma_breakpoint_m(site_m, user_m, carrier_ghz), carrier_ghz)
        heights_m = np.maximum(site_m, 1), np.maximum(user_m, 1)
        nlos_db = macro_nlos_db(log_d, *heights_m, log_f, RURAL_BUILDING_M)
    else:
        break_m = 4 * np.maximum(site_m - 1, 0.1) * np.maximum(user_m - 1, 0.1) * carrier_ghz / 0.3
        start, slope, drop = (28.0, 22, 9.0) if model == "uma" else (32.4, 21, 9.5)
        beyond = 40 * log_d - drop * np.log10(break_m**2 + (site_m - user_m) ** 2)
        los_db = start + 20 * log_f + np.where(ground_m <= break_m, slope * log_d, beyond)
        if model == "uma":
            nlos_db = 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (user_m - 1.5)
        else:
            nlos_db = 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (user_m - 1.5)
    return np.asarray(np.where(los, los_db, np.maximum(los_db, nlos_db)))


def rma_breakpoint_m(site_m: Floats, user_m: Floats, carrier_ghz: float) -> Floats:
    return 2 * np.pi * np.maximum(site_m, 1) * np.maximum(user_m, 1) * carrier_ghz / 0.3


def rma_los_db(distance_m: Floats, break_m: Floats, carrier_ghz: float) -> Floats:
    near_m, clutter = np.minimum(distance_m, break_m), RURAL_BUILDING_M**1.72
    near_db = 20 * np.log10(40 * np.pi * near_m * carrier_ghz / 3)
    near_db += 0.03 * clutter * np.log10(near_m) - 0.044 * clutter
    near_db += 0.002 * np.log10(RURAL_BUILDING_M) * near_m
    return np.asarray(near_db + 40 * np.log10(distance_m / near_m))


def macro_nlos_db(
    log_d: Floats, site_m: Floats, user_m: Floats, log_f: float, building_m: float
) -> Floats:
    ground_db = 161.04 - 7.1 * np.log10(_STREET_M) + 7.5 * np.log10(building_m)
    site_db = (24.37 - 3.7 * (building_m / site_m) ** 2) * np.log10(site_m)
    user_db = 3.2 * np.log10(11.75 * user_m) ** 2 - 4.97
    slope = 43.42 - 3.1 * np.log10(site_m)
    return np.asarray(ground_db - site_db - user_db + slope * (log_d - 3) + 20 * log_f)


def shadowing_db(
    environment: Environment, los: Bools,
    ground_m: Floats, site_m: Floats, user_m: Floats, carrier_ghz: float,
) -> Floats:  # fmt: skip
    """Table 7.4.1-1: the standard deviation outdoors. RMa's grows beyond its breakpoint."""
    sigma_db = np.where(los, *environment.shadowing_db)
    if environment.far_los_shadowing_db is None:
        return sigma_db
    far = los & (ground_m > rma_breakpoint_m(site_m, user_m, carrier_ghz))
    return np.where(far, environment.far_los_shadowing_db, sigma_db)


def los_probability(model: str, outdoor_m: Floats, user_m: Floats) -> Floats:
    """Table 7.4.2-1. The office is the open one."""
    if model == "indoor-office":
        near = np.exp(-np.maximum(outdoor_m - 5, 0) / 70.8)
        far = 0.54 * np.exp(-(outdoor_m - 49) / 211.7)
        return np.where(outdoor_m <= 49, near, far)
    if model == "rma":
        return np.exp(-np.maximum(outdoor_m - 10, 0) / 1000)
    d = np.maximum(outdoor_m, 18.0)
    probability = 18 / d + np.exp(-d / (63 if model == "uma" else 36)) * (1 - 18 / d)
    if model == "uma":
        height = (np.maximum(user_m - 13, 0) / 10) ** 1.5
        probability = probability * (1 + height * 1.25 * (d / 100) ** 3 * np.exp(-d / 150))
    return np.asarray(np.minimum(probability, 1.0))


def material_db(material: str, carrier_ghz: float) -> float:
    constant, slope = MATERIALS[material]
    return constant + slope * carrier_ghz


def penetration_db(
    indoor_m: Floats, high_loss: Bools, normal: Floats, carrier_ghz: float, fixed_db: float | None
) -> Floats:
    """Table 7.4.3-2: the outer wall, the depth inside, and a spread from the standard `normal`.

    A `fixed_db` for the wall has no spread, as in Table 7.4.3-3.
    """
    if fixed_db is not None:
        return fixed_db + 0.5 * indoor_m
    through = {name: 10 ** (-material_db(name, carrier_ghz) / 10) for name in MATERIALS}
    low_db = 5 - 10 * np.log10(0.3 * through["glass"] + 0.7 * through["concrete"])
    high_db = 5 - 10 * np.log10(0.7 * through["irr-glass"] + 0.3 * through["concrete"])
    return np.asarray(
        np.where(high_loss, high_db + 6.5 * normal, low_db + 4.4 * normal) + 0.5 * indoor_m
    )


class Element(NamedTuple):
    """One antenna element. Table 7.3-1 has 8 dBi, 65° both ways, and 30 dB."""

    gain_dbi: Floats | float = 8.0
    beamwidth_deg: Floats | float = 65.0
    vertical_beamwidth_deg: float = 65.0
    front_to_back_db: float = 30.0


def element_db(off_axis_deg: Floats, below_deg: Floats, element: Element) -> Floats:
    """Table 7.3-1, at an angle from the boresight and an angle below the horizon."""
    across = ((off_axis_deg + 180) % 360 - 180) / element.beamwidth_deg
    loss_db = 12 * across**2 + 12 * (below_deg / element.vertical_beamwidth_deg) ** 2
    return np.asarray(element.gain_dbi - np.minimum(loss_db, element.front_to_back_db))


def column_db(below_deg: Floats, elements: int, tilt_deg: Floats | float) -> Floats:
    """Equation (7.3-1): elements half a wavelength apart, tilted down electrically."""
    half_cycles = (np.sin(np.radians(below_deg)) - np.sin(np.radians(tilt_deg))) / 2
    factor = elements * (np.sinc(elements * half_cycles) / np.sinc(half_cycles)) ** 2
    return np.asarray(10 * np.log10(np.maximum(factor, 1e-12)))
