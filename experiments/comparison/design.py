"""Which runs a comparison needs, and when it has enough of them."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...models.errors import InputError, StrategyError, unknown
from ...models.validation import plain
from ...schedulers.registry import Choice, parse_setting
from ...simulator.engine.loop import rehearse
from ...simulator.results.folders import write_summary, write_whole
from ...simulator.results.result import scenario_files
from ...simulator.running import prepare_all
from ...simulator.scenario.loading import Source
from ...simulator.scenario.schema import Scenario
from ...simulator.world.deployment import Deployment
from .cases import Case, replicate
from .fingerprints import digest, engine_digest
from .outcome import METRICS, Comparison
from .store import RunStore, claim, locked
from .workers import WorkerDied, Workers

MAX_RUNS = 1_000_000


class Target:
    """How many replications are enough."""

    def __init__(self, replications: int, metric: str, precision: float | None, most: int) -> None:
        if replications < 1:
            raise InputError(f"replications is {replications}, but it should be at least 1")
        if metric not in METRICS:
            raise InputError(unknown("metric", metric, METRICS))
        if precision is not None and not 0 < precision < math.inf:
            raise InputError(f"precision is {precision}, but it should be finite and above 0")
        self.metric, self.precision = metric, precision
        # An interval from very few runs can be narrow by luck, which would end the study early.
        self.least = replications if precision is None else max(replications, 5)
        self.most = self.least if precision is None else max(most, self.least)

    def is_met(self, found: Comparison) -> bool:
        tables = found.means, found.differences
        return self.precision is None or all(
            (t.loc[t["metric"] == self.metric, "ci95"] <= self.precision).all() for t in tables
        )


class Design:
    """The cases of a comparison, all validated before any runs."""

    def __init__(
        self,
        source: Source,
        schedulers: Sequence[Choice],
        seed: int | None,
        overrides: Mapping[str, Any] | None,
        sweep: Mapping[str, Iterable[Any]] | None,
    ) -> None:
        if not isinstance(schedulers, list | tuple) or not schedulers:
            raise InputError(
                "give a list of schedulers to compare, as in --scheduler im --scheduler auraa"
            )
        self.cases: list[Case] = []
        self.scenario: Scenario
        for point in _points(sweep or {}):
            fixed = {key: value for key, value in (overrides or {}).items() if key not in point}
            prepared = prepare_all(source, schedulers, seed, fixed | point)
            labels = [lineup.label for _, lineup in prepared]
            if twice := [label for label in labels if labels.count(label) > 1]:
                raise InputError(f"{twice[0]} is given twice; give each its own (parameters)")
            self.scenario = prepared[0][0]
            deployment = Deployment(self.scenario).tell()
            for resolved, lineup in prepared:
                self.cases.append(Case.pack(point, resolved, lineup))
                with contextlib.suppress(StrategyError):  # That will show as failed runs.
                    rehearse(deployment, lineup)
        _refuse_idle_keys(self.cases)
        self._files = scenario_files(self.scenario)  # now, since they may lie in the folder itself
        self.key = digest([case.key for case in self.cases])
        self.command = _as_python(source, labels, self.scenario.seed, overrides, self.cases)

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
        if out is None:
            return self._replicate(target, workers, RunStore(None))
        with locked(out, workers.progress):
            claim(out, [case.key for case in self.cases], overwrite, self._files)
            found = self._replicate(target, workers, RunStore(out.absolute()))
            write_report(out)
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
            tasks = [(case.parcel, number, engine_digest()) for case, number in pending]
            for index, answer in workers.as_finished(f"{len(tasks)} runs", replicate, tasks):
                record = (
                    {"error": str(answer), "traceback": ""}
                    if isinstance(answer, WorkerDied)
                    else answer
                )
                store.put(pending[index][0].key, pending[index][1], record)
            found = Comparison(self.scenario, plan, store)
            if len(found.failures) or replications >= target.most or target.is_met(found):
                return found
            done, replications = replications, min(math.ceil(1.5 * replications), target.most)

    def _write_plan(self, folder: Path | None, target: Target, replications: int) -> dict[str, Any]:
        cases = [{"scheduler": c.scheduler, "point": c.point, "key": c.key} for c in self.cases]
        plan = {
            "seed": self.scenario.seed,
            "replications": replications,
            "metric": target.metric,
            "precision": target.precision,
            "command": self.command.replace("\0", str(replications)),
            "cases": cases,
        }
        if folder:  # The summary goes first, so that a folder left by a kill is known to be ours.
            write_summary(folder, "comparison", plan, list(self._files))
            for name, data in self._files.items():
                write_whole(folder / name, data)
        return plan


def parse_sweeps(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Each KEY=V1,V2, where the values are TOML or else plain text."""
    sweep: dict[str, list[Any]] = {}
    for text in texts:
        key, given = parse_setting(text)[0], text.partition("=")[2]
        if key in sweep:
            raise InputError(f"{key} is swept twice; give all its values at once")
        values = parse_setting(f"_=[{given}]")[1]
        plain_text = [parse_setting(f"_={value}")[1] for value in given.split(",")]
        sweep[key] = values if isinstance(values, list) else plain_text
    return sweep


def _points(sweep: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    listed = {k: isinstance(v, Iterable) and not isinstance(v, str) for k, v in sweep.items()}
    values = {key: plain(list(given) if listed[key] else [given]) for key, given in sweep.items()}
    for key, given in values.items():
        if key in ("seed", "scheduler"):
            raise InputError(f"{key} cannot be swept: use replications, or further schedulers")
        if not given or any(given.count(value) > 1 for value in given):
            raise InputError(f"the sweep of {key} needs values, each given once")
    if math.prod(map(len, values.values())) > MAX_RUNS:
        raise InputError(f"the comparison is over the limit of {MAX_RUNS:,} runs")
    return [dict(zip(values, point, strict=True)) for point in itertools.product(*values.values())]


def _refuse_idle_keys(cases: list[Case]) -> None:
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
    source: Source,
    labels: list[str],
    seed: int,
    overrides: Mapping[str, Any] | None,
    cases: list[Case],
) -> str:
    """The call that repeats the comparison, with NUL where the number of replications goes."""
    sweep: dict[str, list[Any]] = {}
    for key, value in (item for case in cases for item in case.point.items()):
        if value not in sweep.setdefault(key, []):
            sweep[key].append(value)
    name = "scenario.toml" if isinstance(source, Scenario) else os.fspath(source)
    options = {"seed": seed, "overrides": plain(overrides), "sweep": sweep}
    given = "".join(f", {key}={value!r}" for key, value in options.items() if value)
    return f"rrmsim.experiments.compare({name!r}, {labels!r}, replications=\0{given})"
