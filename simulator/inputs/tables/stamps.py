"""Timestamps as loggers and file names spell them, respelled so that a parser cannot err."""

import re

_YEAR_FIRST = r"\d{4}(?P<y>[-._/:])\d\d?(?P=y)\d\d?"
_DATE = rf"{_YEAR_FIRST}|\d\d?(?P<d>[-._/])\d\d?(?P=d)(?:\d{{4}}|\d\d(?!\d))"
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_HOUR, _SIXTY = r"(?:[01]?\d|2[0-4])", r"[0-5]\d"
_CLOCK = rf"{_HOUR}:{_SIXTY}(?::{_SIXTY}(?:\.\d+)?)?(?: ?[AP]M)?"
_STAMP = re.compile(rf"'?(?P<date>{_DATE}|{_COMPACT})(?P<clock>.*)", re.DOTALL)
_BETWEEN = re.compile(r"^(?:[-_.:,@ ]|T(?=\d))*", re.IGNORECASE)
_ZONE = r"(?P<zone> ?[a-z]*(?: ?[+-][\d:]+)?)"
_MARKED = re.compile(
    rf"(?P<h>{_HOUR})(?P<mark>[-._:])(?P<m>{_SIXTY})"
    rf"(?:(?P=mark)(?P<s>{_SIXTY})(?:(?:[.,_:]|-(?=\d{{3}}\b))(?P<part>\d+))?)?{_ZONE}",
    re.IGNORECASE,
)
_PACKED = re.compile(
    rf"(?P<h>[01]\d|2[0-4])(?:(?P<m>{_SIXTY})(?:(?P<s>{_SIXTY})[.,_]?(?P<part>\d+)?)?)?{_ZONE}",
    re.IGNORECASE,
)
_COMPACT_STAMP = re.compile(
    rf"{_COMPACT}(?:\d{{4}}|\d{{6}}(?:\d{{3}}|[.,]\d+)?|(?P<hour>[01]\d|2[0-4]))?"
)
_SPAN = re.compile(rf"(.*?({_CLOCK})) ?[-–~] ?({_CLOCK})", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WITH_A_MONTH = re.compile(
    rf"(?:\d\d?[- ]{_MONTH}[- ]|{_MONTH} \d\d?,? )\d{{4}}(?:,? {_CLOCK})?", re.IGNORECASE
)
_THREE_PARTS = re.compile(rf"({_HOUR})([-._])({_SIXTY})\2({_SIXTY})(?:[.,_]\d+)?")


def is_date(text: str) -> bool:
    return bool(re.fullmatch(_DATE, text))


def is_clock(text: str) -> bool:
    return bool(re.fullmatch(_CLOCK, text, re.IGNORECASE))


def is_stamp(text: str) -> bool:
    """A date, a time of day, or both. Digits alone may as well be an identifier."""
    if _WITH_A_MONTH.fullmatch(text):
        return True
    usual = respelled(_start_of(text))
    return not text.isdigit() and (is_clock(usual) or is_date(usual.partition(" ")[0]))


def are_compact_stamps(texts: list[str]) -> bool:
    """As 20220315102000 is. If it ends in the hour it may be a Unix time, so all must fit."""
    first = _COMPACT_STAMP.fullmatch(texts[0].lstrip("'"))
    return bool(first and (not first["hour"] or all(map(_COMPACT_STAMP.fullmatch, texts))))


def respelled(text: str) -> str:
    """From 2022.03.15_10.20.00 to 2022-03-15 10:20:00. What is not understood stays as it is."""
    if not (found := _STAMP.fullmatch(text)):
        return _as_clock(text, _MARKED) if text.count(":") > 1 else text
    date, clock = found["date"].replace("_", "."), _BETWEEN.sub("", found["clock"])
    if date.isdigit():
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    elif date[:4].isdigit():
        date = re.sub(r"\D", "-", date)
    if re.fullmatch(r"[+-]\d\d:\d\d", found["clock"]) and "-" in found["date"]:
        return text  # The date's zone, as XML writes it.
    return f"{date} {_as_clock(clock, _MARKED, _PACKED)}".strip()


def respelled_clocks(texts: list[str], beside_a_date: bool) -> list[str]:
    """Times of day such as 10.20.00."""
    parts = [found.group(1, 3, 4) for text in texts if (found := _THREE_PARTS.fullmatch(text))]
    if len(parts) == len(texts):
        # They may be dates. But a year changes least, and 00 is no likely one.
        first, second, third = ({*part} for part in zip(*parts, strict=True))
        if beside_a_date or third == {"00"} or len(first) < len(third) >= len(second):
            return [_as_clock(text, _MARKED) for text in texts]
    return texts


def starts_of_spans(texts: list[str]) -> list[str]:
    """Of periods such as 23:00-24:00. A zone looks like such an end, but hardly changes."""
    if not _SPAN.fullmatch(texts[0]):
        return texts
    spans = [found for text in texts if (found := _SPAN.fullmatch(text))]
    starts, ends = ({span[n] for span in spans} for n in (2, 3))
    moving = len(spans) == len(texts) and len(starts) == len(ends) > 1
    return [span[1] for span in spans] if moving else texts


def _start_of(text: str) -> str:
    return found[1] if (found := _SPAN.fullmatch(text)) else text


def _as_clock(text: str, *spellings: re.Pattern[str]) -> str:
    for found in filter(None, (spelling.fullmatch(text) for spelling in spellings)):
        part = f".{found['part']}" if found["part"] else ""
        return f"{found['h']:0>2}:{found['m'] or '00'}:{found['s'] or '00'}{part}{found['zone']}"
    return text
