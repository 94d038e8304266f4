"""Compiles kernels once, whichever process needs them first, and keeps them on disk."""

import contextlib
import functools
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

_USER = os.getuid() if hasattr(os, "getuid") else "user"


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """A read-only install caches in the user's home, and without one it does not cache."""
    try:
        dispatcher = numba.njit(function, cache=True, error_model="numpy", **options)
    except RuntimeError:
        return numba.njit(function, error_model="numpy", **options)
    if hasattr(dispatcher, "compile"):  # It is plain Python under NUMBA_DISABLE_JIT.
        dispatcher.compile = functools.partial(_in_turn, dispatcher.compile)
    return dispatcher


def _in_turn(compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
    """Processes that write one cache at once can cross its entries, and would repeat the work."""
    with global_compiler_lock, contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.enter_context(_lock(os.getpid()))
        return compile_or_load(signature)


@functools.cache
def _lock(process: int) -> filelock.BaseFileLock:
    """One for each process, since a forked one must not share its parent's."""
    return filelock.FileLock(Path(tempfile.gettempdir(), f"rrmsim-kernels-{_USER}.lock"))


class _Notice(event.Listener):  # type: ignore[misc]
    told = False

    def on_start(self, compiling: Any) -> None:
        if not self.told and compiling.data["dispatcher"].py_func.__module__.startswith("rrmsim."):
            self.told = True
            logging.getLogger("rrmsim").warning(
                "Compiling kernels for first use: up to a minute. They are kept for next time."
            )

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Notice())
