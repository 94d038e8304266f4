"""Which files a user's code reads, as Python's audit events tell it."""

import functools
import hashlib
import os
import sys
import threading
from pathlib import Path
from types import FrameType
from typing import Any, Self

from ...schedulers.loading.plugins import installed

_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_LISTINGS = {"os.listdir", "os.scandir", "pathlib.Path.glob", "pathlib.Path.rglob"}
_UNSEEN = {
    "subprocess.Popen": "starts a program",
    "os.system": "starts a program",
    "os.fork": "starts a process",
    "socket.connect": "uses the network",
    "sqlite3.connect": "uses a database",
}
_EVENTS = {"open", *_LISTINGS, *_UNSEEN}
_MACHINERY = {"importlib", "_frozen_importlib", "numba", "llvmlite", "linecache"}
_watching = threading.local()


class Reads:
    """What users' code does with files in this thread, within a `with` block."""

    def __init__(self) -> None:
        self.read: dict[str, str | None] = {}  # each path's fingerprint when first opened
        self.written: set[str] = set()
        self.unseen = ""  # what it does that could bring in other data

    def __enter__(self) -> Self:
        _listen()
        self._top, self._outer = sys._getframe(1), getattr(_watching, "reads", None)
        _watching.reads = self
        return self

    def __exit__(self, *_: object) -> None:
        _watching.reads = self._outer
        del self._top

    def hear(self, event: str, arguments: tuple[Any, ...], frame: FrameType | None) -> None:
        if not self._by_a_user(frame):
            return
        if event in _UNSEEN:
            self.unseen = _UNSEEN[event]
        elif isinstance(given := arguments[0] or ".", str | bytes | os.PathLike):
            path = os.path.abspath(os.fsdecode(given))  # noqa: PTH100
            flags = arguments[2] if event == "open" else os.O_RDONLY
            if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                self.add(path)
            if flags & (os.O_WRONLY | os.O_RDWR):
                self.written.add(path)

    def add(self, path: str) -> None:
        if path not in self.read and path not in self.written and not _in_a_library(path):
            self.read[path] = fingerprint(path)

    def _by_a_user(self, frame: FrameType | None) -> bool:
        while frame and frame is not self._top:
            module = str(frame.f_globals.get("__name__", "__main__"))
            if module.partition(".")[0] in _MACHINERY:
                return False
            if not is_library(module):
                return True
            frame = frame.f_back
        return False


@functools.cache
def _listen() -> None:
    """Once, since an audit hook cannot be removed."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and (reads := getattr(_watching, "reads", None)):
            _watching.reads = None  # It opens files itself.
            try:
                reads.hear(event, arguments, sys._getframe(1))
            finally:
                _watching.reads = reads

    sys.addaudithook(hook)


def fingerprint(path: str) -> str | None:
    """Of a file's content or of the names of a folder's files. None if there is neither."""
    try:
        if Path(path).is_dir():
            return hashlib.sha256(repr([file.name for file in files_in(path)]).encode()).hexdigest()
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        pass
    return None


def files_in(folder: str) -> list[Path]:
    return sorted(file for file in Path(folder).iterdir() if file.is_file())


def is_library(module: str | None) -> bool:
    """Part of rrmsim, of Python, or of a package that does not itself use rrmsim."""
    name = module or "builtins"
    if name.partition(".")[0] in _standard_packages():
        return True
    return _in_a_library(getattr(sys.modules.get(name), "__file__", None) or "")


def _in_a_library(path: str) -> bool:
    parts = Path(path).parts
    packages = (parts[n + 1] for n, part in enumerate(parts[:-1]) if part in _PACKAGE_FOLDERS)
    return any(name.partition(".")[0] not in _plugin_packages() for name in packages)


@functools.cache
def _standard_packages() -> set[str]:
    return {"rrmsim", *sys.stdlib_module_names} - {"__main__"}


@functools.cache
def _plugin_packages() -> set[str]:
    return {point.module.partition(".")[0] for point in installed().values()}
