"""A comparison's results: means with intervals, and paired differences from the baseline."""

import html
import json
import os
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.support.errors import InputError
from ...models.support.printing import escaped
from ...simulator.results.folders import read_summary
from ...simulator.scenario.loading import load_scenario
from ...simulator.scenario.schema import Scenario
from ..figures.labels import BY_CAUSE, METRICS, OF_THE_UPLINK, STARVED, quantity, slice_metrics
from ..figures.tables import as_html, as_text
from . import caveats
from .cases import Record
from .statistics import ALL_POINTS, ROUNDING, Estimate, estimate, replications_to_tell
from .store import RunStore
from .wording import NO_DIFFERENCE, Wording, verdict

COUNTER = "counters."
# Users' own metrics and counters may have had these names first, and keep them.
_OVERRIDABLE = {"cell_bps_hz", "edge_bps_hz", "geomean_kbps", "mean_rank", "mean_layers", *STARVED}
_OVERRIDABLE |= {name for name in METRICS if name.endswith("undelivered_pct")} | {*OF_THE_UPLINK}
_OVERRIDABLE |= {*BY_CAUSE}
RESERVED = {"scenario", "scheduler", "inherited", "seed", "strategies", "counters", "cells", "n"}
RESERVED |= {"simulated_s", "handover_drops", "replication", "runs", "text"}
RESERVED |= METRICS.keys() - _OVERRIDABLE


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found on a `scenario`, as the data frames `runs`, `means` and `differences`.

    The first scheduler is the baseline. Sweep keys are columns of every data frame.
    """

    scenario: Scenario
    _plan: dict[str, Any]  # cases, replications, metric, metrics, precision and command
    _store: RunStore

    @property
    def metric(self) -> str:
        """The name of the metric by which the schemes are ranked."""
        return str(self._plan["metric"])

    @property
    def schedulers(self) -> list[str]:
        """The schemes' names or labels, the baseline first."""
        return list(self._inherited)

    @property
    def sweep_keys(self) -> list[str]:
        """The dotted keys that were swept."""
        return list(self._plan["cases"][0]["point"])

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, with a column for each metric and counter."""
        rows = [
            record["summary"]
            | record.get("metrics", {})
            | {
                to: record["summary"]["counters"].get(name, 0)
                for name, to in self._counters.items()
            }
            | head
            | {"inherited": self._inherited[head["scheduler"]]}
            for head, record in self._finished
        ]
        first, table = self._head_columns, pd.DataFrame(rows)
        table = table.reindex(columns=list(dict.fromkeys([*first, *table, *self._metrics])))
        table = table.astype({name: float for name in self._metrics if table[name].dtype == object})
        return table.copy()  # in one piece, or pandas warns when slices bring many columns

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A row for each run that failed, or that has yet to be run."""
        rows = [head | record for head, record in self._records if "error" in record]
        return pd.DataFrame(rows, columns=[*self._head_columns, "error", "traceback"])

    @cached_property
    def means(self) -> pd.DataFrame:
        """The mean of each metric over the replications, with half its 95 % interval."""
        return self._with_inherited(self._estimates(self.runs))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each scheme's difference from the baseline, paired within replications."""
        runs, baseline, metrics = self.runs, self.schedulers[0], self._metrics
        table = runs.set_index([*self.sweep_keys, "replication"])
        base = table.loc[table["scheduler"] == baseline, metrics]
        others = table[table["scheduler"] != baseline].copy()
        others[metrics] = others[metrics] - base.reindex(others.index).to_numpy()
        found = self._estimates(others.copy().reset_index())
        each = [Estimate(*pair) for pair in found[["mean", "ci95"]].to_numpy()]
        more = np.array(list(map(_more_replications, each, found["n"])), float)
        verdicts = list(map(verdict, each))
        return self._with_inherited(
            found.assign(baseline=baseline, verdict=verdicts, more_replications=more)
        )

    def finding(self) -> str:
        """A sentence on its metric, and others on who is neglected and which cause changed most."""
        finding, missing = self._wording.finding(self._causes), len(self.failures)
        if missing and len(self.runs):
            finding += f" {missing} run(s) are missing, so the means may be over different users."
        return finding

    def tables(self) -> dict[str, pd.DataFrame]:
        """The ranking and the paired differences, as text for reading."""
        wording, metric = self._wording, quantity(self.metric).in_a_sentence
        found = {f"Ranking by {metric}, with 95 % intervals": wording.ranking()}
        if len(paired := wording.paired()):
            found[f"Paired differences from {wording.names[self.schedulers[0]]}"] = paired
        return found

    def __repr__(self) -> str:
        return f"{as_text(self.tables())}\n\n{escaped(self.finding())}"

    def _repr_html_(self) -> str:
        finding = f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(self.finding())}</p>'
        return finding + as_html(self.tables())

    def _estimates(self, runs: pd.DataFrame) -> pd.DataFrame:
        """For each sweep point, and then for the mean over all points of each replication."""
        keys = [*self.sweep_keys, "scheduler"]
        groups = list(runs.groupby(keys, sort=False))
        if (points := len(self._plan["cases"]) // len(self.schedulers)) > 1:
            for scheduler, own in runs.groupby("scheduler", sort=False):
                each = own.groupby("replication")[self._metrics]
                complete = each.mean().where(each.count() == points)
                groups.append(((*[ALL_POINTS] * len(self.sweep_keys), scheduler), complete))
        rows = [
            (*values, metric, *estimate(group[metric]), int(group[metric].count()))
            for values, group in groups
            for metric in self._metrics
        ]
        return pd.DataFrame(rows, columns=[*keys, "metric", "mean", "ci95", "n"])

    def _with_inherited(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(inherited=table["scheduler"].map(self._inherited))

    @cached_property
    def _wording(self) -> Wording:
        tables = self.means, self.differences, self._worst_off
        return Wording(self.metric, self.sweep_keys, self._inherited, *tables)

    @property
    def _causes(self) -> list[str]:
        """Their metrics, where runs have them and none of the user's own stands in their place."""
        own = *self._plan.get("metrics", ()), *self._counters.values()
        return [name for name in BY_CAUSE if name in self._metrics and name not in own]

    @property
    def _worst_off(self) -> pd.DataFrame:
        """From the summaries, since in `runs` a user's own metric can stand in their place."""
        rows = [record["summary"] | head for head, record in self._finished]
        table = pd.DataFrame(rows).reindex(columns=[*self._head_columns, *caveats.METRICS])
        return table.set_index(self._head_columns).astype(float).dropna(axis="columns", how="all")

    @cached_property
    def _inherited(self) -> dict[str, str]:
        return {case["scheduler"]: case.get("inherited", "") for case in self._plan["cases"]}

    @cached_property
    def _metrics(self) -> list[str]:
        """Those that the runs have, and the one that ranks them."""
        summaries = [record["summary"] for _, record in self._finished] or [METRICS]
        known = *METRICS, *slice_metrics(self.scenario.slices)
        built_in = (name for name in known if any(name in each for each in summaries))
        own = *self._plan.get("metrics", ()), *self._counters.values()
        return list(dict.fromkeys([*built_in, *own, self.metric]))

    @cached_property
    def _counters(self) -> dict[str, str]:
        """Each counter's column."""
        summaries = (record["summary"] for _, record in self._finished)
        taken = [*self._plan.get("metrics", ()), *self.sweep_keys]
        return {
            name: counter_column(name, taken) for each in summaries for name in each["counters"]
        }

    @property
    def _axes(self) -> list[list[str]]:
        """The sweep's keys, with those together that move so. Older folders have none such."""
        return list(self._plan.get("axes") or [[key] for key in self.sweep_keys])

    @property
    def _notes(self) -> list[str]:
        """What the runs warned of."""
        return sorted({note for _, record in self._records for note in record.get("notes", ())})

    @property
    def _head_columns(self) -> list[str]:
        return [*self.sweep_keys, "scheduler", "replication"]

    @property
    def _finished(self) -> list[tuple[dict[str, Any], Record]]:
        return [(head, record) for head, record in self._records if "summary" in record]

    @cached_property
    def _records(self) -> list[tuple[dict[str, Any], Record]]:
        return [
            (
                {k: _cell(v) for k, v in case["point"].items()}
                | {"scheduler": case["scheduler"], "replication": replication},
                self._store.get(case["key"], replication)
                or {"error": "not run yet", "traceback": ""},
            )
            for case in self._plan["cases"]
            for replication in range(self._plan["replications"])
        ]


def load_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """Open a comparison's `folder`, finished or not."""
    folder = Path(folder).absolute()
    stored = read_summary(folder)
    if stored["kind"] != "comparison":
        raise InputError(f"{folder} holds a {stored['kind']}, not a comparison")
    return Comparison(load_scenario(folder / "scenario.toml"), stored, RunStore(folder))


def counter_column(name: str, taken: Collection[str]) -> str:
    """A counter goes by its own name, unless that means something else."""
    return COUNTER + name if name in RESERVED or name in taken else name


def _cell(value: Any) -> Any:
    """A swept list or table as text, so that rows can be grouped by it."""
    return json.dumps(value) if isinstance(value, list | dict) or value is None else value


def _more_replications(difference: Estimate, replications: int) -> float:
    """NaN unless the verdict is open. It is not open where all the pairs were equal."""
    if verdict(difference) != NO_DIFFERENCE or difference.ci95 <= ROUNDING:
        return np.nan
    return replications_to_tell(difference, replications) - replications
