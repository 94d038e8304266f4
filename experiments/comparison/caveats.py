"""Who wins by serving few: schemes that starve users, or pay for a gain with the worst off.

`runs` are the summaries' metrics at one point of a sweep, by scheme and replication.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.support.arrays import Bools
from ...models.support.printing import in_series
from ..figures.labels import STARVED, UPLINK, direction_of, quantity
from .statistics import ALL_POINTS, ROUNDING, Estimate, estimate


def _both_ways(*names: str) -> list[str]:
    return [direction + name for direction in ("", UPLINK) for name in names]


_WORST_OFF_METRICS = _both_ways("unserved_pct", "undelivered_pct", "p5_throughput_kbps")
METRICS = (*STARVED, *_WORST_OFF_METRICS, "blocked_pct", *_both_ways("uncapped_mbps"))
COUNTS_EVERYONE = _both_ways("unserved_pct", "shortfall_pct")  # refused, dropped and starved too
_WORTH_A_DOUBT_PCT = 1.0
_GRAVE_POINTS, _GRAVE_RATIO = 10.0, 0.25  # more of a share, and of the other's 5th percentile


class Caveat(NamedTuple):
    """What a scheme does, as in "starves users", and the metrics that show it."""

    what: str
    evidence: str
    certain: bool  # If not, the replications are too few to tell.
    ranks_last: bool


def caveats(
    runs: pd.DataFrame, worse: "pd.Series[float]", names: Mapping[str, str]
) -> dict[str, Caveat]:
    """By scheme. The lowest `worse` would rank first, and the first of `names` is the baseline."""
    found = {}
    for scheduler in worse.index:
        own = [*_starving(runs, scheduler, names), *_neglecting(runs, scheduler, worse, names)]
        if own:
            first = max(own, key=lambda caveat: caveat.certain)
            found[scheduler] = first._replace(ranks_last=any(each.ranks_last for each in own))
    return found


class _Excess(NamedTuple):
    """A scheme starves more of some connections than another does."""

    share_pct: Estimate
    other: str
    other_pct: Estimate
    certain: bool
    fair: bool  # If not, the other refuses as many more, and refused users never starve.


def _starving(runs: pd.DataFrame, scheduler: str, names: Mapping[str, str]) -> Iterator[Caveat]:
    found = {
        metric: excess
        for metric in STARVED
        if metric in runs and (excess := _excess(runs, metric, scheduler, next(iter(names))))
    }
    if not found:
        return
    certain = any(excess.certain for excess in found.values())
    found = {metric: excess for metric, excess in found.items() if excess.certain == certain}
    kinds = [metric for metric in found if metric not in _both_ways("starved_pct")]
    told = [
        each
        for each in found
        if each in kinds or direction_of(each) not in map(direction_of, kinds)
    ]
    worst = max((found[metric] for metric in told), key=lambda excess: excess.share_pct.mean)
    gap_pct = worst.share_pct.mean - worst.other_pct.mean
    whom = in_series([STARVED[metric] for metric in told])
    yield Caveat(
        f"{'starves' if certain else 'may starve'} {whom}",
        f"{'up to ' * (len(told) > 1)}{worst.share_pct} % of them waited for a second and got "
        f"nothing, against {worst.other_pct} % with {names[worst.other]}",
        certain,
        any(excess.fair for excess in found.values()) and (certain or gap_pct > _GRAVE_POINTS),
    )


def _excess(runs: pd.DataFrame, metric: str, scheduler: str, baseline: str) -> _Excess | None:
    """Over the baseline, or over the scheme that starves or refuses fewest.

    Without the second, a baseline that starves users would hide itself, and all that do as badly.
    """
    shares = runs[metric].unstack("scheduler").dropna(axis="columns", how="all")
    if scheduler not in shares:
        return None
    left_out = shares.mean() + runs["blocked_pct"].unstack("scheduler").mean()
    found = []
    for other in (name for name in (baseline, left_out.idxmin()) if name in shares):
        more = estimate(shares[scheduler] - shares[other])
        fair = bool(left_out[scheduler] > left_out[other])
        if _is_positive(more) or (fair and more.mean > _WORTH_A_DOUBT_PCT):
            own, theirs = estimate(shares[scheduler]), estimate(shares[other])
            found.append(_Excess(own, other, theirs, _is_positive(more), fair))
    return max(found, key=lambda excess: (excess.certain, excess.fair), default=None)


def _neglecting(
    runs: pd.DataFrame, scheduler: str, worse: "pd.Series[float]", names: Mapping[str, str]
) -> Iterator[Caveat]:
    """It would rank above a scheme whose worst off are much better served."""
    for other in worse.index[(worse >= worse[scheduler]) & (worse.index != scheduler)]:
        paid = prices(runs, scheduler, other)
        own, theirs = runs.loc[scheduler].mean(), runs.loc[other].mean()
        if any(_is_grave(metric, own, theirs) for metric in paid):
            yield Caveat("neglects users", in_words(paid, names[other]), True, True)


def _is_grave(metric: str, own: "pd.Series[float]", theirs: "pd.Series[float]") -> bool:
    """A low percentile alone is no neglect: a scheduler may give everyone just their demand."""
    if quantity(metric).unit == "%":
        return bool(own[metric] - theirs[metric] > _GRAVE_POINTS)
    total = direction_of(metric) + "uncapped_mbps"
    others_gain = own[total] > theirs[total]
    return bool(others_gain and own[metric] < _GRAVE_RATIO * theirs[metric])


def prices(runs: pd.DataFrame, scheduler: str, other: str) -> dict[str, Estimate]:
    """Its difference from the other, in each metric of the worst off that is significant."""
    found = {}
    for metric in (name for name in _WORST_OFF_METRICS if name in runs):
        both = runs[metric].unstack("scheduler").reindex(columns=[scheduler, other])
        difference = estimate(both[scheduler] - both[other])
        if _is_positive(difference._replace(mean=-quantity(metric).better * difference.mean)):
            found[metric] = difference
    return found


def in_words(paid: Mapping[str, Estimate], other: str) -> str:
    clauses = [
        f"{quantity(metric).in_a_sentence} came out {by._replace(mean=abs(by.mean))} "
        f"{quantity(metric).difference.unit} {'higher' if by.mean > 0 else 'lower'}"
        for metric, by in paid.items()
    ]
    return f"against {other}, {in_series(clauses)}"


def _is_positive(difference: Estimate) -> bool:
    return difference.mean > difference.ci95 and difference.mean > ROUNDING


_Point = tuple[Any, ...]


class Caveats:
    """`runs` has `METRICS`, indexed by the sweep's `keys`, scheme and replication.

    `ranked` has a row for each point and scheme, in whose `worse` the lowest would rank first.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        keys: Sequence[str],
        ranked: pd.DataFrame,
        metric: str,
        names: Mapping[str, str],
    ) -> None:
        self._keys, self._names, self._runs = list(keys), names, _by_point(runs, list(keys))
        self._overall = next(reversed(self._runs), ())
        self._found: dict[_Point, dict[str, Caveat]] = {}
        self._keep_places = metric in COUNTS_EVERYONE
        for point, rows in ranked.groupby(self._keys, sort=False) if keys else [((), ranked)]:
            worse = rows.set_index("scheduler")["worse"] * (np.nan if self._keep_places else 1)
            if point in self._runs:
                self._found[point] = caveats(self._runs[point], worse, names)

    def of(self, rows: pd.DataFrame) -> list[Caveat | None]:
        """For each row of estimates, that of its scheme at its point."""
        heads = rows[[*self._keys, "scheduler"]].itertuples(index=False)
        return [self._found.get(tuple(point), {}).get(name) for *point, name in heads]

    def rank_last(self, rows: pd.DataFrame) -> Bools:
        last = [bool(each and each.ranks_last and not self._keep_places) for each in self.of(rows)]
        return np.array(last, bool)

    def anywhere(self, scheduler: str) -> Caveat | None:
        """That over the whole sweep, or else one that is certain at some point."""
        if overall := self._found.get(self._overall, {}).get(scheduler):
            return overall
        at_points = (at[scheduler] for at in self._found.values() if scheduler in at)
        return next((each._replace(evidence="") for each in at_points if each.certain), None)

    def clauses(self, wins: Sequence[tuple[str, str]]) -> Iterator[str]:
        """For the finding. `wins` are the pairs of a significantly better scheme and a worse."""
        for scheduler, name in self._names.items():
            if caveat := self.anywhere(scheduler):
                rest = f": {caveat.evidence}" if caveat.evidence else " at some points of the sweep"
                yield f"{name} {caveat.what}{rest}"
        for winner, loser in wins:
            caveat = self.anywhere(winner)
            paid = prices(self._runs[self._overall], winner, loser)
            if paid and not (caveat and caveat.certain):
                price = in_words(paid, self._names[loser])
                yield f"the gain of {self._names[winner]} has a price: {price}"


def _by_point(runs: pd.DataFrame, keys: list[str]) -> dict[_Point, pd.DataFrame]:
    """The runs at each point of the sweep, and last each replication's mean over all."""
    points = {at: own.droplevel(keys) for at, own in runs.groupby(keys)} if keys else {(): runs}
    if len(points) > 1:
        each = runs.groupby(["scheduler", "replication"])
        points[(ALL_POINTS,) * len(keys)] = each.mean().where(each.count() == len(points))
    return points
