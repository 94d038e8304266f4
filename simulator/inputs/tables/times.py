"""When each row of a table begins: from steps, from timestamps in any spelling, or their parts."""

import contextlib
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from ....models.support.arrays import Floats
from .bare_clocks import bare_clocks
from .names import normal, squashed, words
from .numbers import is_number, starts_as_number, tidy
from .stamps import are_compact_stamps, respelled, respelled_clocks, starts_of_spans
from .table import Table
from .vocabulary import CLOCK, ROW, SECONDS, is_identifier

_SECONDS = ("time_s", "t_s", "seconds")
_WHOLE = ("timestamp", "datetime")
_PARTS = ("date", "year", "month", "day", "time", "hour", "minute", "second")

_DAY_S = 86_400
_CALENDAR = {"year": (0, 9999), "month": (1, 12)}
_UNIT_S = {"day": _DAY_S, "hour": 3600, "minute": 60, "second": 1}
_DAY_OR_MONTH = re.compile(r"(?<![\d/.-])(\d{1,2})([/.-])(\d{1,2})\2\d{2,4}\b")
_TIME_OF_DAY = re.compile(r"'?\d\d?:[\d:.,]+[ a-z]*([-+–~] ?[\d:]+)?", re.IGNORECASE)
_MILITARY = re.compile(r"([01]\d|2[0-4])[0-5]\d")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-][\d:]+)?")
_LEADING_UNIT = re.compile(f"({'|'.join(SECONDS)})(?:to|until|till|since|from|between)")
_END_OF_DAY = re.compile(r"(?<![\d:+-])24(?=:00(?::00(?:\.0*)?)?(?![\d:.]))")
_IF_NO_CLOCK = "call the column 'hour', 'minute' or 'second' if it counts those"
_WAREHOUSE_PARTS = {"dateid": "date", "hourid": "hour", "minid": "minute", "minuteid": "minute"}
_YEAR = re.compile(r"\d{4}")
_SOME_DAY = datetime(2000, 1, 1, tzinfo=UTC)
_ZONE_HOURS = {
    "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_ZONES = {name: 3600 * hours for name, hours in _ZONE_HOURS.items()}


def time_columns(table: Table, taken: Collection[int] = ()) -> list[int]:
    """One column that gives the whole time, or its parts from the largest down.

    Without any of the usual names, it is the first clock or counter, or a data frame's index.
    """
    free = {n: table.header[n] for n in table.others(*taken)}
    others = [n for n, title in free.items() if CLOCK.match(title) or ROW.match(title)]
    stamped = 0 in free and CLOCK.match(words(free[0])[0]) and not is_number(tidy(table.rows[0][0]))
    index = [n for n in table.index if n not in taken and _may_be_a_time(table, n)]
    index.sort(key=lambda n: is_plain_number(table, n))
    if index and not is_plain_number(table, index[0]):
        others = [n for n in others if not is_plain_number(table, n)]  # Timestamps say more.
    return _usual_columns(table, free) or others[:1] or [0] * bool(stamped) or index[:1]


def _may_be_a_time(table: Table, column: int) -> bool:
    """Of an index, whose parts may as well name cells."""
    if len(table.index) == 1 and column == 0 and not table.header[0]:
        return True
    return starts_as_number(table.rows[0][column]) and not is_identifier(table.header[column])


def _usual_columns(table: Table, free: dict[int, str]) -> list[int]:
    def find(*names: str) -> int | None:
        spelled = ((normal if name in _SECONDS else squashed, name) for name in names)
        found = (n for spell, name in spelled for n, title in free.items() if spell(title) == name)
        return next(found, None)

    if (whole := find(*_SECONDS, *_WHOLE)) is not None:
        return [whole]
    clocks = [squashed(title) for title in free.values() if CLOCK.match(title)]
    if set(clocks[:2]) == {"dateid", "hourid"} and find("date", "time") is None:
        free = {n: _part_name(title) for n, title in free.items()}
    parts = {name: column for name in _PARTS if (column := find(name)) is not None}
    first = {name: table.rows[0][column] for name, column in parts.items()}
    if "day" in parts and len(parts) > 1 and not re.search(r"\d", first["day"]):
        del parts["day"]  # A weekday's name says no more than the hours do by passing midnight.
    for name in first.keys() & {"date", "time"}:
        if ":" in first[name] and not _TIME_OF_DAY.fullmatch(first[name]):
            return [parts[name]]
    if "time" in parts and "date" not in parts and not is_time_of_day(table, parts["time"]):
        return [parts["time"]]
    repeats = ("year", "month", "day") * ("date" in parts) + _PARTS[-3:] * ("time" in parts)
    columns = [column for name, column in parts.items() if name not in repeats]
    step = find("step", *["t"] * (not parts), "slot")  # Beside an hour, T may be a cell.
    return columns if step is None or "date" in parts or "time" in parts else [step]


def _part_name(title: str) -> str:
    """Data warehouses write DATE_ID and HOUR_ID."""
    return _WAREHOUSE_PARTS.get(squashed(title), normal(title))


def read_times(
    table: Table, columns: list[int], day_first: bool | None, in_order: bool = True
) -> tuple[Floats, bool]:
    """Each row's time, and whether that is in seconds and not in steps of unknown length.

    Rows that are `in_order` may pass midnight, or leave out the year.
    """
    spell = _part_name if len(columns) > 1 else normal
    named = {spell(table.header[column]): column for column in columns}
    if len(columns) == 1 and not named.keys() & _UNIT_S and is_plain_number(table, columns[0]):
        return table.numbers(columns[0]), bool(named.keys() & _SECONDS)
    if len(columns) == 1 and not named.keys() & _UNIT_S and table.typed_unit(columns[0], CLOCK):
        return table.values(columns[0], CLOCK), True
    table = _with_usual_clocks(table, columns)
    calendar = {name: named.pop(name) for name in list(named) if name in _CALENDAR}
    times_s = _months_s(table, calendar) + sum(
        _part_s(table, name, column, day_first) for name, column in named.items()
    )
    if not in_order:
        return times_s, True
    first = columns[0]
    if is_time_of_day(table, first) or (named.get("hour") == first and times_s.max() <= _DAY_S):
        return _past_midnight(times_s), True
    steps = np.diff(times_s, prepend=times_s[0])
    if (steps > 0).any() and not all(map(_YEAR.search, table.texts(first))):
        table.require(
            steps >= 0, first, "that is before the row above; write dates like 2024-03-31"
        )
    return times_s, True


def _with_usual_clocks(table: Table, columns: list[int]) -> Table:
    """What only a whole column shows to be times of day, or the starts of periods."""
    column, given = columns[-1], table.texts(columns[-1])
    texts = starts_of_spans(given)
    if re.search("time|zeit|^t$", title := squashed(table.header[column])) and "date" not in title:
        texts = respelled_clocks(texts, beside_a_date=len(columns) > 1)
        texts = _beside_a_date(table, column, texts) if len(columns) > 1 else texts
    if texts == given:
        return table
    rows = zip(table.rows, texts, strict=True)
    return replace(table, rows=[[*row[:column], text, *row[column + 1 :]] for row, text in rows])


def _beside_a_date(table: Table, column: int, texts: list[str]) -> list[str]:
    """There a number is a time of day if it can be, and else counts hours."""
    title = table.header[column]
    if not (clocks := bare_clocks(texts)) or (clocks.evener < 0 and not clocks.padded):
        if texts[0].isdigit() and table.is_plain(column) and table.numbers(column).max() > 48:
            table.warn(f"'{title}' passes 48, but is read as hours; {_IF_NO_CLOCK}")
        return texts
    if not clocks.padded and clocks.evener <= 0:
        table.warn(
            f"{title} {max(texts)} is read as {clocks.texts[texts.index(max(texts))]}; write it "
            f"with a colon, or {_IF_NO_CLOCK}"
        )
    return clocks.texts


def seconds_in_a_step(table: Table, column: int) -> float | None:
    """Of a column of bare numbers, if its title or the row of units says."""
    title = table.header[column]
    leading = _LEADING_UNIT.match(squashed(title))
    named = [normal(title).split("_")[-1], *words(title)[1:][-1:], leading[1] if leading else ""]
    stated = [below] if (below := squashed(table.units.get(column, ""))) else named
    return next((float(SECONDS[unit](np.ones(1))[0]) for unit in stated if unit in SECONDS), None)


def is_plain_number(table: Table, column: int) -> bool:
    return is_number(tidy(table.rows[0][column])) and not (
        are_compact_stamps(table.texts(column)) or is_time_of_day(table, column)
    )


def is_time_of_day(table: Table, column: int) -> bool:
    """As in 14:30, or in 0930 and 1430 under a name that says so."""
    texts = table.texts(column)
    if normal(table.header[column]) in ("time", "hour") and all(map(_MILITARY.fullmatch, texts)):
        return min(texts) < "1"
    return all(map(_TIME_OF_DAY.fullmatch, texts))


def _months_s(table: Table, calendar: dict[str, int]) -> Floats:
    part = {name: table.numbers(column) for name, column in calendar.items()}
    for name, (least, most) in _CALENDAR.items():
        if name in part:
            fine = np.isin(part[name], range(least, most + 1))
            table.require(fine, calendar[name], f"a {name} counts from {least} to {most}")
    months = 12 * (part.get("year", 1970) - 1970) + part.get("month", np.ones(len(table.rows))) - 1
    return np.asarray(months.astype(int).astype("datetime64[M]").astype("datetime64[s]"), float)


def _part_s(table: Table, name: str, column: int, day_first: bool | None) -> Floats:
    if is_plain_number(table, column):
        # A spreadsheet's dates count days, and its times are fractions of one.
        values = table.numbers(column)
        return values * _UNIT_S.get(name, _DAY_S if name == "date" or values.max() < 1 else 3600)
    texts = table.texts(column)
    if is_time_of_day(table, column) and texts[0].isdigit():
        return np.array([3600.0 * int(text[:2]) + 60 * int(text[2:]) for text in texts])
    texts = [text if _ISO.fullmatch(text) else respelled(text) for text in texts]
    dates = {row: found for row, text in enumerate(texts) if (found := _DAY_OR_MONTH.search(text))}
    if day_first is None and dates:
        day_first = _settle_order(table, column, dates)
    parsed: dict[str, float] = {}
    for row, text in enumerate(texts):
        if text not in parsed:
            parsed[text] = _parse_s(table, column, row, text, bool(day_first and row in dates))
    return np.array([parsed[text] for text in texts])


def _past_midnight(times_s: Floats) -> Floats:
    """Rows may run forwards, backwards or, within one day, in any order. The shortest span wins."""
    steps = np.diff(times_s, prepend=times_s[0])
    readings = [times_s + _DAY_S * (steps < 0).cumsum(), times_s - _DAY_S * (steps > 0).cumsum()]
    readings += [times_s] * (len(np.unique(times_s)) == len(times_s))
    return np.asarray(readings[int(np.ptp(readings, axis=1).argmin())])


def _settle_order(table: Table, column: int, dates: dict[int, re.Match[str]]) -> bool:
    proofs = {int(d[1]) > 12: row for row, d in dates.items() if max(int(d[1]), int(d[3])) > 12}
    if len(proofs) > 1:
        raise table.error(
            max(proofs.values()), "some dates put the day first, and others the month"
        )
    if proofs:
        return proofs.popitem()[0]
    # Dots are only ever written day first, and within one day the order does not matter.
    if all(d[2] == "." for d in dates.values()) or len({d[0] for d in dates.values()}) == 1:
        return True
    row = min(dates)
    raise table.error(
        row,
        f"'{table.rows[row][column]}' may be day/month or month/day; set day_first = true or false",
    )


def _parse_s(table: Table, column: int, row: int, text: str, day_first: bool) -> float:
    """Seconds since _SOME_DAY began, which is also the day of a bare time. `text` is respelled."""
    given = table.rows[row][column]
    if _ISO.fullmatch(text):
        with contextlib.suppress(ValueError):  # This is fifty times as fast, where it works.
            exact = datetime.fromisoformat(text)
            return (exact.replace(tzinfo=exact.tzinfo or UTC) - _SOME_DAY).total_seconds()
    from dateutil import parser

    text, ends_day = _END_OF_DAY.subn("00", text.lstrip("'"))
    try:
        with warnings.catch_warnings(action="error"):  # An unknown time zone is only a warning.
            moment: datetime = parser.parse(
                text, default=_SOME_DAY, dayfirst=day_first, tzinfos=_ZONES
            )
    except (ValueError, OverflowError, Warning):
        raise table.error(row, f"'{given}' is not a time; write it like 2024-03-31 14:00") from None
    if (date := _DAY_OR_MONTH.search(text)) and moment.day != int(date[1 if day_first else 3]):
        raise table.error(row, f"'{given}' does not fit day_first = {str(day_first).lower()}")
    return (moment - _SOME_DAY).total_seconds() + _DAY_S * ends_day
