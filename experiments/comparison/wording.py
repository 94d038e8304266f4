"""A comparison's estimates as words: its finding in a sentence, and tables for reading."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...models.support.printing import in_series
from ..figures.labels import (
    BY_CAUSE,
    UPLINK,
    direction_of,
    headings,
    headlines,
    label,
    quantity,
    with_inherited,
)
from .caveats import Caveats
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
    """One row for each scheme and metric: with a sweep, its mean over all the points."""
    return estimates.drop_duplicates(["metric", "scheduler"], keep="last")


@dataclass(frozen=True)
class Wording:
    metric: str
    sweep_keys: Sequence[str]
    inherited: Mapping[str, str]  # by scheme, of which the baseline is the first
    means: pd.DataFrame
    differences: pd.DataFrame
    worst_off: pd.DataFrame  # the runs, as `Caveats` takes them

    @property
    def names(self) -> dict[str, str]:
        return {name: with_inherited(name, what) for name, what in self.inherited.items()}

    @property
    def common(self) -> str:
        """What several schemes all inherited, to be said once beside their `short_names`."""
        first, *others = self.inherited.values()
        return f"all inherit {first}" if first and {*others} == {first} else ""

    @property
    def short_names(self) -> dict[str, str]:
        return {name: name for name in self.inherited} if self.common else self.names

    @cached_property
    def caveats(self) -> Caveats:
        return Caveats(self.worst_off, self.sweep_keys, self._ranked, self.metric, self.short_names)

    @property
    def _better(self) -> int:
        """Where it is not known which way is better, the lowest ranks first."""
        return quantity(self.metric).better or -1

    @property
    def _ranked(self) -> pd.DataFrame:
        rows = self.means[self.means["metric"] == self.metric]
        return rows.assign(worse=-self._better * rows["mean"])

    def ranking(self) -> pd.DataFrame:
        keys, ranked = list(self.sweep_keys), self._ranked
        point = ranked.groupby(keys, sort=False).ngroup() if keys else np.zeros(len(ranked))
        ranked = ranked.iloc[np.lexsort((ranked["worse"], self.caveats.rank_last(ranked), point))]
        table, caveats = ranked[[*keys, "scheduler", "n"]], self.caveats.of(ranked)
        means = self.means.assign(text=_texts(self.means))
        for name in self._columns(with_starved=not any(caveats)):
            rows = means.loc[means["metric"] == name, [*keys, "scheduler", "text"]]
            table = table.merge(rows.rename(columns={"text": name}), how="left")
        table = self._in_words(table.rename(columns={"n": "runs"}))
        return (
            table.assign(Caveat=[c.what if c else "" for c in caveats]) if any(caveats) else table
        )

    def _columns(self, with_starved: bool) -> list[str]:
        """The metric and those beside it. With files, their own 5th percentile tells more."""
        most = self.means.groupby("metric")["mean"].max().dropna()
        own = direction_of(self.metric)
        tail, of_files = f"{own}p5_throughput_kbps", f"{own}perceived_p5_mbps"
        files = {tail: of_files} if of_files in most else {}
        beside = [files.get(name, name) for name in headlines(self.metric)[1:] if name in most]
        beside = [name for name in beside if direction_of(name) == own or most[name]]
        starved = [
            name
            for name in ("starved_pct", f"{UPLINK}starved_pct")
            if with_starved and most.get(name)
        ]
        return list(dict.fromkeys([self.metric, *beside, *starved]))

    def paired(self) -> pd.DataFrame:
        rows = self.differences[self.differences["metric"] == self.metric]
        table = self._in_words(rows[[*self.sweep_keys, "scheduler"]])
        table[str(quantity(self.metric).difference)] = _texts(rows)
        if (baseline := next(iter(self.names))) != self.short_names[baseline]:
            table.insert(len(self.sweep_keys) + 1, "Baseline", self.names[baseline])
        table["Verdict"] = [
            f"{said}; {caveat.what}" if caveat else said
            for said, caveat in zip(rows["verdict"], self.caveats.of(rows), strict=True)
        ]
        if any(more := [_more(row) for row in rows.itertuples()]):
            table["More replications needed"] = more
        return table

    def all_metrics(self) -> pd.DataFrame:
        """A row for each metric and a column for each scheme, over the whole sweep."""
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

    def finding(self, causes: Sequence[str]) -> str:
        """`causes` are the metrics of the unserved time's parts."""
        rows = overall(self.differences[self.differences["metric"] == self.metric])
        baseline, wins = next(iter(self.names)), []
        for row in rows[rows["verdict"].isin(["lower", "higher"])].itertuples():
            better = self._better * row.mean > 0
            wins.append((row.scheduler, baseline) if better else (baseline, row.scheduler))
        clauses = enumerate(self.caveats.clauses(wins))
        caveats = "".join(f" {'Also,' if n else 'But'} {c}." for n, c in clauses)
        if changes := list(self._changed_causes(causes)):
            changed = in_series(changes, ", and ")
            caveats += f" The cause of unserved time that changed most is {changed}."
        return self._result() + caveats

    def _changed_causes(self, causes: Sequence[str]) -> Iterator[str]:
        """Under another metric, only a significant change is worth the words."""
        rows = overall(self.differences[self.differences["metric"].isin(causes)])
        for scheduler, own in rows[rows["mean"].abs() > ROUNDING].groupby("scheduler", sort=False):
            row = own.loc[own["mean"].abs().idxmax()]
            how = _amount(abs(row["mean"]), row["ci95"], "points")
            how += " more" if row["mean"] > 0 else " less"
            if row["verdict"] not in ("lower", "higher"):
                if self.metric not in ("unserved_pct", *causes):
                    continue
                how += ", which may be chance"
            yield f"{BY_CAUSE[row['metric']]} with {self.short_names[scheduler]} ({how})"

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
        listed = in_series([self._clause(name, differences.get(name)) for name in others], ", and ")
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
        needs = f"{_more(row)} more replication{'s' * int(row.more_replications != 1)} would tell"
        return f"not significantly different with {name} ({needs})"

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
