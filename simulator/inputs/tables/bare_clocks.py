"""Times of day without a colon, such as 815, 0930 or 10.15, which may also be mere numbers."""

import math
import re
from typing import NamedTuple

import numpy as np

_DOTTED = re.compile(r"(\d\d?)(?:[.,](\d\d?)0*)?")
_DIGITS = re.compile(r"([01]\d|2[0-4])([0-5]\d)([0-5]\d)?")
_WITH_FRACTION = re.compile(r"(\d{1,6})((?:\.\d+)?)")


class BareClocks(NamedTuple):
    texts: list[str]  # with colons
    evener: int  # 1 if they step more evenly as times of day, -1 if as numbers, and else 0
    padded: bool = False  # They have four or six digits, as clocks do.


def bare_clocks(texts: list[str]) -> BareClocks | None:
    """If all can be times of day."""
    return _dotted(texts) or _in_digits(texts)


def _dotted(texts: list[str]) -> BareClocks | None:
    """Decimal hours such as 10.5 are told by being rounder parts of 100 than of 60."""
    found = [match for text in texts if (match := _DOTTED.fullmatch(text))]
    parts = [(int(match[1]), int((match[2] or "").ljust(2, "0"))) for match in found]
    minutes = {minute for _, minute in parts}
    if len(parts) < len(texts) or not 0 < max(minutes) < 60:
        return None
    if not (1, 0) <= max(parts) <= (24, 0):  # Below 1 they are a spreadsheet's fractions of a day.
        return None
    evener = _evener([60 * h + m for h, m in parts], [100 * h + m for h, m in parts])
    has_minutes = any(len(text.partition(".")[2] or text.partition(",")[2]) > 1 for text in texts)
    is_rounder = math.gcd(60, *minutes) / 60 > math.gcd(100, *minutes) / 100
    if evener > 0 or (not evener and has_minutes and is_rounder):
        return BareClocks([f"{hour:02}:{minute:02}" for hour, minute in parts], evener)
    return None


def _in_digits(texts: list[str]) -> BareClocks | None:
    """Spreadsheets drop leading zeros. Only seconds have a fraction."""
    numbers = [match for text in texts if (match := _WITH_FRACTION.fullmatch(text))]
    width = max((len(number[1]) for number in numbers), default=0)
    filled = [number[1].zfill(width + width % 2) for number in numbers]
    found = [match for digits in filled if (match := _DIGITS.fullmatch(digits))]
    if len(found) < len(texts) or (width < 5 and not all(map(str.isdigit, texts))):
        return None
    parts = [match.groups("00") for match in found]
    seconds = [3600 * int(h) + 60 * int(m) + int(s) for h, m, s in parts]
    clocks = [":".join(part) + number[2] for part, number in zip(parts, numbers, strict=True)]
    return BareClocks(clocks, _evener(seconds, list(map(int, filled))), width % 2 == 0)


def _evener(as_clocks: list[int], as_numbers: list[int]) -> int:
    """By how many lengths of step each has. One pause may add a second, but more prove nothing."""
    clocks, numbers = (len(set(np.diff(np.unique(own)))) for own in (as_clocks, as_numbers))
    return int(np.sign(min(numbers, 3) - min(clocks, 3)))
