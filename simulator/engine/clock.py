"""Simulated time is a whole number of microseconds, so that it cannot drift."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

import simpy
from simpy.events import NORMAL

US_PER_S = 1_000_000
_NEVER_S = 1e12  # beyond any run, and within 64 bits of microseconds

Process = Generator[simpy.Event, object, None]


def to_us(time_s: float) -> int:
    return round(min(time_s, _NEVER_S) * US_PER_S)


def every(env: simpy.Environment, period_us: int, action: Callable[[int], None]) -> Process:
    """`action` gets the time."""
    while True:
        yield env.timeout(period_us)
        action(int(env.now))


def ticking(env: simpy.Environment, waits_us: Iterator[int]) -> Process:
    """Runs an endless generator that yields waits. One event serves them all, in half the time."""

    def tick(event: Any) -> None:
        event.callbacks = callbacks
        schedule(event, NORMAL, next(waits_us))

    callbacks, schedule = [tick], env.schedule
    env.timeout(next(waits_us)).callbacks.append(tick)
    yield from ()
