"""When the packets of a capture came: from a column of times, or of the gaps between them."""

import re
from dataclasses import replace

import numpy as np

from ....models.support.arrays import Floats
from ...scenario.keys.flows import Flow
from ..tables.names import squashed
from ..tables.numbers import MISSING, tidy
from ..tables.table import Table
from ..tables.times import is_plain_number, read_times, seconds_in_a_step, time_columns
from ..tables.vocabulary import CLOCK, GAP, PACKET_TIME

_SIDES = {"after": "next|after|duration", "before": "prev|last|before"}
_USUALLY_BEFORE = re.compile("arriv|iat|delta|δ|dif|^dt")
_DURATION = re.compile(r"(?:0 days )?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_MOST_RISING_GAPS = 9  # that chance may give
_IF_GAPS = "set gaps = 'before' or 'after' if it holds the gaps between packets, or else 'none'"


def arrivals_s(table: Table, whole: Table, flow: Flow, size: int) -> tuple[Floats, float | None]:
    """Each row's time, and the trace's period if it gives one. `whole` has not been filtered."""
    named = table.named(flow.time) if flow.time else _likely_column(table, flow)
    columns = time_columns(table, [size]) if named is None else [named]
    if not columns:
        raise _no_times(table)
    if _holds_gaps(whole := _with_durations_in_s(whole, columns[0]), flow, columns[0]):
        return _from_gaps(table, whole, flow, columns[0])
    table.use("time", *columns)
    times, in_seconds = read_times(table, columns, day_first=None)
    unit_s = flow.step_s or (1.0 if in_seconds else seconds_in_a_step(table, columns[0]))
    if unit_s is None and named is None:  # It may merely count the rows.
        raise _no_times(table)
    if unit_s is None and np.median(np.diff(np.sort(times)) if len(times) > 1 else 0) >= 1:
        _warn_of_unit(table, columns[0])
    if not flow.gaps and table.holds_numbers(columns[0]):
        _doubt_order(table, columns[0], times * (unit_s or 1.0))
    return times * (unit_s or 1.0), None


def _no_times(table: Table) -> Exception:
    return table.lacks("a column of times or of gaps", "name it with time = '…'")


def _warn_of_unit(table: Table, column: int) -> None:
    table.warn(
        f"'{table.header[column]}' is read as seconds; confirm that with step_s = 1, or for "
        "milliseconds set step_s = 0.001"
    )


def _likely_column(table: Table, flow: Flow) -> int | None:
    """Times are better than gaps, unless the scenario asks for gaps."""
    if flow.gaps in ("before", "after"):
        return table.find(GAP, PACKET_TIME)
    if (column := table.find(PACKET_TIME)) is not None:
        return column
    # What lasts may be a packet's own sending, so a duration is a gap only if it is asked for.
    if (gap := table.find(GAP)) is None or "duration" in squashed(table.header[gap]):
        return None
    for column in time_columns(table, [gap])[:1]:
        if not is_plain_number(table, column) or re.search("(?i)time|sec", table.header[column]):
            return None
    return gap


def _with_durations_in_s(table: Table, column: int) -> Table:
    """A data frame writes the differences of its timestamps like 0 days 00:00:00.02."""
    rows = []
    for row in table.rows:
        if found := _DURATION.fullmatch(row[column]):
            text = f"{3600 * int(found[1]) + 60 * int(found[2]) + float(found[3])}"
        elif (text := tidy(row[column]).replace("nat", "")) not in MISSING:
            return table
        rows.append([*row[:column], text, *row[column + 1 :]])
    return replace(table, rows=rows, decimal=".", units={column: "s"})


def _holds_gaps(table: Table, flow: Flow, column: int) -> bool:
    """As the key or else the title says. But gaps do not rise from row to row."""
    if flow.gaps:
        return flow.gaps != "none"
    title = table.header[column]
    if not GAP.match(title) or not (table.holds_numbers(column) or table.typed_unit(column, GAP)):
        return False
    values = table.values(column, GAP, missing=0)
    if (np.diff(values) < 0).any() or (different := len(np.unique(values))) < 3:
        return True
    if CLOCK.match(title):  # An interval or a period may be either.
        return False
    if different > _MOST_RISING_GAPS:
        table.warn(f"'{title}' rises throughout, and is read as times; {_IF_GAPS}")
    return different <= _MOST_RISING_GAPS


def _from_gaps(table: Table, whole: Table, flow: Flow, column: int) -> tuple[Floats, float | None]:
    """A gap reaches to the neighbouring row of the file, even if the filter leaves that out."""
    gaps_s, title = _gaps_s(whole, flow, column), table.header[column]
    side = flow.gaps or _side(whole, column, gaps_s)
    if _is_empty(whole, inner := -1 if side == "before" else 0, column):
        raise whole.error(inner, f"{title} has no value")
    table.use(f"gap {side} each packet", column)
    table.account.remarks.append(f"'{title}' is the gap {side} each packet")
    ends_s, kept = gaps_s.cumsum(), np.flatnonzero(np.isin(whole.lines, table.lines))
    time_s = ends_s if side == "before" else np.append(0.0, ends_s[:-1])
    if np.ptp(kept) >= len(kept) and not (flow.gaps or "delta" in squashed(title)):
        table.warn(
            f"the gaps of the rows that the filter leaves out count too; if '{title}' goes from "
            f"each row to its neighbour, confirm that with gaps = '{side}'"
        )
    # The outer gap parts the last packet from the first, when the trace repeats.
    outer_s = gaps_s[kept[0 if side == "before" else -1]]
    return time_s[kept], float(np.ptp(time_s[kept]) + outer_s) if outer_s else None


def _gaps_s(table: Table, flow: Flow, column: int) -> Floats:
    """The first or the last may be empty, as there is no packet beyond it."""
    stated = not flow.step_s and table.unit(column, GAP)
    gaps = table.values(column, GAP, np.nan) if stated else table.numbers(column, np.nan)
    gaps[[0, -1]] = np.nan_to_num(gaps[[0, -1]])
    table.require(gaps >= 0, column, "a gap between packets is a number, and not negative")
    unit_s = 1.0 if stated else flow.step_s or seconds_in_a_step(table, column)
    if unit_s is None and gaps.mean() >= 0.5:
        _warn_of_unit(table, column)
    return gaps * (unit_s or 1.0)


def _side(table: Table, column: int, gaps_s: Floats) -> str:
    """By the title, by the end at which a gap is left empty, by custom, or by the end with a 0."""
    title = table.header[column]
    for side, hints in _SIDES.items():
        if re.search(hints, squashed(title)):
            return side
    if _is_empty(table, 0, column) != _is_empty(table, -1, column):
        return "before" if _is_empty(table, 0, column) else "after"
    if _USUALLY_BEFORE.search(squashed(title)):
        return "before"
    if (gaps_s[0] == 0) != (gaps_s[-1] == 0):
        return "before" if gaps_s[0] == 0 else "after"
    if np.ptp(gaps_s):
        table.warn(
            f"'{title}' is read as the gap before each packet; confirm that with gaps = 'before', "
            "or set gaps = 'after'"
        )
    return "before"


def _is_empty(table: Table, row: int, column: int) -> bool:
    return tidy(table.rows[row][column]) in MISSING


def _doubt_order(table: Table, column: int, times_s: Floats) -> None:
    """Packets may be a little out of order, or in reverse. Gaps jump to and fro, or stand still."""
    steps_s, span_s = np.diff(times_s), np.ptp(times_s)
    if len(steps_s) > 2 and not (times_s[0] or steps_s[1:].any()):
        row = 2
    elif (steps_s > 0).any() and steps_s.min() < -span_s / 2:
        row = int(steps_s.argmin()) + 1
    else:
        return
    found = f"{table.header[column]} is {table.rows[row][column]}"
    if span_s < times_s.min() < 1:  # All packets would come in one instant, soon after the start.
        raise table.error(row, f"{found}, but times should rise; {_IF_GAPS}")
    table.warn(f"in row {table.lines[row]} {found}, so its times do not rise; {_IF_GAPS}")
