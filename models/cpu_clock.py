"""CPU time without the time that goes into compiling or loading kernels."""

import threading
import time

from numba.core import event

_COMPILING = "numba:compiler_lock"


class CpuClock(event.Listener):  # type: ignore[misc]
    """Adds up one thread's time inside its `with` blocks."""

    def __init__(self) -> None:
        self.cpu_s = self.wall_s = self.compiling_s = 0.0
        self._depth = 0

    def __enter__(self) -> "CpuClock":
        event.register(_COMPILING, self)
        self._thread = threading.get_ident()
        self._resume()
        return self

    def __exit__(self, *_: object) -> None:
        self._pause()
        event.unregister(_COMPILING, self)

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._pause()

    def on_end(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if not self._depth:
                self.compiling_s += time.perf_counter() - self._wall_mark_s
                self._resume()

    def _resume(self) -> None:
        self._wall_mark_s, self._cpu_mark_s = time.perf_counter(), time.thread_time()

    def _pause(self) -> None:
        self.cpu_s += time.thread_time() - self._cpu_mark_s
        self.wall_s += time.perf_counter() - self._wall_mark_s
        self._resume()
