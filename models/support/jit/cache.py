"""Compiles kernels once, whichever process needs them first, and keeps them on disk.

A kernel's machine code holds its callees from other files, while numba stamps its cache by the
kernel's own file. So ours lie in a folder named for a digest of all of rrmsim's source.
"""

import contextlib
import functools
import gc
import logging
import os
import pickle
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from ..source import source_digest, source_files
from .private_api import replace

PATIENCE_S = 30.0
_SILENT_S = 1.0
_POLL_S = 0.05
_DIGEST = source_digest()  # as the source is imported, since it may be edited later

why_unsaved: list[str] = []  # for each kernel that was compiled and is not kept


def keep_on_disk(dispatcher: Any) -> None:
    """A read-only install caches in the user's home, and without one it does not cache."""
    with contextlib.suppress(RuntimeError):
        replace(dispatcher, "_cache", cache := _Cache(dispatcher.py_func))
        dispatcher.compile = cache.within_turn()(dispatcher.compile)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Loads without the lock. On a miss it takes the lock, and keeps it until it has saved."""

    out_of_patience = False

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{self._impl.filename_base}-{numba.__version__}"
        name += "-checked" * bool(numba.config.BOUNDSCHECK)
        replace(
            self, "_cache_file", caching.IndexDataCacheFile(str(home() / _DIGEST), name, _DIGEST)
        )

    @contextlib.contextmanager
    def within_turn(self) -> Iterator[None]:
        with global_compiler_lock, _without_collecting(), contextlib.ExitStack() as self._turn:
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        started_s = time.monotonic()
        while (found := self._load(signature, context)) is None and not self._take_turn():
            waited_s = time.monotonic() - started_s
            if _Cache.out_of_patience or waited_s > PATIENCE_S:
                _Cache.out_of_patience = True
                _tell("That process is slow or suspended, so this one goes on without the cache.")
                return None
            if waited_s > _SILENT_S:
                _tell(f"Waiting up to {PATIENCE_S:g} s for another process that compiles kernels.")
            time.sleep(_POLL_S)
        if found is None and (found := self._load(signature, context)) is None:
            _tell("Compiling kernels for first use. They are kept for next time.", "rrmsim.kernels")
        return found

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            self._save(signature, code)
        except OSError as error:  # A full disk costs a run only time.
            why_unsaved.append(error.strerror or str(error))

    def _save(self, signature: Any, code: Any) -> None:
        """Processes that write one cache at once can cross its entries."""
        if not _lock(os.getpid()).is_locked:
            raise OSError("another process holds its lock, or no lock can be made there")
        if source_digest() != _DIGEST:
            raise OSError("rrmsim's source has changed meanwhile")
        _clear_outdated()
        try:
            super().save_overload(signature, code)
        except (EOFError, pickle.UnpicklingError):
            self.flush()
            super().save_overload(signature, code)

    def _load(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):  # as after a crash
            # numba's `load_overload` would first import all that only compiling needs.
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def _take_turn(self) -> bool:
        """False while another process has it. Where locks do not work, nobody need wait."""
        try:
            self._turn.enter_context(_lock(os.getpid()).acquire(timeout=0))
        except OSError as error:
            return not isinstance(error, filelock.Timeout)
        return True


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The search for garbage would take a tenth of the time of compiling."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@functools.cache
def _locator() -> Any:
    """numba's choice of place: NUMBA_CACHE_DIR, beside the source, or the user's home."""
    return caching.CompileResultCacheImpl(keep_on_disk).locator


def home() -> Path:
    """Raises RuntimeError if there is no place to write to."""
    return Path(_locator().get_cache_path(), "kernels")


@functools.cache
def _lock(process: int) -> filelock.BaseFileLock:
    """One for each process, since a forked one must not share its parent's."""
    return filelock.FileLock(home() / "lock")


def _clear_outdated() -> None:
    """Kernels of other source, and those that earlier releases left in numba's own places."""
    if (home() / _DIGEST).is_dir():
        return
    for folder in filter(Path.is_dir, home().iterdir()):
        shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(TypeError):  # If numba's locator has changed, those only take space.
        for package in (file for file in source_files() if file.name == "__init__.py"):
            folder = Path(type(_locator())(keep_on_disk, str(package)).get_cache_path())
            for file in folder.glob("*.nb[ic]"):
                file.unlink(missing_ok=True)
    (home() / _DIGEST).mkdir()


@functools.cache
def _tell(message: str, log: str = "rrmsim") -> None:
    logging.getLogger(log).warning(message)
