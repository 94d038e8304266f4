"""Confidence intervals over independent replications."""

import bisect
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

MOST_FORESEEN = 10_000  # replications
ROUNDING = 1e-9
ALL_POINTS = "all"  # of a sweep, averaged within each replication


class Estimate(NamedTuple):
    mean: float
    ci95: float  # half the interval's width; NaN from a single value

    def __str__(self) -> str:
        """To the second digit of the interval, or to four digits if there is none."""
        if not np.isfinite(self.mean):
            return "n/a"
        scale = self.ci95 if self.ci95 > 1e-9 * abs(self.mean) else abs(self.mean) / 100
        decimals = 1 - math.floor(math.log10(scale)) if scale > 1e-12 else 0
        return f"{self:.{max(decimals, 0)}f}"

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        return f"{self.mean:z{spec}}" + (f" ± {self.ci95:{spec}}" if np.isfinite(self.ci95) else "")


def estimate(values: ArrayLike) -> Estimate:
    """The mean with Student's 95 % interval. Missing values are left out."""
    sample = np.asarray(values, float)
    sample = sample[np.isfinite(sample)]
    if len(sample) < 2:
        return Estimate(float(sample[0]) if len(sample) else np.nan, np.nan)
    standard_error = sample.std(ddof=1) / np.sqrt(len(sample))
    return Estimate(float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * standard_error))


def jackknife(seeds: Sequence[Any], statistic: Callable[[list[Any]], float]) -> Estimate:
    """For a statistic of all the seeds' results together, where one has too few for its own."""
    whole, count = statistic(list(seeds)), len(seeds)
    without = np.array([statistic([*seeds[:n], *seeds[n + 1 :]]) for n in range(count)])
    return estimate(count * whole - (count - 1) * without)._replace(mean=whole)


def replications_to_tell(difference: Estimate, replications: int) -> float:
    """How many in all would find a difference of this size and spread four times in five.

    Infinite if that is over MOST_FORESEEN.
    """
    spread = difference.ci95 * math.sqrt(replications) / stdtrit(replications - 1, 0.975)

    def is_enough(count: int) -> bool:
        detectable = (
            (stdtrit(count - 1, 0.975) + stdtrit(count - 1, 0.8)) * spread / math.sqrt(count)
        )
        return bool(detectable < abs(difference.mean))

    needed = bisect.bisect_left(range(MOST_FORESEEN + 1), True, replications + 1, key=is_enough)
    return needed if needed <= MOST_FORESEEN else math.inf
