"""Text files as people save them."""

import codecs
import json
import warnings
from pathlib import Path
from typing import Any

from ...models.support.errors import InputError, ScenarioWarning

MAX_FILE_BYTES = 500 * 2**20
_NAME_IT = "save it as UTF-8, or for a table name its code page, as in encoding = 'cp932'"

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            refuse_if_large(path)
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    refuse_if_large(path, len(data))  # A pipe or a device states no size.
    return data


def refuse_if_large(path: Path, size: int | None = None) -> None:
    if (path.stat().st_size if size is None else size) > MAX_FILE_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_FILE_BYTES >> 20} MB for a file")


def read_json(path: Path) -> Any:
    return parse_json(read_text(path), path)


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: over the limit on nesting") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in pairs:
        if key in keys:
            raise ValueError(f"the key '{key}' is given twice")
        keys[key] = value
    return keys


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        text = data.decode(encoding or encoding_of(data, path))
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'; try one like 'cp1250'") from None
    except ValueError as error:
        if encoding or b"\0" not in data:
            raise InputError(f"{path}{_misfit(data, error, encoding)}; {_NAME_IT}") from None
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file that can be read; save it as UTF-8 text or CSV")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _misfit(data: bytes, error: ValueError, encoding: str | None) -> str:
    line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    return (
        f", row {line}: is {f'not {encoding}' if encoding else 'neither Unicode nor Windows-1252'}"
    )


def encoding_of(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if b"\0" not in data:
            note = (
                f"{path.name} is not Unicode, so it is read as Windows-1252; if names look wrong, "
            )
            warnings.warn(f"{note}{_NAME_IT}", ScenarioWarning, stacklevel=1)
        return "cp1252"
    return "utf-8"
