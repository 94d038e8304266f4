"""rrmsim's own source, by which kernels and stored runs are known to be up to date."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

LAYERS = ("models", "schedulers", "simulator", "experiments")
_ROOT = Path(__file__).parents[2]


def source_files(layers: Sequence[str] = LAYERS) -> list[Path]:
    files = (file for layer in layers for file in (_ROOT / layer).rglob("[!.]*.py"))
    return sorted(files, key=lambda file: file.parts)


def is_ours(function: object) -> bool:
    """Whether a function or a kernel is written in that source. Its name could be borrowed."""
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    file = Path(getattr(code, "co_filename", ""))
    return any(file.is_relative_to(_ROOT / layer) for layer in LAYERS)


def source_digest(layers: Sequence[str] = LAYERS) -> str:
    """The same on every system, whatever its line endings."""
    digest = hashlib.sha256()
    for file in source_files(layers):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:20]
