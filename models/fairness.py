"""How evenly rates are shared."""

import math
from collections import Counter

from .support.arrays import Floats

_NOTHING_KBPS = 1e-3
_BIN = 1.005
_LEAST_KBPS = 1.0  # in the geometric mean, which one user without service would make 0


def jain(rates: Floats) -> float:
    """(Σx)² / (n Σx²): 1 when all are equal, and 1/n when one user has everything."""
    squares = float((rates**2).sum())
    return float(rates.sum() ** 2 / (len(rates) * squares)) if squares else 1.0


class RateHistogram:
    """Percentiles to 0.5 %, Jain's index and the geometric mean of rates, in constant memory."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._sum = self._squares = self._logs = 0.0

    def add(self, rate_kbps: float) -> None:
        self._bins[round(math.log(max(rate_kbps, _NOTHING_KBPS) / _NOTHING_KBPS, _BIN))] += 1
        self._sum += rate_kbps
        self._squares += rate_kbps**2
        self._logs += math.log(max(rate_kbps, _LEAST_KBPS))

    def percentile_kbps(self, percent: float) -> float | None:
        wanted = percent / 100 * self._bins.total()
        for index, count in sorted(self._bins.items()):
            if (wanted := wanted - count) <= 0:
                return _NOTHING_KBPS * _BIN**index if index else 0.0
        return None

    def geomean_kbps(self) -> float | None:
        return math.exp(self._logs / self._bins.total()) if self._bins else None

    def jain_fairness(self) -> float | None:
        return self._sum**2 / (self._bins.total() * self._squares) if self._squares else None
