"""Hands a comparison's runs to the workers, and stores each that used the right data."""

import dataclasses
import warnings
from collections.abc import Sequence

from ....models.support.errors import SlowWarning
from ....simulator.engine.pace import LONG_S, in_words
from ..cases import Case, Record, replicate
from ..store import RunStore
from .attachments import Attachments
from .fingerprints import engine_digest
from .workers import WorkerDied, Workers


def carry_out_runs(pending: Sequence[tuple[Case, int]], workers: Workers, store: RunStore) -> None:
    """A run that lacked a plugin's data file, or met another version of it, goes out again."""
    forecast = _Forecast(len(pending), workers)
    while pending:
        sent, again = [case.attachments for case, _ in pending], []
        tasks = [
            (case.pickled, case.attachments, number, engine_digest()) for case, number in pending
        ]
        for index, answer in workers.as_finished(f"{len(tasks)} runs", replicate, tasks):
            (case, number), attachments = pending[index], sent[index]
            record = _failure(str(answer)) if isinstance(answer, WorkerDied) else answer
            if kept := _checked(record, case, attachments) if attachments else record:
                store.put(case.key, number, kept)
                forecast.add(kept)
            else:
                again.append((case, number))
        pending = again


def _checked(record: Record, case: Case, sent: Attachments) -> Record | None:
    """The record to keep, or None if the run should be tried with the case's new attachments."""
    assert case.attachments
    read = record.get("read", {})
    case.attachments = case.attachments.with_files(read)
    differing = case.attachments.differing(read)
    packed = [path for path in differing if case.attachments.prints[path]]
    if packed and not (sent.copied and sent.prints.keys() >= set(packed)):
        case.attachments = dataclasses.replace(case.attachments, copied=True)
        return None
    if packed:
        return _failure(f"{packed[0]} is not the same for the worker, and no copy can stand in")
    if differing:
        return record | {"doubt": f"reads {differing[0]}, which was not here at the start"}
    return record


def _failure(why: str) -> Record:
    return {"error": why, "traceback": ""}


class _Forecast:
    """Warns once if the runs so far show that the rest will take long."""

    def __init__(self, runs: int, workers: Workers) -> None:
        self._left, self._workers = runs, workers
        self._done, self._cpu_s, self._told = 0, 0.0, False

    def add(self, record: Record) -> None:
        self._left, self._done = self._left - 1, self._done + 1
        self._cpu_s += record.get("summary", {}).get("cpu_s", 0.0)
        left_s = self._cpu_s / self._done * self._left / self._workers.at_a_time
        if left_s > LONG_S and not self._told:
            self._told = True
            warnings.warn(
                f"at the pace so far, the other {self._left} runs take about {in_words(left_s)}",
                SlowWarning,
                stacklevel=1,
            )
