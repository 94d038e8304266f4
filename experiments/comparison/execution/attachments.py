"""The data files that a comparison's plugins read, which travel with each run.

A run reads them where they lie if it can, and reports their fingerprints. If one is missing there,
or turned out to differ from the one packed, the run gets a private copy of them all.
"""

import contextlib
import ntpath
import os
import posixpath
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ....simulator.scenario.reads import files_in, fingerprint
from ....simulator.scenario.text import MAX_FILE_BYTES

_one_working_folder = threading.RLock()  # A Dask worker may run several threads.


@dataclass(frozen=True)
class Attachments:
    """Paths are absolute, as on the machine that started the comparison."""

    named: tuple[str, ...] = ()  # which count as read, since not every read can be seen
    home: str = field(default_factory=os.getcwd)
    prints: Mapping[str, str | None] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    copied: bool = False  # whether runs must use copies

    def with_files(self, paths: Iterable[str]) -> "Attachments":
        """What is packed already stays as it was. A folder brings its files."""
        prints, files, waiting = dict(self.prints), dict(self.files), list(paths)
        while waiting:
            if (path := waiting.pop()) in prints:
                continue
            prints[path] = fingerprint(path)
            if prints[path] and Path(path).is_dir():
                waiting += map(str, files_in(path))
            elif prints[path] and Path(path).stat().st_size <= MAX_FILE_BYTES:
                files[path] = Path(path).read_bytes()
        return replace(self, prints=prints, files=files)

    def differing(self, read: Mapping[str, str | None]) -> list[str]:
        return [path for path, found in read.items() if found != self.prints[path]]

    @contextlib.contextmanager
    def unpacked(self, scratch: Path) -> Iterator["Mirror"]:
        at_hand = Path(self.home).is_dir() and all(map(os.path.isfile, self.files))
        mirror = Mirror(None if at_hand and not self.copied else scratch.resolve() / "data", self)
        for path, data in self.files.items() if mirror.root else ():
            (copy := Path(mirror.of(path))).parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(data)
        (home := Path(mirror.of(self.home))).mkdir(parents=True, exist_ok=True)
        with _one_working_folder, contextlib.chdir(home):
            yield mirror


@dataclass(frozen=True)
class Mirror:
    """Where the attachments are for one run: under `root`, or without one where they lie."""

    root: Path | None
    attachments: Attachments
    _originals: dict[str, str] = field(default_factory=dict)  # each drive's, by its folder here

    @property
    def _theirs(self) -> Any:
        """`os.path` of the machine that started the comparison, which need not be this one's."""
        return posixpath if self.attachments.home.startswith("/") else ntpath

    def of(self, path: str) -> str:
        if self.root is None:
            return path
        drive, rest = self._theirs.splitdrive(path)
        folder = str(self.root / (drive.encode().hex() or "root"))
        self._originals[folder] = drive
        return folder + str(rest).replace(self._theirs.sep, os.sep)

    def relocate(self, text: str) -> str:
        """For a path that a plugin holds: a packed file, the start of one's path, or a program."""
        if self._theirs is not os.path and all(self._theirs.splitdrive(text)):
            return self.of(text)  # There is no such drive here, so only a copy can be meant.
        start = self._theirs.dirname(text) if text.endswith(".py") else text
        leads_there = len(start) > 1 and any(
            path.startswith(start) for path in self.attachments.files
        )
        return self.of(text) if leads_there else text

    def original(self, path: str) -> str:
        for folder, drive in self._originals.items():
            if path.startswith(folder):
                return drive + path.removeprefix(folder).replace(os.sep, self._theirs.sep)
        return path
