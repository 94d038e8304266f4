"""Tells how far a long set-up has come, and early when a run will take very long."""

import warnings

import numpy as np

from ...models.support.errors import SlowWarning
from ...models.support.progress import Progress
from .clock import US_PER_S

LONG_S = 300.0
EVIDENCE_S = 3.0  # spent before the pace is believed
_START_UP_US = 10_000  # whose cost does not recur
_MANY_STEPS = 2000  # of a set-up, such as users placed, which take about a second


class Stage:
    """Of the set-up. Only a long one is told of."""

    def __init__(self, what: str) -> None:
        self._what, self._done, self._steps = what, 0, 0
        self._progress: Progress | None = None

    def show(self, progress: Progress, steps: float) -> bool:
        """True if it will be."""
        if steps >= _MANY_STEPS:
            self._progress, self._steps = progress, int(steps)
        return steps >= _MANY_STEPS

    def step(self) -> None:
        """Call this before each."""
        if self._progress and self._done % (self._steps // 100) == 0:
            self._progress(self._what, min(self._done / self._steps, 0.99))
        self._done += 1

    def end(self) -> None:
        if self._progress and self._done:
            self._progress(self._what, 1.0)
        self._progress = None


def in_words(time_s: float) -> str:
    for unit, unit_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if time_s >= 2 * unit_s:
            return f"{time_s / unit_s:,.0f} {unit}"
    return f"{time_s:.0f} s"


class Pace:
    def __init__(self, name: str, end_us: int) -> None:
        self._name, self._end_us = name, end_us
        self._looks: list[tuple[int, float]] = []  # the simulated µs, and the seconds spent
        self._told = False

    def stops_us(self) -> list[int]:
        """When to look. They crowd at the start, where a slow run must be caught."""
        stops_us = (int(_START_UP_US * 1.5**step) for step in range(64))
        return [stop_us for stop_us in stops_us if stop_us < self._end_us]

    def look(self, now_us: int, spent_s: float, strategy_share: float) -> None:
        """One slow stretch may be a cost that does not recur. It takes the latest and another."""
        (looks := self._looks).append((now_us, spent_s))
        if self._told or len(looks) < 3 or spent_s - looks[0][1] < EVIDENCE_S:
            return
        spans_us, costs_s = np.diff(looks, axis=0).T
        paces, left_us = costs_s / spans_us, self._end_us - now_us
        pace = min(costs_s.sum() / spans_us.sum(), paces[-1])
        others = np.arange(len(paces)) != costs_s.argmax()
        if min(pace, costs_s[others].sum() / spans_us[others].sum()) * left_us > LONG_S:
            self._told = True
            warnings.warn(
                f"this run of {self._name} will take long: about {in_words(pace * left_us)} more "
                f"at its present pace of {pace * US_PER_S:.2g} s for each simulated second, "
                f"{100 * strategy_share:.0f} % of it in the strategies. To shorten it, lower "
                f"duration_s or {'raise period_s' if strategy_share > 0.5 else 'the load'}",
                SlowWarning,
                stacklevel=1,
            )
