"""Runs independent tasks on several cores."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any, TypeVar

import loky

from ..models.errors import InputError

_Answer = TypeVar("_Answer")

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of it that is finished."""

# Each worker has a core to itself, so threads within it would only compete.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Workers:
    """A pool for one `with` block. One job runs in this process."""

    def __init__(self, jobs: int | None = None, progress: Progress | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs is {jobs}, but it should be at least 1")
        self._jobs = jobs or loky.cpu_count()
        self._progress = progress or (lambda what, done: None)
        self._pool: Any = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)

    def map(
        self, what: str, function: Callable[..., _Answer], tasks: Sequence[Sequence[Any]]
    ) -> list[_Answer]:
        """`function(*task)` for each task, in the tasks' order."""
        answers = {}
        self._progress(what, 0.0)
        for index, answer in self._as_finished(function, tasks):
            answers[index] = answer
            self._progress(what, len(answers) / len(tasks))
        return [answers[index] for index in range(len(tasks))]

    def _as_finished(
        self, function: Callable[..., _Answer], tasks: Sequence[Sequence[Any]]
    ) -> Iterator[tuple[int, _Answer]]:
        if self._jobs == 1:
            yield from enumerate(function(*task) for task in tasks)
            return
        self._pool = self._pool or loky.ProcessPoolExecutor(
            self._jobs, timeout=10, initializer=_leave_ctrl_c_to_the_parent, env=_ONE_THREAD
        )
        futures = {self._pool.submit(function, *task): i for i, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures[future], future.result()


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
