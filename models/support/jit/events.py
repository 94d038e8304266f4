"""Tells when numba compiles or loads a kernel. If its events have changed, it tells nothing."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

_Call = Callable[[Any], None]


def on_compiling(
    start: Callable[[Callable[..., Any]], None], end: Callable[[], None]
) -> contextlib.AbstractContextManager[None]:
    """Within this, `start` gets each function as it begins to be compiled. Those may nest."""

    def with_function(action: _Call) -> _Call:
        def listen(event: Any) -> None:
            try:
                function = event.data["dispatcher"].py_func
            except (AttributeError, LookupError, TypeError):
                return
            action(function)

        return listen

    return _listening("numba:compile", with_function(start), with_function(lambda _: end()))


class CpuClock:
    """Adds up one thread's time inside its `with` blocks, less that for compiling and loading."""

    def __init__(self) -> None:
        self.cpu_s = self.wall_s = self.compiling_s = 0.0
        self._depth = 0

    def __enter__(self) -> "CpuClock":
        self._thread = threading.get_ident()
        self._events = _listening("numba:compiler_lock", self._on_start, self._on_end)
        self._events.__enter__()
        self._resume()
        return self

    def __exit__(self, *_: object) -> None:
        self._pause()
        self._events.__exit__(None, None, None)

    def _on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._pause()

    def _on_end(self, _: object) -> None:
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


@contextlib.contextmanager
def _listening(kind: str, start: _Call, end: _Call) -> Iterator[None]:
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(ImportError, AttributeError, TypeError, ValueError):
            from numba.core import event

            listener = _listener_class(event.Listener)()
            listener.on_start, listener.on_end = start, end
            undo.enter_context(event.install_listener(kind, listener))
        yield


@functools.cache
def _listener_class(base: type) -> Any:
    return type("Listener", (base,), {"on_start": None, "on_end": None})
