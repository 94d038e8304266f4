"""Which runs a comparison needs, and when it has enough of them."""

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...models.support.errors import InputError, RunWarning, ScenarioWarning, StrategyError, unknown
from ...models.support.validation import plain
from ...schedulers.loading.schemes import Choice, Scheme
from ...simulator.engine.run import rehearse
from ...simulator.preparation import prepare_all
from ...simulator.results.folders import write_summary, write_whole
from ...simulator.results.result import scenario_files
from ...simulator.scenario.loading import Source
from ...simulator.scenario.reads import Reads
from ...simulator.scenario.schema import Scenario
from ...simulator.simulation import check_probes
from ...simulator.world.deployment import Deployment
from ..figures.labels import COUNTERS, METRICS, UPLINK, slice_metrics
from .cases import Case, Measures
from .curves import TRACES
from .execution.dispatch import carry_out_runs
from .execution.fingerprints import digest
from .execution.workers import ClusterLost, Workers
from .outcome import COUNTER, RESERVED, Comparison, counter_column
from .store import RunStore, claim, locked
from .sweeps import MAX_RUNS, Sweep, as_written, axes_of, points_of


class Target:
    """How many replications are enough."""

    def __init__(self, replications: int, precision: float | None, most: int) -> None:
        if replications < 1:
            raise InputError(f"replications is {replications}, but it should be at least 1")
        if precision is not None and not 0 < precision < math.inf:
            raise InputError(f"precision is {precision}, but it should be finite and above 0")
        self.precision = precision
        # An interval from very few runs can be narrow by luck, which would end the study early.
        self.least = replications if precision is None else max(replications, 5)
        self.most = self.least if precision is None else max(most, self.least)

    def is_met(self, found: Comparison) -> bool:
        tables = found.means, found.differences
        return self.precision is None or all(
            (t.loc[t["metric"] == found.metric, "ci95"] <= self.precision).all() for t in tables
        )


class Design:
    """The cases of a comparison, all validated before any runs."""

    def __init__(
        self,
        source: Source,
        schedulers: Sequence[Choice],
        seed: int | None,
        overrides: Mapping[str, Any] | None,
        sweep: Sweep | None,
        *,
        labels: Sequence[str] | None,
        metric: str | None,
        measures: Measures,
    ) -> None:
        if not isinstance(schedulers, list | tuple) or not schedulers:
            raise InputError(
                "give a list of schedulers to compare, as in --scheduler im --scheduler auraa"
            )
        self.cases: list[Case] = []
        self.scenario: Scenario
        self._measures, self._axes = measures, axes_of(sweep or {})
        for point in points_of(self._axes):
            fixed = {key: value for key, value in (overrides or {}).items() if key not in point}
            self._add_cases(point, prepare_all(source, schedulers, seed, fixed | point), labels)
        _refuse_unused_keys(self.cases)
        self.metric = self._ranking_metric(
            metric or self.scenario.metric or _suitable_metric(self.scenario)
        )
        self.key = digest([case.key for case in self.cases])
        options = {"labels": labels, "seed": self.scenario.seed, "overrides": overrides}
        options |= {"metric": metric, "sweep": as_written(self._axes)}
        self.command = _as_python(source, self.cases, options, measures)

    def _add_cases(
        self,
        point: dict[str, Any],
        prepared: list[tuple[Scenario, Scheme]],
        labels: Sequence[str] | None,
    ) -> None:
        self.scenario = prepared[0][0]
        _check_measures(self._measures, self.scenario, point)
        self._files = scenario_files(self.scenario)  # now, since they may lie in the folder itself
        deployment = Deployment(self.scenario).warn([scenario for scenario, _ in prepared])
        for label, (scenario, scheme) in zip(_labels(labels, prepared), prepared, strict=True):
            self.cases.append(case := Case.pack(label, point, scenario, scheme, self._measures))
            with Reads() as reads, contextlib.suppress(StrategyError):  # Failed runs will show it.
                rehearse(deployment, scheme)
            if case.attachments:
                case.attachments = case.attachments.with_files(reads.read.keys() - reads.written)
        if scenario_files(self.scenario) != self._files:
            raise InputError("an input file changed while it was being read; run again")

    def _ranking_metric(self, metric: str) -> str:
        """A counter exists only once it has counted, so look for it in the plugins' code."""
        own = self._measures.metrics
        if metric.startswith(COUNTER):
            return counter_column(metric.removeprefix(COUNTER), [*own, *self.cases[0].point])
        known = [*METRICS, *slice_metrics(self.scenario.slices), *COUNTERS, *own]
        counted = metric not in RESERVED and any(metric in c.holdings.texts for c in self.cases)
        if metric not in known and not counted:
            raise InputError(f"{unknown('metric', metric, known)} (a counter is {COUNTER}NAME)")
        return metric

    def carry_out(
        self,
        target: Target,
        workers: Workers,
        out: Path | None,
        overwrite: bool,
        write_report: Callable[[Path], object],
    ) -> Comparison:
        if len(self.cases) * target.most > MAX_RUNS:
            raise InputError(f"the comparison is over the limit of {MAX_RUNS:,} runs")
        try:
            if out is None:
                return self._replicate(target, workers, RunStore(None))
            with locked(out, workers.progress):
                claim(out, self.cases, overwrite, self._files)
                found = self._replicate(target, workers, RunStore(out.absolute()))
                write_report(out)
        except ClusterLost as error:
            kept = f"The finished runs are kept in {out}: repeat the command to resume"
            advice = kept if out else "Give `out` a folder, and a comparison can be resumed"
            raise ClusterLost(f"{error}. {advice}") from None
        return found

    def _replicate(self, target: Target, workers: Workers, store: RunStore) -> Comparison:
        """The steps do not depend on the workers, so any number of them gives the same result."""
        done, replications = 0, target.least
        while True:
            plan = self._write_plan(store.folder, target, replications)
            pending = [
                (case, number)
                for number, case in itertools.product(range(done, replications), self.cases)
                if "summary" not in (store.get(case.key, number) or {})
            ]
            carry_out_runs(pending, workers, store)
            found = Comparison(self.scenario, plan, store)
            if len(found.failures) or replications >= target.most or target.is_met(found):
                for note in found._notes:
                    warnings.warn(note, RunWarning, stacklevel=1)
                return found
            done, replications = replications, min(math.ceil(1.5 * replications), target.most)

    def _write_plan(self, folder: Path | None, target: Target, replications: int) -> dict[str, Any]:
        cases = [
            {"scheduler": case.scheduler, "point": case.point, "key": case.key}
            | {"lineup": case.scheme.spelled_out, "inherited": case.scheme.inherited}
            for case in self.cases
        ]
        plan = {
            "seed": self.scenario.seed,
            "replications": replications,
            "metric": self.metric,
            "metrics": list(self._measures.metrics),
            "precision": target.precision,
            "command": self.command.replace("\0", str(replications)),
            "cases": cases,
            "axes": [list(keys) for keys in self._axes],
        }
        if folder:  # The summary goes first, so that a folder left by a kill is known to be ours.
            write_summary(folder, "comparison", plan, list(self._files))
            for name, data in self._files.items():
                write_whole(folder / name, data)
        return plan


