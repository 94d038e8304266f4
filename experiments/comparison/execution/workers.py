"""Runs independent tasks in this process, on several cores, or on a Dask cluster."""

import contextlib
import functools
import logging
import multiprocessing
import os
import pickle
import platform
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import cloudpickle
import loky

from ....models.support.errors import InputError, SlowWarning
from ....models.support.printing import escape_what_cannot_be_encoded
from ....models.support.progress import Progress

_Answer = TypeVar("_Answer")
_Tasks = Sequence[Sequence[Any]]

# Each worker has a core to itself, so threads within it would only compete.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_IDLE_S = 10  # after which a worker ends, and frees its memory
_TRIES = 2


class WorkerDied(RuntimeError):
    """A task's process ended each time that it was tried."""


class ClusterLost(ConnectionError):
    """The Dask scheduler went away before the tasks were done."""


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
        self._threads = 1  # on the cluster, when last asked

    @property
    def at_a_time(self) -> int:
        return self._threads if self._address else self._jobs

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
                    future = pool.submit(
                        _forwarding_warnings, print, function, *tasks[waiting[0][0]]
                    )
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
        lifeline, _ = map(self.enter_context, multiprocessing.Pipe(duplex=False))
        pool = loky.ProcessPoolExecutor(
            1, timeout=_IDLE_S, initializer=_set_up_worker, initargs=[lifeline], env=_ONE_THREAD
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
        self._client = self._client or self._connect(distributed)
        try:
            yield from self._gathered(distributed, function, tasks)
        except Exception as error:
            if not isinstance(error, CancelledError) and self._is_connected():
                raise
            raise ClusterLost(f"lost the Dask scheduler at {self._address}") from None

    def _connect(self, distributed: Any) -> Any:
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            self.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)  # They would fill pages about a lost scheduler.
        try:
            client = distributed.Client(self._address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self._address}: {error}") from None
        self.callback(_close, client)
        return client

    def _is_connected(self) -> bool:
        try:
            return self._client.status == "running" and self._client.nthreads() is not None
        except Exception:
            return False

    def _gathered(self, distributed: Any, function: Callable[..., Any], tasks: _Tasks) -> Any:
        client = self._client
        if not (threads := sum(client.nthreads().values())):
            self.progress(f"Waiting for a worker: start one with `dask worker {self._address}`", 0)
        self._threads = max(threads, 1)
        submit = functools.partial(client.submit, _on_a_dask_worker, _python(), pure=False)
        futures = {submit(cloudpickle.dumps((function, task))): n for n, task in enumerate(tasks)}
        for future in distributed.as_completed(futures, loop=client.loop):
            index = futures.pop(future)
            try:
                yield index, future.result()
            except distributed.KilledWorker:
                yield index, WorkerDied("it killed each worker that tried it")


def _close(client: Any) -> None:
    with contextlib.suppress(OSError):  # Its scheduler may be gone.
        client.close()


def _forwarding_warnings(
    tell: Callable[..., None], function: Callable[..., Any], *task: Any
) -> Any:
    """Run a task on a worker, whose word that it is slow must reach the user at once."""

    def show(message: Any, category: type[Warning], *where: Any) -> None:
        if category is SlowWarning:
            tell(f"Note: {message}", file=sys.stderr, flush=True)
        else:
            usual(message, category, *where)

    with warnings.catch_warnings():
        usual, warnings.showwarning = warnings.showwarning, show  # type: ignore[assignment]
        return function(*task)


def _python() -> str:
    return f"{platform.python_implementation()} {sys.version_info.major}.{sys.version_info.minor}"


def _on_a_dask_worker(python: str, pickled: bytes) -> Any:
    """Another Python's byte code crashes this one, so nothing is unpickled before the check."""
    import distributed

    if python != _python():
        raise InputError(
            f"the Dask worker at {distributed.get_worker().address} runs {_python()}, and this "
            f"program {python}; use the same version of Python on all machines"
        )
    function, task = pickle.loads(pickled)
    return _forwarding_warnings(distributed.print, function, *task)


def _set_up_worker(lifeline: Connection) -> None:
    """Nothing is ever sent on the `lifeline`. It closes when the parent ends, in whatever way."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    escape_what_cannot_be_encoded()
    threading.Thread(target=_end_with, args=[lifeline], daemon=True).start()
    if sys.platform == "linux":  # That thread cannot run amid compiled code, but SIGIO ends all.
        import fcntl

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)


def _end_with(lifeline: Connection) -> None:
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)
