"""Who wins by serving few: line-ups that starve users, or pay for a gain with the worst off."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.arrays import Bools
from ..figures.labels import STARVED, quantity
from .statistics import ALL_POINTS, ROUNDING, Estimate, estimate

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


class Neglect:
    """`runs` has the summaries' figures, indexed by the sweep's `keys`, line-up and replication.

    `names` are the line-ups' in a sentence, the baseline first.
    """

    def __init__(self, runs: pd.DataFrame, keys: Sequence[str], names: Mapping[str, str]) -> None:
        self._keys, self._names, points = list(keys), names, _by_point(runs, list(keys))
        self._starving = {at: starving(own, next(iter(names))) for at, own in points.items()}
        last = next(reversed(points), ())
        self._overall, self._starving_overall = points.get(last, runs), self._starving.get(last, {})

    def starving_in(self, rows: pd.DataFrame) -> list[Starving | None]:
        """For each row of estimates, whom its line-up starves at its point of the sweep."""
        heads = rows[[*self._keys, "scheduler"]].itertuples(index=False)
        return [self._starving.get(tuple(point), {}).get(name) for *point, name in heads]

    def disqualified(self, rows: pd.DataFrame, metric: str) -> Bools:
        """Those rank last, unless the metric counts the users that they starve."""
        faults, applies = self.starving_in(rows), metric not in COUNTS_THE_STARVED
        return np.array([bool(applies and fault and fault.certain) for fault in faults], bool)

    def of_the_starved(self) -> Iterator[str]:
        """A sentence for each line-up that starves users."""
        for scheduler, name in self._names.items():
            if fault := self._starving_overall.get(scheduler):
                yield (
                    f"But {name} {fault}: {fault.share_pct} % of them waited for a second and got "
                    f"nothing, against {fault.other_pct} % with {self._names[fault.other]}."
                )
            elif any(scheduler in at and at[scheduler].certain for at in self._starving.values()):
                yield f"But {name} starves users at some points of the sweep."

    def of_the_price(self, winner: str, loser: str) -> Iterator[str]:
        """A sentence on what the winner pays, unless it is known to starve users."""
        fault, names = self._starving_overall.get(winner), self._names
        paid = [
            f"{quantity(metric).in_a_sentence} is {by._replace(mean=abs(by.mean))} "
            f"{quantity(metric).difference.unit} {'higher' if by.mean > 0 else 'lower'}"
            for metric, by in _prices(self._overall, winner, loser).items()
        ]
        if paid and not (fault and fault.certain):
            yield f"But with {names[winner]}, {' and '.join(paid)} than with {names[loser]}."


def _by_point(runs: pd.DataFrame, keys: list[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    """The runs at each point of the sweep, and last each replication's mean over all."""
    points = {at: own.droplevel(keys) for at, own in runs.groupby(keys)} if keys else {(): runs}
    if len(points) > 1:
        each = runs.groupby(["scheduler", "replication"])
        points[(ALL_POINTS,) * len(keys)] = each.mean().where(each.count() == len(points))
    return points


def starving(runs: pd.DataFrame, baseline: str) -> dict[str, Starving]:
    """By line-up, from the `runs` of one point.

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


def _prices(runs: pd.DataFrame, scheduler: str, other: str) -> dict[str, Estimate]:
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
