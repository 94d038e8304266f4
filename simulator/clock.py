"""Simulated time is a whole number of microseconds, so that it cannot drift."""

from collections.abc import Generator

import simpy

US_PER_S = 1_000_000

Process = Generator[simpy.Event, object, None]


def to_us(time_s: float) -> int:
    return round(time_s * US_PER_S)
