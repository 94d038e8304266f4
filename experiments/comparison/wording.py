"""A comparison's estimates as words: its finding in a sentence, and tables for reading."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..figures.labels import headings, headlines, label, quantity, with_inherited
from .neglect import Neglect
from .statistics import ALL_POINTS, MOST_FORESEEN, ROUNDING, Estimate

NO_DIFFERENCE = "no significant difference"
TOO_FEW = "too few replications to tell"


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
    worst_off: pd.DataFrame  # the runs, as `Neglect` takes them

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

    @cached_property
    def neglect(self) -> Neglect:
        return Neglect(self.worst_off, self.sweep_keys, self.short_names)

    def ranking(self) -> pd.DataFrame:
        keys = list(self.sweep_keys)
        means = self.means.assign(text=_texts(self.means))
        ranked = means[means["metric"] == self.metric]
        point = ranked.groupby(keys, sort=False).ngroup() if keys else np.zeros(len(ranked))
        worse = -(quantity(self.metric).better or -1) * ranked["mean"]
        order = np.lexsort((worse, self.neglect.disqualified(ranked, self.metric), point))
        table = ranked.iloc[order][[*keys, "scheduler", "n"]]
        for name in headlines(self.metric):
            rows = means[means["metric"] == name]
            if name == self.metric or rows["mean"].notna().any():
                texts = rows[[*keys, "scheduler", "text"]].rename(columns={"text": name})
                table = table.merge(texts, how="left")
        faults = self.neglect.starving_in(table)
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
            for said, fault in zip(rows["verdict"], self.neglect.starving_in(rows), strict=True)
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
        return " ".join([self._result(), *self.neglect.of_the_starved(), *self._prices()])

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

    def _prices(self) -> Iterator[str]:
        """What the better one pays, of the baseline and each line-up that differs from it."""
        baseline, better = next(iter(self.names)), quantity(self.metric).better
        rows = overall(self.differences[self.differences["metric"] == self.metric])
        for row in rows[rows["verdict"].isin(["lower", "higher"])].itertuples() if better else ():
            pair = row.scheduler, baseline
            yield from self.neglect.of_the_price(*(pair if better * row.mean > 0 else pair[::-1]))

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