def _suitable_metric(scenario: Scenario) -> str:
    """The downlink's packets go first, then the uplink's, and then full buffers."""
    flows = scenario.flows_in_use if scenario.mode == "slots" else []
    flows = [flow for flow in flows if flow.kind != "full-buffer"] or flows
    own = UPLINK if flows and all(flow.uplink for flow in flows) else ""
    flows = [flow for flow in flows if flow.kind != "full-buffer" and flow.uplink == bool(own)]
    if any(flow.budget_ms for flow in flows):
        return f"{own}late_pct"
    if any(flow.kind == "ftp" for flow in flows):
        return f"{own}perceived_mbps"
    return f"{own}delay_p95_ms" if flows else f"{own}unserved_pct"


def _labels(given: Sequence[str] | None, prepared: list[tuple[Scenario, Scheme]]) -> list[str]:
    labels = [scheme.label for _, scheme in prepared]
    if given is not None:
        if isinstance(given, str) or len(given) != len(labels):
            raise InputError(f"give one label for each of the {len(labels)} schedulers, in order")
        labels = [str(label).strip() or own for label, own in zip(given, labels, strict=True)]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"{twice[0]} is given twice; give each its own (parameters) or label")
    return labels


def _check_measures(measures: Measures, scenario: Scenario, point: Mapping[str, Any]) -> None:
    if not isinstance(measures.metrics, Mapping):
        raise InputError("metrics must be a dictionary, as in {'name': function_of_a_result}")
    for name, function in measures.metrics.items():
        if not (isinstance(name, str) and name.strip() and callable(function)):
            raise InputError(f"metric {name!r} needs a name and a function of a Result")
        if name in RESERVED or name in point:
            raise InputError(f"metric '{name}' needs a name of its own: that one is taken")
    check_probes(measures.probes, [*TRACES, *scenario.probes.traces])
    if measures.probes and not measures.metrics:
        note = "a comparison keeps no traces, so its probes need metrics that read them"
        warnings.warn(note, ScenarioWarning, stacklevel=1)


def _refuse_unused_keys(cases: list[Case]) -> None:
    for key in cases[0].point:
        by_value: dict[str, list[str]] = {}
        for case in cases:
            by_value.setdefault(repr(case.point[key]), []).append(case.key)
        if len(by_value) > 1 and len(set(map(tuple, by_value.values()))) == 1:
            raise InputError(
                f"sweeping {key} changes no run: its strategy is not among those compared, or has "
                "that parameter fixed in brackets"
            )


def _as_python(
    source: Source, cases: list[Case], options: dict[str, Any], measures: Measures
) -> str:
    """The call that repeats the comparison, with NUL where the number of replications goes."""
    name = "scenario.toml" if isinstance(source, Scenario) else os.fspath(source)
    schemes = list({case.scheduler: case.scheme.label for case in cases}.values())
    given = "".join(f", {k}={plain(v)!r}" for k, v in options.items() if v)
    given += "".join(f", {kind}=..." for kind, own in vars(measures).items() if own)
    return f"rrmsim.experiments.compare({name!r}, {schemes!r}, replications=\0{given})"
