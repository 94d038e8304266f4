"""A long text file, plain or packed with gzip, in pieces of whole lines."""

import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ....models.support.errors import InputError
from ...scenario import text
from .detection import Content, format_of, open_content

PIECE = 2**21  # bytes or characters
_MAX_UNPACKED = 2**34


def open_in_pieces(path: str, encoding: str | None) -> Content | Iterator[str]:
    """A short file comes whole, and so does a long one that is no text."""
    try:
        with _open(path) as file:
            head = file.read(PIECE + 1)
    except (OSError, EOFError, zlib.error):
        head = b""  # Reading it whole gives the reason.
    wrapped = head.startswith((b"PK", b"PAR1", b"\x1f\x8b"))
    if len(head) <= PIECE or wrapped or format_of(path, head) != "text":
        return open_content(path)
    lines = head[: head.rfind(b"\n") + 1] or head
    return _pieces(path, encoding or text.encoding_of(lines, Path(path)))


def _open(path: str) -> IO[bytes] | gzip.GzipFile:
    with Path(path).open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    text.refuse_if_large(Path(path))
    return gzip.GzipFile(path) if packed else Path(path).open("rb")


def _pieces(path: str, encoding: str) -> Iterator[str]:
    size = 0
    try:
        with io.TextIOWrapper(_open(path), encoding) as file:
            while piece := file.read(PIECE):
                piece += file.readline(PIECE)
                if (size := size + len(piece)) > _MAX_UNPACKED:
                    raise InputError(f"{path}: over the limit of {_MAX_UNPACKED >> 30} GB unpacked")
                if "\0" in piece:
                    raise UnicodeError
                yield piece.lstrip("\ufeff").rstrip("\x1a")
    except (LookupError, UnicodeError):
        remedy = "save it as UTF-8, or name its encoding, as in encoding = 'cp1252'"
        raise InputError(f"{path}: cannot be read as {encoding} text; {remedy}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: damaged or cut short: {error}") from None
