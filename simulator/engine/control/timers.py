"""When a strategy acts: after its timers' waits, or at times of its own."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ....schedulers.api.strategy import CellScheduler, NetworkStrategy, Timer
from ..clock import to_us


class Stepped(NetworkStrategy):
    """Plans just as if it called `apply` on a `Simulation` that was advanced to each of its times.

    A timer would act amid the other events of its instant, which can give another result.
    """

    def times_us(self) -> Iterable[int]:
        raise NotImplementedError

    def timers(self) -> Sequence[Timer]:
        return []


def timers_of(strategy: CellScheduler | NetworkStrategy) -> list[Timer]:
    return [Timer(*timer) for timer in strategy.timers()]


def draw_waits_us(timer: Timer, rng: np.random.Generator) -> Iterator[int]:
    shortest_us = to_us(timer.period_s)
    if timer.up_to_s is None:
        return itertools.repeat(shortest_us)
    longest_us = to_us(timer.up_to_s)
    blocks = (rng.integers(shortest_us, longest_us + 1, 256).data for _ in itertools.count())
    return itertools.chain.from_iterable(blocks)
