"""Simulated time is a whole number of microseconds, so that it cannot drift."""

from collections.abc import Generator, Iterator
from typing import Any

import simpy
from simpy.events import NORMAL

US_PER_S = 1_000_000
_NEVER_S = 1e12  # beyond any run, and within 64 bits of microseconds

Process = Generator[simpy.Event, object, None]


def to_us(time_s: float) -> int:
    return round(min(time_s, _NEVER_S) * US_PER_S)


def ticking(env: simpy.Environment, waits_us: Iterator[int]) -> Process:
    """Runs an endless generator that yields waits. One event serves them all, in half the time."""

    def tick(event: Any) -> None:
        event.callbacks = callbacks
        schedule(event, NORMAL, next(waits_us))

    callbacks, schedule = [tick], env.schedule
    env.timeout(next(waits_us)).callbacks.append(tick)
    yield from ()


class LongWaits:
    """Keeps timeouts out of SimPy's queue until they are near.

    Thousands of holding times in that queue would slow down every event that passes through it.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._by_second: dict[int, list[tuple[int, simpy.Event]]] = {}

    def timeout(self, delay_us: int) -> simpy.Event:
        env, now_us = self._env, int(self._env.now)
        second = (now_us + delay_us) // US_PER_S
        if second == now_us // US_PER_S:
            return env.timeout(delay_us)
        if second not in self._by_second:
            self._by_second[second] = []
            env.timeout(second * US_PER_S - now_us).callbacks.append(self._queue)
        self._by_second[second].append((now_us + delay_us, event := env.event()))
        return event

    def _queue(self, _: simpy.Event) -> None:
        for due_us, event in self._by_second.pop(int(self._env.now) // US_PER_S):
            self._env.timeout(due_us - self._env.now).callbacks.append(event.trigger)
