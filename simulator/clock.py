"""Simulated time is a whole number of microseconds, so that it cannot drift."""

from collections.abc import Generator

import simpy

US_PER_S = 1_000_000
_NEVER_S = 1e12  # beyond any run, and within 64 bits of microseconds

Process = Generator[simpy.Event, object, None]


def to_us(time_s: float) -> int:
    return round(min(time_s, _NEVER_S) * US_PER_S)
