"""What a base station draws from the mains: the EARTH model of Auer et al. (2011)."""

from typing import NamedTuple

from .support.arrays import Floats


class Station(NamedTuple):
    """One cell's share, with two transceivers. Awake, it draws idle_w + slope × radiated W."""

    idle_w: float
    slope: float
    sleep_w: float


STATIONS = {
    "macro": Station(2 * 130.0, 4.7, 2 * 75.0),
    "remote-head": Station(2 * 84.0, 2.8, 2 * 56.0),
    "micro": Station(2 * 56.0, 2.6, 2 * 39.0),
    "pico": Station(2 * 6.8, 4.0, 2 * 4.3),
    "femto": Station(2 * 4.8, 8.0, 2 * 2.9),
}


def usual_station(power_dbm: float) -> str:
    """By the limits of 3GPP's classes in TS 36.104, with pico cells up to TR 36.814's 30 dBm."""
    limits_dbm = {"femto": 20, "pico": 30, "micro": 38}
    return next((name for name, most in limits_dbm.items() if power_dbm <= most + 1e-9), "macro")


class Stations(NamedTuple):
    """What each [cell] is besides its radio. `bias_db` is the scenario's."""

    bias_db: Floats
    idle_w: Floats
    slope: Floats
    sleep_w: Floats
    wake_s: Floats
