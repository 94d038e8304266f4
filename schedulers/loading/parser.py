"""The syntax of a scheme: names or files, each with optional (parameters), joined by +."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ...models.support.errors import InputError

PLUGIN_FILE = re.compile(r"(.*\.py)(?::(\w+))?", re.IGNORECASE)


def anchor(choice: str, folder: Path) -> str:
    """The same choice, with its files' paths starting from a folder."""
    parts = (
        text if not PLUGIN_FILE.match(text) else str(folder / text)
        for text in split(choice, folder)
    )
    return "+".join(parts)


def split(choice: str, folder: Path) -> list[str]:
    """At each + that is neither within brackets nor within the path of a file."""
    pieces, parts = re.split(r"\+(?![^(]*\)\s*(?:\+|$))", choice), []
    while pieces:
        joined = ["+".join(pieces[:count]).strip() for count in range(1, len(pieces) + 1)]
        files = (PLUGIN_FILE.match(text) for text in joined)
        count = next((n for n, f in enumerate(files) if f and os.path.isfile(folder / f[1])), 0)  # noqa: PTH113
        parts.append(joined[count])
        del pieces[: count + 1]
    return parts


def parse(part: str) -> tuple[str, dict[str, Any]]:
    """A name, and the parameters in its brackets."""
    if not (match := re.fullmatch(r"(.+)\(([^()]*)\)", part)):
        return part, {}
    pairs = re.split(r",(?=\s*\w+\s*=)", match[2]) if match[2].strip() else []
    return match[1].strip(), dict(map(parse_setting, pairs))


def parse_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, or else plain text."""
    key, equals, value = (piece.strip() for piece in text.partition("="))
    if not key or not equals:
        raise InputError(f"'{text}' is not a setting; write KEY=VALUE")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, {"True": True, "False": False}.get(value, value)
