"""Runs independent tasks in this process, on several cores, or on a Dask cluster."""

import contextlib
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, TypeVar

import loky

from ...models.errors import InputError
from ...models.printing import escape_what_cannot_be_encoded

_Answer = TypeVar("_Answer")
_Tasks = Sequence[Sequence[Any]]

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of it that is finished."""

# Each worker has a core to itself, so threads within it would only compete.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_IDLE_S = 10  # after which a worker ends, so that none outlives a command that was killed
_TRIES = 2


class WorkerDied(RuntimeError):
    """A task's process ended each time that it was tried."""


class Workers(contextlib.ExitStack):
    """For one `with` block. One job runs in this process."""

    def __init__(
        self, jobs: int | None = None, progress: Progress | None = None, cluster: str | None = None
    ) -> None:
        super().__init__()
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs is {jobs}, but it should be at least 1")
        self._jobs, self._address = jobs or loky.cpu_count(), cluster
        self.progress = progress or (lambda what, done: None)
        self._idle: list[Any] = []
        self._client: Any = None

    def map(self, what: str, function: Callable[..., _Answer], tasks: _Tasks) -> list[_Answer]:
        """`function(*task)` for each task, in the tasks' order."""
        answers = {}
        for index, answer in self.as_finished(what, function, tasks):
            if isinstance(answer, WorkerDied):
                raise answer
            answers[index] = answer
        return [answers[index] for index in range(len(tasks))]

    def as_finished(
        self, what: str, function: Callable[..., _Answer], tasks: _Tasks
    ) -> Iterator[tuple[int, _Answer | WorkerDied]]:
        """Each task's index and answer. A task that kills its worker costs no other."""
        if not tasks:
            return
        self.progress(what, 0.0)
        finished: Iterator[tuple[int, _Answer | WorkerDied]]
        if self._address:
            finished = self._on_the_cluster(function, tasks)
        elif self._jobs > 1:
            finished = self._on_the_cores(function, tasks)
        else:
            finished = enumerate(function(*task) for task in tasks)
        for count, answer in enumerate(finished, 1):
            yield answer
            self.progress(what, count / len(tasks))

    def _on_the_cores(self, function: Callable[..., Any], tasks: _Tasks) -> Iterator[Any]:
        """Each worker is a pool of its own, since a death breaks the whole pool that it is in."""
        waiting = deque((index, 1) for index in range(len(tasks)))
        running: dict[Future[Any], tuple[int, int, Any]] = {}
        while waiting or running:
            while waiting and len(running) < self._jobs:
                pool = self._idle.pop() if self._idle else self._new_pool()
                with contextlib.suppress(BrokenExecutor):  # It died while idle; take another.
                    future = pool.submit(function, *tasks[waiting[0][0]])
                    running[future] = (*waiting.popleft(), pool)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, tries, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    self._idle.append(pool)
                    yield index, future.result()
                elif tries < _TRIES:
                    waiting.append((index, tries + 1))
                else:
                    yield index, WorkerDied(f"its process died, {_TRIES} times out of {_TRIES}")

    def _new_pool(self) -> Any:
        pool = loky.ProcessPoolExecutor(
            1, timeout=_IDLE_S, initializer=_set_up_worker, env=_ONE_THREAD
        )
        self.callback(pool.shutdown, kill_workers=True)
        return pool

    def _on_the_cluster(self, function: Callable[..., Any], tasks: _Tasks) -> Iterator[Any]:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "a cluster needs Dask: install rrmsim with the extra [cluster]"
            ) from None
        try:
            self._client = self._client or self.enter_context(
                distributed.Client(self._address, timeout=10, set_as_default=False)
            )
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self._address}: {error}") from None
        if not self._client.nthreads():
            self.progress(f"Waiting for a worker: start one with `dask worker {self._address}`", 0)
        futures = {self._client.submit(function, *t, pure=False): i for i, t in enumerate(tasks)}
        for future in distributed.as_completed(futures, loop=self._client.loop):
            index = futures.pop(future)
            try:
                yield index, future.result()
            except distributed.KilledWorker:
                yield index, WorkerDied("it killed each worker that tried it")


def _set_up_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    escape_what_cannot_be_encoded()
