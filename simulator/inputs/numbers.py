"""Numbers as spreadsheets write them, in any locale."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(["", "-", "na", "n/a", "#n/a", "nan", "null", "none"])

_TIDY = str.maketrans({"−": "-", "–": "-", "’": "'", "∞": "inf"})
_DIGITS = re.compile(r"[+-]?[\d.,' ]+(?:e[+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or a group of thousands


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
