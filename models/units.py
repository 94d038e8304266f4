"""Decibels, and thermal noise."""

from typing import Any, overload

import numpy as np

from .support.arrays import Floats

THERMAL_NOISE_DBM_PER_HZ = -174.0


@overload
def from_db(level_db: float) -> float: ...
@overload
def from_db(level_db: Floats) -> Floats: ...
def from_db(level_db: Any) -> Any:
    """A ratio from dB, or mW from dBm."""
    return 10.0 ** (level_db / 10)


@overload
def to_db(ratio: float) -> float: ...
@overload
def to_db(ratio: Floats) -> Floats: ...
def to_db(ratio: Any) -> Any:
    """dB from a ratio, or dBm from mW. Zero is -inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def thermal_noise_mw(bandwidth_hz: float, noise_figure_db: float) -> float:
    return bandwidth_hz * from_db(THERMAL_NOISE_DBM_PER_HZ + noise_figure_db)
