"""Timestamps in any spelling, as seconds after the first."""

import re
import warnings
from datetime import UTC, datetime

import numpy as np

from ...models.arrays import Floats
from .table import Table

_DAY_OR_MONTH = re.compile(r"(?<![\d/.-])(\d{1,2})([/.-])(\d{1,2})\2\d{2,4}\b")
_TIME_OF_DAY = re.compile(r"[\d:.]*:[\d:.]* ?([ap]m)?", re.IGNORECASE)
_YEAR = re.compile(r"\d{4}")
_SOME_DAY = datetime(2000, 1, 1)


def seconds(table: Table, column: int, day_first: bool | None) -> Floats:
    texts = table.texts(column)
    dates = {row: found for row, text in enumerate(texts) if (found := _DAY_OR_MONTH.search(text))}
    if day_first is None and dates:
        day_first = _settle_order(table, column, dates)
    moments = [
        _parse(table, column, row, bool(day_first and row in dates)) for row in range(len(texts))
    ]
    elapsed_s = np.array([(moment - moments[0]).total_seconds() for moment in moments])
    back = np.diff(elapsed_s, prepend=0) < 0
    if all(_TIME_OF_DAY.fullmatch(text) for text in texts):
        return np.asarray(elapsed_s + 86_400 * back.cumsum())  # past midnight
    if not all(_YEAR.search(text) for text in texts):
        table.require(~back, column, "that is before the row above; write dates like 2024-03-31")
    return elapsed_s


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


def _parse(table: Table, column: int, row: int, day_first: bool) -> datetime:
    from dateutil import parser

    text = table.rows[row][column].lstrip("'")
    try:
        with warnings.catch_warnings(action="error"):  # An unknown time zone is only a warning.
            moment: datetime = parser.parse(text, default=_SOME_DAY, dayfirst=day_first)
    except (ValueError, OverflowError, Warning):
        raise table.error(row, f"'{text}' is not a time; write it like 2024-03-31 14:00") from None
    if (date := _DAY_OR_MONTH.search(text)) and moment.day != int(date[1 if day_first else 3]):
        raise table.error(row, f"'{text}' does not fit day_first = {str(day_first).lower()}")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
