"""When the packets of a capture came: from a column of times, or of the gaps between them."""

import itertools
import re
from dataclasses import replace

import numpy as np

from ....models.support.arrays import Floats
from ...scenario.keys.flows import Flow
from ..tables.names import squashed
from ..tables.numbers import MISSING, tidy
from ..tables.stamps import is_date
from ..tables.table import Table
from ..tables.times import is_plain_number, read_times, seconds_in_a_step, time_columns
from ..tables.vocabulary import CLOCK, GAP, PACKET_TIME

_SIDES = {"after": "next|after|duration", "before": "prev|last|before"}
_USUALLY_BEFORE = re.compile("arriv|iat|delta|δ|dif|^dt")
_DURATION = re.compile(r"(?:(\d{1,6}) days?,? )?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_FRACTION = re.compile(r"(?:^-?\d*|:\d\d|\d{6})[.,]0*[1-9]\d*(?![\d.])|\de-")
_MOST_RISING_GAPS = 9  # that chance may give
_ABOUT_HALF = 0.4
_DAY_S = 86_400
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
    if "day" in table.rows[0][columns[0]]:  # Other durations are read as times of day.
        table = _with_durations_in_s(table, columns[0])
    times, in_seconds = read_times(table, columns, day_first=None)
    unit_s = flow.step_s or (1.0 if in_seconds else seconds_in_a_step(table, columns[0]))
    if unit_s is None and named is None:  # It may merely count the rows.
        raise _no_times(table)
    unit_s = unit_s or _day_s_if_days(table, columns[0], np.diff(times))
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


def _day_s_if_days(table: Table, column: int, gaps: Floats) -> float | None:
    """A workbook counts durations in days, which shows in tiny gaps that are round only as such."""

    def are_whole(values: Floats) -> bool:
        return bool(np.allclose(values, values.round(), rtol=0, atol=1e-3))

    is_tiny = table.account.form.startswith("workbook") and np.abs(gaps).sum() < 1e-3 * len(gaps)
    if not is_tiny or are_whole(1e9 * gaps) or not are_whole(1e6 * _DAY_S * gaps):
        return None
    table.warn(
        f"'{table.header[column]}' is read as days, in which a workbook counts durations; confirm "
        f"that with step_s = {_DAY_S}, or for seconds set step_s = 1"
    )
    return _DAY_S


def _likely_column(table: Table, flow: Flow) -> int | None:
    """Times are better than gaps, unless they are coarse or the scenario asks for gaps."""
    if flow.gaps in ("before", "after"):
        return table.find(GAP, PACKET_TIME)
    if (time := table.find(PACKET_TIME)) is not None:
        finer = _finer_gap(table, flow, time)
        return time if finer is None else finer
    if (gap := table.find(GAP)) is None or gap not in _gap_columns(table):
        return None
    clocks = time_columns(table, [gap])
    if not clocks or _may_count_rows(table, clocks[0]):
        return gap
    return _finer_gap(table, flow, clocks[-1])


def _gap_columns(table: Table) -> list[int]:
    """What lasts may be a packet's own sending, so a duration is a gap only if it is asked for."""
    titles = enumerate(table.header)
    return [n for n, title in titles if GAP.match(title) and "duration" not in squashed(title)]


def _finer_gap(table: Table, flow: Flow, time: int) -> int | None:
    """The column of gaps that parts packets which a coarse time does not."""
    gaps = [n for n in _gap_columns(table) if n != time and _parts_ties(table, time, n)]
    if flow.gaps or flow.step_s or not gaps or not _is_coarse(table, time):
        return None
    table.warn(
        f"'{table.title(time)}' is too coarse to part the packets, so '{table.header[gaps[0]]}' "
        "is read; confirm or change that with time = '…'"
    )
    return gaps[0]


def _may_count_rows(table: Table, column: int) -> bool:
    return is_plain_number(table, column) and not re.search("(?i)time|sec", table.header[column])


def _is_coarse(table: Table, column: int) -> bool:
    """In whole seconds or days."""
    if (seconds_in_a_step(table, column) or 1) < 1 or table.typed_unit(column, CLOCK):
        return False
    return not any(_FRACTION.search(text) and not is_date(text) for text in table.texts(column))


def _parts_ties(table: Table, time: int, gap: int) -> bool:
    """Whether two packets of one time have a gap between them, on whichever side it counts."""
    return any(
        row[time] == below[time] and all(re.search("[1-9]", own[gap]) for own in (row, below))
        for row, below in itertools.pairwise(table.rows)
    )


def _with_durations_in_s(table: Table, column: int) -> Table:
    """A data frame writes the differences of its timestamps like 0 days 00:00:00.02."""
    rows = []
    for row in table.rows:
        if found := _DURATION.fullmatch(row[column]):
            days, hours, minutes, seconds = map(float, found.groups("0"))
            text = f"{_DAY_S * days + 3600 * hours + 60 * minutes + seconds}"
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
    different = len(np.unique(values))
    is_named_pair = flow.time and different == len(values)
    if (np.diff(values) < 0).any() or (different < 3 and not is_named_pair):
        return True
    if CLOCK.match(title):  # An interval or a period may be either.
        return False
    if flow.time or different > _MOST_RISING_GAPS:
        table.warn(f"'{title}' rises throughout, and is read as times; {_IF_GAPS}")
        return False
    if different == len(values) > 3:
        table.warn(f"'{title}' rises throughout, but is read as gaps; {_IF_GAPS}")
    return True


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
    unit_s = unit_s or _day_s_if_days(table, column, gaps)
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
    steps_s = np.diff(times_s)
    falls, rises = (steps_s < 0).sum(), (steps_s > 0).sum()
    to_and_fro = min(falls, rises) >= max(2, _ABOUT_HALF * (falls + rises))
    if len(steps_s) > 2 and not (times_s[0] or steps_s[1:].any()):
        row = 2
    elif to_and_fro or (rises and steps_s.min() < -np.ptp(times_s) / 2):
        row = int(steps_s.argmin()) + 1
    else:
        return
    found = f"{table.header[column]} is {table.rows[row][column]}"
    if _cannot_be_times(times_s, to_and_fro):
        raise table.error(row, f"{found}, but times should rise; {_IF_GAPS}")
    table.warn(f"in row {table.lines[row]} {found}, so its times do not rise; {_IF_GAPS}")


def _cannot_be_times(times_s: Floats, to_and_fro: bool) -> bool:
    """All packets would come in one instant soon after the start, or in no order within it."""
    if to_and_fro and not times_s[0]:  # The first packet has no gap.
        times_s = times_s[1:]
    is_jumbled = to_and_fro and len(times_s) > 10 and np.diff(times_s).min() < -np.ptp(times_s) / 2
    return bool(np.ptp(times_s) < times_s.min() < 1 or (is_jumbled and times_s.max() < 1))
