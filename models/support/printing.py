"""Text on its way to a terminal."""

import io
import re
import sys
from collections.abc import Iterable, Sequence

# Controls, what breaks lines or turns the direction of writing, and what no encoding has.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def escaped(text: str) -> str:
    """With control characters spelled out, so that a file's text cannot steer a terminal."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def escaped_lines(text: str) -> str:
    return "\n".join(map(escaped, text.split("\n")))


def in_series(parts: Sequence[str], last: str = " and ") -> str:
    """As in "a, b and c"."""
    return last.join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def listed(names: Iterable[str], most: int = 10) -> str:
    """The first few names, for a message."""
    given = [name if len(name) <= 60 else f"{name[:60]}…" for name in names if name]
    return escaped(", ".join(given[:most])) + f" and {len(given) - most} more" * (len(given) > most)


def escape_what_cannot_be_encoded() -> None:
    """Redirected output on Windows is in a code page, which has no α."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
