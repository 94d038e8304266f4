"""A comparison's caveats at each point of its sweep, for its tables, figures and finding."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...models.arrays import Bools
from . import neglect
from .neglect import Caveat
from .statistics import ALL_POINTS

_Point = tuple[Any, ...]


class Caveats:
    """`runs` has `neglect.FIGURES`, indexed by the sweep's `keys`, line-up and replication.

    `ranked` has a row for each point and line-up, in whose `worse` the lowest would rank first.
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
        self._keep_places = metric in neglect.COUNTS_EVERYONE
        for point, rows in ranked.groupby(self._keys, sort=False) if keys else [((), ranked)]:
            worse = rows.set_index("scheduler")["worse"] * (np.nan if self._keep_places else 1)
            if point in self._runs:
                self._found[point] = neglect.caveats(self._runs[point], worse, names)

    def of(self, rows: pd.DataFrame) -> list[Caveat | None]:
        """For each row of estimates, that of its line-up at its point."""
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
        """For the finding. `wins` are the pairs of a significantly better line-up and a worse."""
        for scheduler, name in self._names.items():
            if caveat := self.anywhere(scheduler):
                rest = f": {caveat.evidence}" if caveat.evidence else " at some points of the sweep"
                yield f"{name} {caveat.what}{rest}"
        for winner, loser in wins:
            caveat, paid = (
                self.anywhere(winner),
                neglect.prices(self._runs[self._overall], winner, loser),
            )
            if paid and not (caveat and caveat.certain):
                price = neglect.in_words(paid, self._names[loser])
                yield f"the gain of {self._names[winner]} has a price: {price}"


def _by_point(runs: pd.DataFrame, keys: list[str]) -> dict[_Point, pd.DataFrame]:
    """The runs at each point of the sweep, and last each replication's mean over all."""
    points = {at: own.droplevel(keys) for at, own in runs.groupby(keys)} if keys else {(): runs}
    if len(points) > 1:
        each = runs.groupby(["scheduler", "replication"])
        points[(ALL_POINTS,) * len(keys)] = each.mean().where(each.count() == len(points))
    return points
