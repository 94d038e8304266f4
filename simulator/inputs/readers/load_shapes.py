"""Loads with a row for each cell and time, or with times across the columns, brought to one shape.

That shape has a row for each time and a column for each cell.
"""

import contextlib
import graphlib
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.printing import listed
from ...scenario.keys.files import LoadTraceFile
from ..tables import vocabulary as known
from ..tables.joins import Roster, by_name, counting_order, key_column, row_labels
from ..tables.names import squashed
from ..tables.numbers import MISSING
from ..tables.stamps import is_stamp, respelled
from ..tables.table import Table
from ..tables.times import time_columns

KEYS = (known.CELL, known.SITE, known.SQUARE, known.NAME)
_DAYS = re.compile("date|datum|year|month|week|weekday|day")
_HOURS = re.compile("time|hour|minute")
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")
_STEP = re.compile(r"(?i)(h|hr|hour|t|time|step|slot|interval|period)?[\W_]*(\d+(?:\.\d+)?) ?(h)?")
_MEASURE = re.compile(r"^[^\W\d]+[\W_]+(?=\d)")  # as in 'Users 10:00'


def with_times_down(
    table: Table, file: LoadTraceFile, cells: Roster
) -> tuple[Table, LoadTraceFile]:
    """If the titles are times, a row for each value, and the keys by which to read those."""
    key = key_column(table, file.cell, (*KEYS, known.ID), cells.given)
    if key is None and file.cell is None:
        key = next((n for n in table.index if _are_cells(table.texts(n), cells)), None)
    clocks = [n for n in table.others(key) if known.CLOCK.match(table.header[n])]
    clocks = [table.named(file.time)] if file.time else clocks
    free = table.others(key, *clocks)
    free = table.matching(file.columns, free) if file.columns else free
    title, times = _stamps(table, free, clocks, chosen=bool(file.columns))
    if len(times) < 2 and key is not None and _names_cells(table, key, clocks, cells):
        title, times = _steps(table, free)
    if len(times) < 2:
        return table, file
    if key is None and file.cell is None:
        key = _first_labels(table, [*clocks, *times])
    clocks += [n for n in table.index if n != key and is_stamp(table.rows[0][n])]
    table.use("time", *clocks)
    table.use("load at that time", *times)
    table.account.remarks.append("its times run across the columns")
    keys = {"time": None, "columns": "load", "cell": "cell"}
    return _melted(table, key, clocks, title, times), file.model_copy(update=keys)


def _stamps(
    table: Table, free: list[int], clocks: list[int], chosen: bool
) -> tuple[str, dict[int, str]]:
    """What the titles that are dates or times of day give, and those titles by column."""
    given = {n: table.header[n] for n in free}
    titles = {n: own if is_stamp(own) else _MEASURE.sub("", own) for n, own in given.items()}
    stamps = {n: title for n, title in titles.items() if is_stamp(title)}
    # The rows may give the other part of the time, but no more.
    of_rows = [squashed(table.header[n]) for n in clocks]
    if any(":" in respelled(stamp) for stamp in stamps.values()):
        return "time", stamps if all(map(_DAYS.fullmatch, of_rows)) else {}
    by_hour = not chosen and all(map(_HOURS.fullmatch, of_rows))
    is_dated = not clocks or (by_hour and all(map(_YEAR.search, stamps.values())))
    return "date", stamps if is_dated else {}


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


def _steps(table: Table, free: list[int]) -> tuple[str, dict[int, str]]:
    """The same for titles such as 0, 1, 2 or h00, h01."""
    found = {n: step for n in free if (step := _STEP.fullmatch(table.header[n]))}
    hourly = all((step[1] or step[3] or "").lower().startswith("h") for step in found.values())
    return "hour" if hourly else "step", {n: step[2] for n, step in found.items()}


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


def with_a_column_a_cell(
    table: Table, time: list[int], key: int, load: int
) -> tuple[Table, list[str]]:
    """Also each new column's site, if the file gives it. A missing row leaves an empty cell."""
    table.use("load", load)
    table.use("cell", key)
    table.require(table.numbers(load) >= 0, load, "a load cannot be negative")
    labels, site = row_labels(table, key), table.take(known.SITE)
    sites = {} if site is None else dict(zip(labels, table.texts(site), strict=True))
    moments = [tuple(row[n] for n in time) for row in table.rows]
    _refuse_uneven_repeats(table, moments, labels)
    wide = table.pivot(time, labels, load)
    return _in_the_cells_order(wide, moments, labels), list(sites.values())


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


def filled(table: Table, file: LoadTraceFile, load: Floats, order: Sequence[int]) -> Floats:
    """[step, cell] with a value for each NaN. `order` has the table's row for each step."""
    if not (lacking := np.isnan(load)).any():
        table.account.unused_keys["missing_rows"] = "no cell lacks a row"
        return load
    if file.missing_rows == "zero":
        return np.nan_to_num(load)
    if not file.missing_rows:
        clocks = len(table.header) - load.shape[1]
        holes = [
            f"{table.header[clocks + cell]} at {' '.join(table.rows[order[step]][:clocks])}"
            for step, cell in np.argwhere(lacking).tolist()
        ]
        table.warn(
            f"has no row for {listed(holes, 5)}; the load before it holds, or at the start the one "
            "after it; confirm that with missing_rows = 'hold', or set it to 'zero'"
        )
    steps = np.where(lacking, (~lacking).argmax(axis=0), np.arange(len(load))[:, None])
    return np.take_along_axis(load, np.maximum.accumulate(steps), axis=0)
