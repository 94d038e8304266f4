"""The files that a scenario names. Each is a table with a `path`, so one walk finds them all."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...schedulers.loading.plugins import run_file
from .reads import Reads
from .schema import Scenario
from .text import read_bytes


def map_paths(keys: Any, change: Callable[[str], str]) -> Any:
    """A copy of a scenario's keys, with each path changed."""
    if isinstance(keys, list):
        return [map_paths(inner, change) for inner in keys]
    if not isinstance(keys, dict):
        return keys
    return {
        name: change(value)
        if name == "path" and isinstance(value, str)
        else value
        if name == "strategy"
        else map_paths(value, change)
        for name, value in keys.items()
    }


def gather(scenario: Scenario) -> tuple[Scenario, dict[str, bytes]]:
    """The scenario with bare file names for paths, and the files under those names."""
    files: dict[str, bytes] = {}

    def take(path: str) -> str:
        name = f"input-{len(files) + 1}{Path(path).suffix}"
        files[name] = read_bytes(Path(path))
        return name

    portable = Scenario.model_validate(map_paths(scenario.model_dump(), take))
    for function in scenario.path_losses:
        beside = _needed_beside(Path(function.path))
        files = {file.name: read_bytes(file) for file in beside} | files
    return portable, files


def _needed_beside(program: Path) -> list[Path]:
    """The modules in its folder that it imports, and the data there that it reads or names."""
    with Reads() as reads:
        modules = run_file(program).__beside__
    source = b"".join(map(read_bytes, [program, *modules])).decode(errors="replace")
    named = re.findall(r"""["'/]([\w .-]{1,200})(?=["'])""", source)
    folder = program.absolute().parent
    data = {*map(Path, reads.read), *(folder / name for name in named)}
    data -= {folder / name for name in (program.name, "scenario.toml", "summary.json")}
    return sorted({*modules, *(file for file in data if file.parent == folder and file.is_file())})


def unpack(scenario: Scenario, files: dict[str, bytes], folder: Path) -> Scenario:
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return Scenario.model_validate(
        map_paths(scenario.model_dump(), lambda name: str(folder / name))
    )
