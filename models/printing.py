"""What every process of ours does before it prints."""

import io
import sys


def escape_what_cannot_be_encoded() -> None:
    """Redirected output on Windows is in a code page, which has no α."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
