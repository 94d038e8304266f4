"""Loads with a row for each cell and time, or with times across the columns, brought to one shape.

That shape has a row for each time and a column for each cell.
"""

import contextlib
import graphlib
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.printing import listed
from ...scenario.keys.files import LoadTraceFile
from ..tables import vocabulary as known
from ..tables.joins import Roster, by_name, counting_order, key_column, row_labels
from ..tables.names import squashed
from ..tables.numbers import MISSING, starts_as_number
from ..tables.stamps import is_stamp
from ..tables.table import Table
from ..tables.times import read_times, time_columns
from .load_titles import DAYS, hour_titles, stamp_titles, step_titles

KEYS = (known.CELL, known.SITE, known.SQUARE, known.NAME)


def with_times_down(
    table: Table, file: LoadTraceFile, cells: Roster
) -> tuple[Table, LoadTraceFile]:
    """If the titles are times, a row for each value, and the keys by which to read those."""
    key = key_column(table, file.cell, (*KEYS, known.ID), cells.given)
    if key is None and file.cell is None:
        key = next((n for n in table.index if _are_cells(table.texts(n), cells)), None)
    clocks = [table.named(file.time)] if file.time else _clocks(table, key, cells)
    free = table.others(key, *clocks)
    free = table.matching(file.columns, free) if file.columns else free
    title, times = stamp_titles(table, free, clocks, cells, chosen=bool(file.columns))
    dates = [n for n in table.index if n not in (key, *clocks) and is_stamp(table.rows[0][n])]
    if len(times) < 2 and key is None:
        title, times = hour_titles(table, free, clocks + dates, cells)
    elif len(times) < 2 and key is not None and _names_cells(table, key, clocks, cells):
        title, times = step_titles(table, free, clocks + dates)
    if len(times) < 2:
        return table, file
    if key is None and file.cell is None:
        key = _first_labels(table, [*clocks, *times])
    clocks += dates
    table.use("time", *clocks)
    table.use("load at that time", *times)
    table.account.remarks.append("its times run across the columns")
    _doubt_repeated_titles(table, times)
    keys = {"time": None, "columns": "load", "cell": "cell"}
    return _melted(table, key, clocks, title, times), file.model_copy(update=keys)


def _clocks(table: Table, key: int | None, cells: Roster) -> list[int]:
    """The columns of times. A corner such as 'Time' above names is the title of its row."""
    clocks = [n for n in table.others(key) if known.CLOCK.match(table.header[n])]
    if clocks[:1] != [0] or key is not None:
        return clocks
    labels = list(set(table.texts(0)))
    are_words = not any(char.isdigit() for label in labels for char in label)
    are_cells = not any(map(starts_as_number, labels)) and _are_cells(labels, cells)
    is_corner = are_cells or (are_words and not DAYS.fullmatch(squashed(table.header[0])))
    return clocks[1:] if is_corner else clocks


def _doubt_repeated_titles(table: Table, times: dict[int, str]) -> None:
    title, count = Counter(table.header[n] for n in times).most_common(1)[0]
    if count > 1:
        table.warn(
            f"the title {title} comes again, and is read as the next day's; give each title its "
            "date, or if they are of another measure its name, and choose with columns"
        )


def _names_cells(table: Table, key: int, clocks: list[int], cells: Roster) -> bool:
    """Numbers as titles are cells, unless the rows are."""
    if clocks:
        return len({tuple(row[n] for n in clocks) for row in table.rows}) < len(table.rows)
    title, labels = table.header[key], list(set(table.texts(key)))
    if _are_cells(labels, cells):
        return True
    if known.ID.match(title) and table.holds_numbers(key):  # It may count the steps.
        return False
    return not time_columns(table, [key]) or (len(labels) > 1 and not known.NAME.match(title))


def _are_cells(labels: list[str], cells: Roster) -> bool:
    """Names of all cells. Numbers that count up may as well be steps."""
    counting = counting_order(labels) and all(map(str.isdigit, labels))
    return not counting and any(all(by_name(labels, own)) for own in cells.given)


def _first_labels(table: Table, taken: list[int]) -> int | None:
    """The index, or else the first other column. Sums and the like stand after the times."""
    others = (n for n in (*table.index, *table.others()) if n not in taken)
    leading = (n for n in others if n < max(taken) or n in table.index)
    return next((n for n in leading if not is_stamp(table.rows[0][n])), None)


def _melted(
    table: Table, key: int | None, clocks: list[int], title: str, times: dict[int, str]
) -> Table:
    """An empty cell gives no row. Rows that name no cell are numbered, unless they are days."""
    if key is None:
        labels = ["load" if clocks else str(n) for n in range(len(table.rows))]
    else:
        labels = row_labels(table, key)
        table.use("cell", key)
    _refuse_repeated_rows(table, labels, clocks)
    site = table.take(known.SITE)
    kept = [*clocks, *([] if site is None else [site])]
    rows = [
        (line, [*(row[n] for n in kept), time, label, row[column]])
        for line, row, label in zip(table.lines, table.rows, labels, strict=True)
        for column, time in times.items()
        if row[column].lower() not in MISSING
    ]
    if empty := set(labels) - {cells[-2] for _, cells in rows}:
        raise table.error(labels.index(label := min(empty)), f"{label} has no value")
    header = [*(table.header[n] or "date" for n in kept), title, "cell", "load"]
    return table.derived(header, []).with_rows(rows)


