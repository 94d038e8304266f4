"""Results folders, which appear whole or not at all."""

import contextlib
import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock

from ...models.support.errors import InputError
from ..scenario.text import read_json

RESULTS_VERSION = 1
SUMMARY = "summary.json"
_PARTIAL = ".rrmsim-partial-"
_SILENCE_S = 3600


@contextlib.contextmanager
def new_folder(target: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden folder to write into, whose files go to `target` if the block succeeds."""
    replaced = files_to_replace(target, overwrite)
    clear_abandoned(target)
    staging = (target if target.is_dir() else target.parent) / f"{_PARTIAL}{uuid.uuid4().hex[:8]}"
    with contextlib.ExitStack() as tidy:
        try:
            staging.parent.mkdir(parents=True, exist_ok=True)
            tidy.enter_context(_owning(staging))
            staging.mkdir()
        except OSError as error:
            raise InputError(
                f"{target}: {error.strerror}; choose another folder with --out"
            ) from None
        yield staging
        _publish(staging, target, replaced)


@contextlib.contextmanager
def _owning(staging: Path) -> Iterator[None]:
    """Hold a staging folder's lock, and then remove both. A kill drops the lock alone."""
    lock = staging.with_suffix(".lock")
    with contextlib.ExitStack() as tidy:
        held = filelock.FileLock(lock).acquire(timeout=0)
        tidy.callback(lock.unlink, missing_ok=True)
        tidy.enter_context(held)
        tidy.callback(shutil.rmtree, staging, ignore_errors=True)
        yield


def clear_abandoned(target: Path) -> None:
    """Remove the staging folders that killed commands left in and beside a results folder."""
    for home in (target, target.parent):
        for staging in home.glob(_PARTIAL + "[0-9a-f]" * 8):
            with contextlib.suppress(OSError):  # It is in use, or not ours to remove.
                # Release 0.1 took no lock, so only silence shows that its command is gone.
                written_s = max(file.stat().st_mtime for file in [staging, *staging.iterdir()])
                if staging.with_suffix(".lock").exists() or time.time() - written_s > _SILENCE_S:
                    with _owning(staging):
                        pass


def files_to_replace(target: Path, overwrite: bool) -> list[str]:
    """The files of earlier results in the folder. Refuses if anything could be lost unasked."""
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file; choose a folder with --out")
    if not target.exists() or not any(target.glob("[!.]*")):
        return []
    if not (target / SUMMARY).exists():
        raise InputError(f"{target} holds other files; choose a new or empty folder with --out")
    if not overwrite:
        raise InputError(f"{target} already holds results; choose another, or add --overwrite")
    return list(read_summary(target)["files"])


def _publish(staging: Path, target: Path, replaced: list[str]) -> None:
    if not target.exists():
        staging.rename(target)
        return
    names = sorted((file.name for file in staging.iterdir()), key=lambda name: name == SUMMARY)
    if clashes := [name for name in names if (target / name).exists() and name not in replaced]:
        kept = staging.rename(unused_path(target.absolute()))
        raise InputError(f"{target / clashes[0]} is in the way, so the results are in {kept}")
    for name in names:
        (staging / name).replace(target / name)
    for file in target.iterdir():
        if file.name in replaced and file.name not in names:
            file.unlink()


def unused_path(wanted: Path) -> Path:
    """The path itself if nothing is there, or else the first free one with a number added."""
    path, number = wanted, 1
    while os.path.lexists(path):
        number += 1
        path = wanted.with_name(f"{wanted.name}-{number}")
    return path


def write_whole(path: Path, data: bytes) -> None:
    """Write or replace one file, so that a reader never sees a part of it."""
    partial = path.with_name(_PARTIAL + path.name)
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_summary(
    folder: Path, kind: str, content: dict[str, Any], files: list[str] | None = None
) -> None:
    """The summary lists the files that are ours to replace: by default, all that are there now."""
    if files is None:
        files = [file.name for file in folder.iterdir()]
    elif (folder / SUMMARY).exists():
        files = files + [name for name in read_summary(folder)["files"] if (folder / name).exists()]
    head = {"format_version": RESULTS_VERSION, "package_version": version("rrmsim"), "kind": kind}
    summary = {**head, **content, "files": sorted({SUMMARY, *files})}
    write_whole(folder / SUMMARY, (as_json(summary, indent=1) + "\n").encode())


def as_json(content: Any, indent: int | None = None) -> str:
    """Strict JSON, which has no NaN and no infinity."""
    stand_ins = {"NaN": None, "Infinity": "inf", "-Infinity": "-inf"}
    plain = json.loads(json.dumps(content, default=repr), parse_constant=stand_ins.get)
    return json.dumps(plain, indent=indent)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(f"{folder} is not a results folder: it has no {SUMMARY}")
    summary = read_json(path)
    if not isinstance(summary, dict) or not {"format_version", "kind", "files"} <= summary.keys():
        raise InputError(f"{path} was not written by rrmsim")
    if summary["format_version"] != RESULTS_VERSION:
        raise InputError(f"{path}: format_version {summary['format_version']} needs a newer rrmsim")
    return summary
