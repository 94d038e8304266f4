"""A comparison's results: means with intervals, and paired differences from the baseline."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ...simulator.results.folders import read_summary
from ...simulator.scenario.loading import load_scenario
from ...simulator.scenario.schema import Scenario
from ..figures.tables import as_html, as_text
from .cases import Record
from .statistics import Estimate, estimate
from .store import RunStore

# Each metric, and the sign of an improvement.
METRICS = {
    "unserved_pct": -1,
    "shortfall_pct": -1,
    "outage_pct": -1,
    "blocked_pct": -1,
    "dropped_pct": -1,
    "cell_outage_pct": -1,
    "mean_users": 1,
    "throughput_mbps": 1,
    "uncapped_mbps": 1,
    "p5_throughput_kbps": 1,
    "jain_fairness": 1,
    "mean_cell_power_dbm": -1,
    "energy_nj_per_bit": -1,
    "messages_per_cell_s": -1,
    "signalling_kbps_per_cell": -1,
    "connections": 1,
    "outages": -1,
    "handovers": -1,
    "ping_pongs": -1,
    "strategy_cpu_s": -1,
    "cpu_s": -1,
}
NO_DIFFERENCE = "no significant difference"
ALL_POINTS = "all"


@dataclass(frozen=True, repr=False)
class Comparison:
    """The first scheduler is the baseline. Sweep keys are columns of every data frame."""

    scenario: Scenario
    _plan: dict[str, Any]  # cases, replications, metric, precision and command
    _store: RunStore

    @property
    def metric(self) -> str:
        return str(self._plan["metric"])

    @property
    def schedulers(self) -> list[str]:
        return list(dict.fromkeys(case["scheduler"] for case in self._plan["cases"]))

    @property
    def sweep_keys(self) -> list[str]:
        return list(self._plan["cases"][0]["point"])

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run."""
        rows = [record["summary"] | head for head, record in self._records() if "summary" in record]
        table = pd.DataFrame(
            rows or None, columns=None if rows else [*self._head_columns, *METRICS]
        )
        table = table.assign(**{name: np.nan for name in METRICS if name not in table})
        first = self._head_columns
        return table[first + [c for c in table if c not in first]].astype(
            {name: float for name in METRICS if table[name].dtype == object}
        )

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A row for each run that failed, or that has yet to be run."""
        rows = [head | record for head, record in self._records() if "error" in record]
        return pd.DataFrame(rows, columns=[*self._head_columns, "error", "traceback"])

    @cached_property
    def means(self) -> pd.DataFrame:
        """The mean of each metric over the replications, with half its 95 % interval."""
        return self._estimates(self.runs)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each scheduler less the baseline, within replications, which share their users."""
        runs, baseline = self.runs, self.schedulers[0]
        table = runs.set_index([*self.sweep_keys, "replication"])
        base = table.loc[table["scheduler"] == baseline, list(METRICS)]
        others = table[table["scheduler"] != baseline].copy()
        others[list(METRICS)] = others[list(METRICS)] - base.reindex(others.index).to_numpy()
        found = self._estimates(others.reset_index())
        verdicts = [_verdict(Estimate(*pair)) for pair in found[["mean", "ci95"]].to_numpy()]
        return found.assign(baseline=baseline, verdict=verdicts)

    def _estimates(self, runs: pd.DataFrame) -> pd.DataFrame:
        """For each sweep point, and then for the mean over all points of each replication."""
        keys = [*self.sweep_keys, "scheduler"]
        groups = list(runs.groupby(keys, sort=False))
        if (points := len(self._plan["cases"]) // len(self.schedulers)) > 1:
            for scheduler, own in runs.groupby("scheduler", sort=False):
                each = own.groupby("replication")[list(METRICS)]
                complete = each.mean().where(each.count() == points)
                groups.append(((*[ALL_POINTS] * len(self.sweep_keys), scheduler), complete))
        rows = [
            (*values, metric, *estimate(group[metric]), int(group[metric].count()))
            for values, group in groups
            for metric in METRICS
        ]
        return pd.DataFrame(rows, columns=[*keys, "metric", "mean", "ci95", "n"])

    @property
    def _head_columns(self) -> list[str]:
        return [*self.sweep_keys, "scheduler", "replication"]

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

    def tables(self) -> dict[str, pd.DataFrame]:
        """The ranking and the paired differences, as text for reading."""
        keys, metric = self.sweep_keys, self.metric
        means = self.means.assign(text=_texts(self.means))
        ranked = means[means["metric"] == metric]
        order = ranked.groupby(keys, sort=False).ngroup() if keys else np.zeros(len(ranked))
        ranked = ranked.iloc[np.lexsort((-METRICS[metric] * ranked["mean"], order))]
        ranking = ranked[[*keys, "scheduler", "n"]].reset_index(drop=True)
        for name in dict.fromkeys(
            [metric, "unserved_pct", "shortfall_pct", "outage_pct", "throughput_mbps"]
        ):
            column = means.loc[means["metric"] == name, [*keys, "scheduler", "text"]]
            ranking = ranking.merge(column.rename(columns={"text": name}), how="left")
        found = {f"Ranking by {metric}, with 95 % intervals": ranking}
        paired = self.differences[self.differences["metric"] == metric]
        if len(paired):
            table = paired.assign(difference=_texts(paired))[
                [*keys, "scheduler", "difference", "verdict"]
            ]
            found[f"Paired differences in {metric} from {self.schedulers[0]}"] = table
        return found

    def __repr__(self) -> str:
        return as_text(self.tables())

    def _repr_html_(self) -> str:
        return as_html(self.tables())


def load_comparison(folder: str | os.PathLike[str]) -> Comparison:
    """Open a comparison's folder, finished or not."""
    folder = Path(folder).absolute()
    stored = read_summary(folder)
    if stored["kind"] != "comparison":
        raise InputError(f"{folder} holds a {stored['kind']}, not a comparison")
    return Comparison(load_scenario(folder / "scenario.toml"), stored, RunStore(folder))


def _cell(value: Any) -> Any:
    """A swept list or table as text, so that rows can be grouped by it."""
    return json.dumps(value) if isinstance(value, list | dict) or value is None else value


def _texts(estimates: pd.DataFrame) -> list[str]:
    return [str(Estimate(*pair)) for pair in estimates[["mean", "ci95"]].to_numpy(float)]


def _verdict(difference: Estimate) -> str:
    if not np.isfinite(difference.ci95):
        return "too few replications to tell"
    if abs(difference.mean) <= max(difference.ci95, 1e-9):  # Rounding is no difference.
        return NO_DIFFERENCE
    return "higher" if difference.mean > 0 else "lower"