def _refuse_repeated_rows(table: Table, labels: list[str], clocks: list[int]) -> None:
    """A cell's second row for the same times is another measure or band as likely as a day."""
    firsts: dict[tuple[str, ...], list[str]] = {}
    for number, (label, row) in enumerate(zip(labels, table.rows, strict=True)):
        if (first := firsts.setdefault((label, *(row[n] for n in clocks)), row)) is row:
            continue
        kinds = [n for n in table.others(*table.account.roles) if first[n] != row[n]]
        choice = table.choice(kinds[0]) if kinds else "filter with `where`"
        raise table.error(
            number,
            f"{label} has a second row for the same times; {choice}, or if the rows are days "
            "give them a column 'date' or 'day'",
        )


def with_a_column_a_cell(
    table: Table, time: list[int], key: int, load: int, day_first: bool | None
) -> tuple[Table, list[str]]:
    """Also each new column's site, if the file gives it. A missing row leaves an empty cell."""
    table.use("load", load)
    table.use("cell", key)
    labels, site = row_labels(table, key), table.take(known.SITE)
    given = ~np.isnan(checked_loads(table, load))
    if empty := set(labels) - set(itertools.compress(labels, given)):
        raise table.error(labels.index(min(empty)), f"{table.header[load]} has no value")
    table = _with_one_spelling(table, time, day_first)
    sites = {} if site is None else dict(zip(labels, table.texts(site), strict=True))
    moments = [tuple(row[n] for n in time) for row in table.rows]
    _refuse_uneven_repeats(table, moments, labels)
    _doubt_kinds_of_rows(table, moments, labels)
    wide = table.pivot(time, labels, load)
    return _in_the_cells_order(wide, moments, labels), list(sites.values())


def checked_loads(table: Table, column: int) -> Floats:
    """NaN where a cell is empty, unless all are."""
    loads = table.numbers(column, missing=np.nan)
    if np.isnan(loads).all():
        raise table.error(0, f"{table.header[column]} has no value")
    table.require(~(loads < 0), column, "a load cannot be negative")
    return loads


def _with_one_spelling(table: Table, time: list[int], day_first: bool | None) -> Table:
    """Rows join by the text of their time, and 10:00 is 10:00:00."""
    times, _ = read_times(table, time, day_first, in_order=False)
    firsts: dict[float, list[str]] = {}
    rows = [list(row) for row in table.rows]
    for moment, row in zip(times.tolist(), rows, strict=True):
        first = firsts.setdefault(moment, row)
        for column in time:
            row[column] = first[column]
    return replace(table, rows=rows)


def _refuse_uneven_repeats(table: Table, moments: list[tuple[str, ...]], labels: list[str]) -> None:
    """Times of day come again each day, and then nothing shows which day lacks a row."""
    counts, most = Counter(zip(moments, labels, strict=True)), dict[tuple[str, ...], int]()
    for (moment, _), count in counts.items():
        most[moment] = max(most.get(moment, 0), count)
    for moment, label in (pair for pair, count in counts.items() if count < most[pair[0]]):
        other = next(own for own in labels if counts[moment, own] == most[moment])
        rows = [n for n, own in enumerate(labels) if own == other and moments[n] == moment]
        raise table.error(
            rows[-1],
            f"{other} has {len(rows)} rows for {' '.join(moment)}, and {label} has fewer; give "
            "each row its date, or filter with `where`",
        )


def _doubt_kinds_of_rows(table: Table, moments: list[tuple[str, ...]], labels: list[str]) -> None:
    """A time that comes again is the next day's, but a column of words may show it is not."""
    pairs = list(zip(moments, labels, strict=True))
    for column in table.others(*table.account.roles):
        if table.holds_numbers(column) or known.CLOCK.match(table.header[column]):
            continue
        if len(set(zip(pairs, table.texts(column), strict=True))) > len(set(pairs)):
            table.warn(
                f"rows of a cell and time that differ in '{table.header[column]}' are read as "
                f"days; {table.choice(column)}, or give each row its date"
            )


def _in_the_cells_order(wide: Table, moments: list[tuple[str, ...]], labels: list[str]) -> Table:
    """A time that the first cell lacks comes last, where a time of day would be the next day's."""
    place = {tuple(row[: len(moments[0])]): n for n, row in enumerate(wide.rows)}
    if len(place) < len(wide.rows) or all(map(all, wide.rows)):
        return wide
    sorter = graphlib.TopologicalSorter[int]({n: [] for n in range(len(place))})
    by_cell = sorted(zip(labels, moments, strict=True), key=lambda pair: pair[0])
    for (label, earlier), (same, later) in itertools.pairwise(by_cell):
        if label == same:
            sorter.add(place[later], place[earlier])
    with contextlib.suppress(graphlib.CycleError):  # The rows are in no order.
        order = list(sorter.static_order())
        return replace(
            wide, rows=[wide.rows[n] for n in order], lines=[wide.lines[n] for n in order]
        )
    return wide


def filled(
    table: Table, file: LoadTraceFile, time: list[int], columns: list[int], order: Ints
) -> Floats:
    """[step, cell] with a value in each gap. `order` has the table's row for each step."""
    load = np.column_stack([table.numbers(column, missing=np.nan) for column in columns])[order]
    if not (lacking := np.isnan(load)).any():
        table.account.unused_keys["missing_rows"] = "no cell lacks a row"
        return load
    if file.missing_rows == "zero":
        return np.nan_to_num(load)
    if not file.missing_rows:
        moments = [" ".join(table.rows[row][n] for n in time) or f"step {row}" for row in order]
        holes = [
            f"{table.header[columns[cell]]} at {moments[step]}"
            for step, cell in np.argwhere(lacking).tolist()
        ]
        table.warn(
            f"has no value or no row for {listed(holes, 5)}; the load before it holds, or at the "
            "start the one after it; confirm that with missing_rows = 'hold', or set it to "
            "'zero'"
        )
    steps = np.where(lacking, (~lacking).argmax(axis=0), np.arange(len(load))[:, None])
    return np.take_along_axis(load, np.maximum.accumulate(steps), axis=0)
