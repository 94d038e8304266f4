"""CPU time without the time that goes into compiling or loading kernels."""

import time

from numba.core import event

_COMPILING = "numba:compiler_lock"


class CpuClock(event.Listener):  # type: ignore[misc]
    """Adds up, in `cpu_s`, the time inside its `with` blocks."""

    def __init__(self) -> None:
        self.cpu_s = 0.0
        self._depth = 0

    def __enter__(self) -> "CpuClock":
        event.register(_COMPILING, self)
        self._started_s = time.thread_time()
        return self

    def __exit__(self, *_: object) -> None:
        self.cpu_s += time.thread_time() - self._started_s
        event.unregister(_COMPILING, self)

    def on_start(self, _: object) -> None:
        if not self._depth:
            self.cpu_s += time.thread_time() - self._started_s
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        self._started_s = time.thread_time()
