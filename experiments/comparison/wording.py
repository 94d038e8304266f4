"""A comparison's estimates as words: its finding in a sentence, and tables for reading."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...models.arrays import Bools
from ..figures.labels import headings, headlines, label, quantity, with_inherited
from .neglect import COUNTS_THE_STARVED, Starving, prices, starving
from .statistics import MOST_FORESEEN, ROUNDING, Estimate

NO_DIFFERENCE = "no significant difference"
TOO_FEW = "too few replications to tell"
ALL_POINTS = "all"


def verdict(difference: Estimate) -> str:
    if not np.isfinite(difference.ci95):
        return TOO_FEW
    if abs(difference.mean) <= max(difference.ci95, ROUNDING):
        return NO_DIFFERENCE
    return "higher" if difference.mean > 0 else "lower"


def overall(estimates: pd.DataFrame) -> pd.DataFrame:
    """One row for each line-up and metric: with a sweep, its mean over all the points."""
    return estimates.drop_duplicates(["metric", "scheduler"], keep="last")


@dataclass(frozen=True)
class Wording:
    metric: str
    sweep_keys: Sequence[str]
    inherited: Mapping[str, str]  # by line-up, of which the baseline is the first
    means: pd.DataFrame
    differences: pd.DataFrame
    worst_off: pd.DataFrame  # what `neglect` needs, by sweep point, line-up and replication

    @property
    def names(self) -> dict[str, str]:
        return {name: with_inherited(name, what) for name, what in self.inherited.items()}

    @property
    def common(self) -> str:
        """What several line-ups all inherited, to be said once beside their `short_names`."""
        first, *others = self.inherited.values()
        return f"all inherit {first}" if first and {*others} == {first} else ""

    @property
    def short_names(self) -> dict[str, str]:
        return {name: name for name in self.inherited} if self.common else self.names

    def starving_in(self, rows: pd.DataFrame) -> list[Starving | None]:
        """For each row of estimates, whom its line-up starves at its point of the sweep."""
        heads = rows[[*self.sweep_keys, "scheduler"]].itertuples(index=False)
        return [self._starving.get(tuple(point), {}).get(name) for *point, name in heads]

    def disqualified(self, rows: pd.DataFrame) -> Bools:
        """Those rank last, unless the metric counts the users that they starve."""
        counts = self.metric in COUNTS_THE_STARVED
        return np.array(
            [bool(f and f.certain and not counts) for f in self.starving_in(rows)], bool
        )

    def ranking(self) -> pd.DataFrame:
        keys = list(self.sweep_keys)
        means = self.means.assign(text=_texts(self.means))
        ranked = means[means["metric"] == self.metric]
        point = ranked.groupby(keys, sort=False).ngroup() if keys else np.zeros(len(ranked))
        worse = -(quantity(self.metric).better or -1) * ranked["mean"]
        order = np.lexsort((worse, self.disqualified(ranked), point))
        table = ranked.iloc[order][[*keys, "scheduler", "n"]]
        for name in headlines(self.metric):
            rows = means[means["metric"] == name]
            if name == self.metric or rows["mean"].notna().any():
                texts = rows[[*keys, "scheduler", "text"]].rename(columns={"text": name})
                table = table.merge(texts, how="left")
        faults = self.starving_in(table)
        table = self._in_words(table.rename(columns={"n": "runs"}))
        if any(faults):
            table["Starves"] = [
                f"{'perhaps ' * (not f.certain)}{f.whom}" if f else "" for f in faults
            ]
        return table

    def paired(self) -> pd.DataFrame:
        rows = self.differences[self.differences["metric"] == self.metric]
        table = self._in_words(rows[[*self.sweep_keys, "scheduler"]])
        table[str(quantity(self.metric).difference)] = _texts(rows)
        if (baseline := next(iter(self.names))) != self.short_names[baseline]:
            table.insert(len(self.sweep_keys) + 1, "Baseline", self.names[baseline])
        table["Verdict"] = [
            f"{said}; {fault}" if fault else said
            for said, fault in zip(rows["verdict"], self.starving_in(rows), strict=True)
        ]
        if any(more := [_more(row) for row in rows.itertuples()]):
            table["More replications needed"] = more
        return table

    def all_metrics(self) -> pd.DataFrame:
        """A row for each metric and a column for each line-up, over the whole sweep."""
        means, differences = overall(self.means), overall(self.differences)
        told = differences[differences["verdict"].isin(["lower", "higher"])]
        starred = set(zip(told["metric"], told["scheduler"], strict=True))
        cells = {
            (row.metric, row.scheduler): text + " *" * ((row.metric, row.scheduler) in starred)
            for row, text in zip(means.itertuples(), _texts(means), strict=True)
        }
        rows = [
            [label(metric), *(cells.get((metric, name), "") for name in self.names)]
            for metric in means.dropna(subset="mean")["metric"].unique()
        ]
        return pd.DataFrame(rows, columns=["Metric", *self.names.values()])

    def finding(self) -> str:
        return " ".join([self._result(), *self._of_the_starved(), *self._of_prices()])

    def _result(self) -> str:
        what, (baseline, *others) = quantity(self.metric), self.names
        means, differences = (
            {row.scheduler: row for row in overall(t[t["metric"] == self.metric]).itertuples()}
            for t in (self.means, self.differences)
        )
        if baseline not in means or not means[baseline].n:
            return f"There is no finding: no run of {baseline} has given {what.in_a_sentence}."
        swept = (self.means[list(self.sweep_keys)] == ALL_POINTS).any(axis=None)
        level = _amount(means[baseline].mean, means[baseline].ci95, what.unit)
        level += f" with {self.short_names[baseline]}"
        where = " on average over the sweep" * bool(swept)
        if not others:
            return f"{what.words} came to {level}{where}."
        *clauses, last = (self._clause(name, differences.get(name)) for name in others)
        listed = ", ".join([*clauses, "and " * bool(clauses) + last])
        common = f"; {self.common}" * bool(self.common)
        return f"Against {level}{where}, {what.in_a_sentence} came out {listed}{common}."

    def _clause(self, scheduler: str, row: Any) -> str:
        name, unit = self.short_names[scheduler], quantity(self.metric).difference.unit
        if row is None or not row.n:
            return f"unknown with {name}"
        if row.verdict in ("lower", "higher"):
            text = f"{_amount(abs(row.mean), row.ci95, unit)} {row.verdict} with {name}"
            return text + " (the reverse at some points)" * self._reverses(row)
        if row.verdict == TOO_FEW:
            return f"undecided with {name} ({TOO_FEW})"
        if np.isnan(row.more_replications):
            return f"just the same with {name}"
        needs = f"{_more(row)} more replications would tell"
        return f"not significantly different with {name} ({needs})"

    def _of_the_starved(self) -> Iterator[str]:
        faults, names = self._starving.get(self._overall_point, {}), self.short_names
        for scheduler, name in names.items():
            if fault := faults.get(scheduler):
                yield (
                    f"But {name} {fault}: {fault.share_pct} % of them waited for a second and got "
                    f"nothing, against {fault.other_pct} % with {names[fault.other]}."
                )
            elif any(scheduler in at and at[scheduler].certain for at in self._starving.values()):
                yield f"But {name} starves users at some points of the sweep."

    def _of_prices(self) -> Iterator[str]:
        """What the better one of each pair pays, if it is not known to starve users."""
        baseline, names, better = (
            next(iter(self.names)),
            self.short_names,
            quantity(self.metric).better,
        )
        rows = overall(self.differences[self.differences["metric"] == self.metric])
        runs, faults = (
            self._by_point.get(self._overall_point),
            self._starving.get(self._overall_point, {}),
        )
        for row in rows[rows["verdict"].isin(["lower", "higher"] if better else [])].itertuples():
            winner, loser = (row.scheduler, baseline)[:: 1 if better * row.mean > 0 else -1]
            paid = [
                f"{quantity(metric).in_a_sentence} is "
                f"{_amount(abs(by.mean), by.ci95, quantity(metric).difference.unit)} {verdict(by)}"
                for metric, by in prices(runs, winner, loser).items()
            ]
            if paid and not (winner in faults and faults[winner].certain):
                yield f"But with {names[winner]}, {' and '.join(paid)} than with {names[loser]}."

    @cached_property
    def _by_point(self) -> dict[tuple[Any, ...], pd.DataFrame]:
        """`worst_off` at each point of the sweep, and then each replication's mean over all."""
        runs, keys = self.worst_off, list(self.sweep_keys)
        points = {at: own.droplevel(keys) for at, own in runs.groupby(keys)} if keys else {(): runs}
        if len(points) > 1:
            each = runs.groupby(["scheduler", "replication"])
            points[(ALL_POINTS,) * len(keys)] = each.mean().where(each.count() == len(points))
        return points

    @property
    def _overall_point(self) -> tuple[Any, ...]:
        return next(reversed(self._by_point), ())

    @cached_property
    def _starving(self) -> dict[tuple[Any, ...], dict[str, Starving]]:
        baseline = next(iter(self.names))
        return {point: starving(runs, baseline) for point, runs in self._by_point.items()}

    def _reverses(self, row: Any) -> bool:
        rows = self.differences
        own = rows[(rows["metric"] == self.metric) & (rows["scheduler"] == row.scheduler)]
        return bool(own["verdict"].isin({"lower", "higher"} - {row.verdict}).any())

    def _in_words(self, table: pd.DataFrame) -> pd.DataFrame:
        named = table.assign(scheduler=table["scheduler"].map(self.names)).reset_index(drop=True)
        return named.rename(columns=headings(list(table.columns)))


def _more(row: Any) -> str:
    if np.isinf(row.more_replications):
        return f"over {MOST_FORESEEN:,}"
    # The forecast rests on a noisy difference, so more than two digits would mislead.
    return (
        f"about {float(f'{row.more_replications:.2g}'):,.0f}" if row.more_replications > 0 else ""
    )


def _amount(mean: float, ci95: float, unit: str) -> str:
    return f"{Estimate(mean, ci95)} {unit}".strip()


def _texts(estimates: pd.DataFrame) -> list[str]:
    return [str(Estimate(*pair)) for pair in estimates[["mean", "ci95"]].to_numpy(float)]
