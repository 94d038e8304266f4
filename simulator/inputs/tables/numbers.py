"""Numbers as spreadsheets write them, in any locale."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(["", "-", "na", "n/a", "#n/a", "nan", "nil", "null", "none"])

_TIDY = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf"})
_DIGITS = re.compile(r"[+-]?[\d.,' ]+(?:e[+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or a group of thousands
_START = re.compile(r"[+-]?(?:[.,]?\d|inf(?:inity)?$)|[nsew] ?\d+[°:. ]")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}' ]\d{{3}})+)"
    return re.compile(
        rf"[+-]?(?:(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?|inf(?:inity)?)"
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(text: str) -> str:
    """Also without what spreadsheets put around a number to keep it as text."""
    return (
        unicodedata.normalize("NFKC", text).translate(_TIDY).lower().strip().lstrip("'=").strip('"')
    )


def parse_number(text: str, decimal: str) -> float | None:
    """None if the tidied text is no number with this decimal mark."""
    if not _NUMBER[decimal].fullmatch(text):
        return None
    return float(re.sub(f"[' {',' if decimal == '.' else '.'}]", "", text).replace(",", "."))


def is_number(text: str) -> bool:
    """Whether the tidied text is one with either decimal mark."""
    return any(number.fullmatch(text) for number in _NUMBER.values())


def could_be_thousands(text: str, mark: str) -> bool:
    return mark in text and bool(_EITHER.fullmatch(text))


def proven_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks without which some of the tidied texts would be no number."""
    marks: set[str] = set()
    for text in texts:
        if _DIGITS.fullmatch(text):
            fitting = [mark for mark, number in _NUMBER.items() if number.fullmatch(text)]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def starts_as_number(text: str) -> bool:
    """As a number does, and also a date, an angle such as N49°36', or a mistyped number."""
    return bool(_START.match(tidy(text)))


def as_text(value: object, decimal: str | None) -> str:
    """A typed value, from a workbook or the like, as a text file would hold it."""
    if not isinstance(value, float):
        return "" if value is None else str(value).strip()
    text = repr(value).removesuffix(".0")
    text += "0" * could_be_thousands(text, ".")  # A fourth decimal leaves no doubt.
    return text.replace(".", decimal or ".")
