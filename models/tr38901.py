"""The large-scale channel of 3GPP TR 38.901, Sections 7.3 and 7.4. Losses are in dB."""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats

# Table 7.4.3-1: loss = a + b × frequency in GHz
MATERIALS = {
    "glass": (2.0, 0.2),
    "irr-glass": (23.0, 0.3),
    "concrete": (5.0, 4.0),
    "wood": (4.85, 0.12),
}


class Environment(NamedTuple):
    """Tables 7.4.1-1, 7.5-6 and 7.6.3.1-2. Pairs are with line of sight, and without."""

    shadowing_db: tuple[float, float]
    decorrelation_m: tuple[float, float]
    sight_decorrelation_m: float
    distance_m: tuple[float, float]  # the stated range
    user_height_m: tuple[float, float]  # likewise


ENVIRONMENTS = {
    "uma": Environment((4.0, 6.0), (37.0, 50.0), 50.0, (10.0, 5000.0), (1.5, 22.5)),
    "umi": Environment((4.0, 7.82), (10.0, 13.0), 50.0, (10.0, 5000.0), (1.5, 22.5)),
    "indoor-office": Environment((3.0, 8.03), (10.0, 6.0), 10.0, (0.0, 150.0), (0.0, np.inf)),
}
CARRIER_GHZ = (0.5, 100.0)
INDOOR_USER_SHADOWING_DB = 7.0


def path_loss_db(
    model: str, sight: Bools, ground_m: Floats, site_m: Floats, user_m: Floats, carrier_ghz: float
) -> Floats:
    """Table 7.4.1-1, for heights `site_m` and `user_m`. The effective environment is 1 m high."""
    log_d = np.log10(np.maximum(np.hypot(ground_m, site_m - user_m), 1.0))
    log_f = np.log10(carrier_ghz)
    if model == "indoor-office":
        clear, blocked = 32.4 + 17.3 * log_d + 20 * log_f, 17.3 + 38.3 * log_d + 24.9 * log_f
    else:
        break_m = 4 * np.maximum(site_m - 1, 0.1) * np.maximum(user_m - 1, 0.1) * carrier_ghz / 0.3
        start, slope, drop = (28.0, 22, 9.0) if model == "uma" else (32.4, 21, 9.5)
        beyond = 40 * log_d - drop * np.log10(break_m**2 + (site_m - user_m) ** 2)
        clear = start + 20 * log_f + np.where(ground_m <= break_m, slope * log_d, beyond)
        if model == "uma":
            blocked = 13.54 + 39.08 * log_d + 20 * log_f - 0.6 * (user_m - 1.5)
        else:
            blocked = 22.4 + 35.3 * log_d + 21.3 * log_f - 0.3 * (user_m - 1.5)
    return np.asarray(np.where(sight, clear, np.maximum(clear, blocked)))


def sight_probability(model: str, outdoor_m: Floats, user_m: Floats) -> Floats:
    """Table 7.4.2-1. The office is the open one."""
    if model == "indoor-office":
        near, far = (
            np.exp(-np.maximum(outdoor_m - 5, 0) / 70.8),
            0.54 * np.exp(-(outdoor_m - 49) / 211.7),
        )
        return np.where(outdoor_m <= 49, near, far)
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
    high_loss: Bools, indoor_m: Floats, normal: Floats, carrier_ghz: float
) -> Floats:
    """Table 7.4.3-2: the outer wall, the way inside, and a spread from the standard `normal`."""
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
