"""Who wins by serving few: line-ups that starve users, or pay for a gain with the worst off."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from ..figures.labels import STARVED, quantity
from .statistics import ROUNDING, Estimate, estimate

GUARDS = ("unserved_pct", "undelivered_pct", "p5_throughput_kbps")
"""What a line-up worsens if it gives most users next to nothing."""
COUNTS_THE_STARVED = ("unserved_pct", "shortfall_pct", "undelivered_pct", "starved_pct")
_WORTH_A_DOUBT_PCT = 1.0


class Starving(NamedTuple):
    """A line-up starves more connections than another one does."""

    whom: str  # users, or the kind of flow that it starves most
    share_pct: Estimate  # of their connections
    other: str
    other_pct: Estimate
    certain: bool  # If not, the replications are too few to tell.

    def __str__(self) -> str:
        return f"{'starves' if self.certain else 'may starve'} {self.whom}"


def starving(runs: pd.DataFrame, baseline: str) -> dict[str, Starving]:
    """By line-up. `runs` has the summaries' figures, indexed by line-up and replication.

    Each is set against the baseline, and against the line-up that starves fewest. Otherwise a
    baseline that starves users would hide itself, and all that do as badly.
    """
    found: dict[str, dict[str, Starving]] = {}
    for metric in (name for name in STARVED if name in runs):
        for scheduler, fault in _above_others(runs[metric].unstack("scheduler"), baseline):
            found.setdefault(scheduler, {})[metric] = fault._replace(whom=STARVED[metric])
    return {scheduler: _in_one(faults) for scheduler, faults in found.items()}


def _above_others(shares: pd.DataFrame, baseline: str) -> Iterator[tuple[str, Starving]]:
    """`shares` is [replication, line-up]."""
    shares = shares.dropna(axis="columns", how="all")
    others = [*({baseline} & set(shares)), *shares.mean().nsmallest(1).index]
    for scheduler, own in shares.items():
        more = {other: estimate(own - shares[other]) for other in others}
        certain = [other for other, by in more.items() if _is_positive(by)]
        likely = [other for other, by in more.items() if by.mean > _WORTH_A_DOUBT_PCT]
        for other in (certain or likely)[:1]:
            fault = Starving("", estimate(own), other, estimate(shares[other]), bool(certain))
            yield str(scheduler), fault


def _in_one(faults: dict[str, Starving]) -> Starving:
    """The worst of those that are certain, if any are. Kinds of flow say more than the whole."""
    certain = any(fault.certain for fault in faults.values())
    told = {metric: fault for metric, fault in faults.items() if fault.certain == certain}
    of_kinds = [fault for metric, fault in told.items() if metric != "starved_pct"]
    return max(of_kinds or told.values(), key=lambda fault: fault.share_pct.mean)


def prices(runs: pd.DataFrame, scheduler: str, other: str) -> dict[str, Estimate]:
    """The line-up less the other one, in those of GUARDS in which it is significantly worse."""
    found = {}
    for metric in (name for name in GUARDS if name in runs):
        both = runs[metric].unstack("scheduler").reindex(columns=[scheduler, other])
        difference = estimate(both[scheduler] - both[other])
        if _is_positive(difference._replace(mean=-quantity(metric).better * difference.mean)):
            found[metric] = difference
    return found


def _is_positive(difference: Estimate) -> bool:
    return difference.mean > difference.ci95 and difference.mean > ROUNDING
