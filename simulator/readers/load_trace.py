"""`traffic.load_trace`: the offered load over time, for each cell or the whole network."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.arrays import Floats
from ..file_keys import LoadTraceFile
from . import dates
from .numbers import parse_number, tidy
from .table import Table, normal, read_table

_SECONDS = ("time_s", "t_s", "seconds")
_TIME = (
    *_SECONDS,
    "timestamp",
    "datetime",
    "date_time",
    "time",
    "date",
    "step",
    "t",
    "hour",
    "slot",
)
_CLOCK = re.compile(
    r"(time|timestamp|datetime|date|day|week|hour|minute|step|slot|index|epoch|t)s?(_[a-z]+)*"
)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_CELL = ("cell", "cell_id", "site", "square", "square_id")


@dataclass(frozen=True)
class LoadTrace:
    edges_s: Floats  # [step + 1] in simulated time; the trace repeats after the last
    erlangs: Floats  # [step, cell], or [step, 1] for the whole area
    per_cell: bool
    notes: list[str]


def read_load_trace(
    file: LoadTraceFile, cell_names: list[str], users_per_cell: float, duration_s: float
) -> LoadTrace:
    table = read_table(file, [*_TIME, *([file.time] if file.time else [])])
    table, time = _one_time_column(table, file)
    cell = table.find(*_CELL)
    columns = (
        table.matching(file.columns) if file.columns else table.others(time, cell, *_clocks(table))
    )
    remarks = [c for c in columns if not file.columns and _holds_no_number(table, c)]
    columns = [column for column in columns if column not in remarks]
    left_out = "".join(f"; '{table.header[c]}' holds no number and is left out" for c in remarks)
    if not columns or (cell is not None and (len(columns) > 1 or time is None)):
        raise table.error(
            None, "needs a column of time and one of load; name them with time and columns"
        )
    if cell is not None and time is not None:
        table = table.pivot([time], cell, columns[0])
        time, columns = 0, table.others(0)
    load = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, load.T, strict=True):
        table.require(values >= 0, column, "a load cannot be negative")
    order, edges = _edges(table, time, file)
    load, how = _for_cells(load[order], [table.header[c] for c in columns], cell_names)
    edges_s = edges / file.speedup if file.speedup else edges * duration_s / edges[-1]
    mean = np.average(load.sum(axis=1), weights=np.diff(edges_s))
    scale = file.scale or (users_per_cell * len(cell_names) / mean if mean else 0.0)
    clock = "in the file's order" if time is None else f"by '{table.header[time]}'"
    note = (
        f"{Path(file.path).name}: {len(load)} steps {clock} over {edges_s[-1]:.6g} simulated s; "
        f"{how}; {scale:.4g} erlangs a unit, {scale * mean:.4g} in all on average{left_out}"
    )
    return LoadTrace(edges_s, scale * load, len(columns) > 1, [note])


def _holds_no_number(table: Table, column: int) -> bool:
    texts = (tidy(row[column]) for row in table.rows)
    return all(parse_number(text, mark) is None for text in texts for mark in ".,")


def _clocks(table: Table) -> list[int]:
    return [i for i, title in enumerate(table.header) if _CLOCK.fullmatch(normal(title))]


def _one_time_column(table: Table, file: LoadTraceFile) -> tuple[Table, int | None]:
    """Joins a date and a time of day. Without either, an unnamed first column is the time."""
    date, clock = table.find("date"), table.find("time", "hour")
    if date is not None and clock is not None and not file.time:
        for row in table.rows:
            row[clock] = f"{row[date]} {row[clock]}{':00' * row[clock].isdigit()}"
        return table, clock
    time = table.need(file.time) if file.time else table.find(*_TIME)
    time = next(iter(_clocks(table)), None if table.header[0] else 0) if time is None else time
    headless = all(parse_number(tidy(title), ".") is not None for title in table.header)
    if time is None and not file.columns and (headless or len(table.others()) > 1):
        raise table.error(
            None,
            f"its header ({', '.join(table.header[:8])}) names no time or step; set time = '…', or "
            "columns = '*' if the rows are even steps",
        )
    return table, time


def _edges(table: Table, time: int | None, file: LoadTraceFile) -> tuple[list[int], Floats]:
    """The rows in order of time, and when each begins. The last lasts as long as most do."""
    first = tidy(table.rows[0][time]) if time is not None else "0"
    is_number = any(parse_number(first, mark) is not None for mark in ".,")
    if time is not None and (not is_number or _COMPACT_DATE.fullmatch(first)):
        times, unit_s = dates.seconds(table, time, file.day_first), 1.0
    else:
        times = np.arange(len(table.rows), dtype=float) if time is None else table.numbers(time)
        in_seconds = time is not None and normal(table.header[time]) in _SECONDS
        if file.speedup and not (file.step_s or in_seconds):
            raise table.error(
                None, "speedup needs step_s, the seconds in one unit of its time column"
            )
        unit_s = file.step_s or 1.0
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    if (gaps == 0).any():
        raise table.error(int(order[1:][gaps == 0][0]), "its time is also an earlier row's")
    last = np.median(gaps) if len(gaps) else 1.0
    return order.tolist(), unit_s * np.append(0.0, np.append(gaps, last).cumsum())


def _for_cells(load: Floats, titles: list[str], cell_names: list[str]) -> tuple[Floats, str]:
    if len(titles) == 1:
        return load, f"'{titles[0]}' is the whole network's load"
    columns, cells = list(map(normal, titles)), list(map(normal, cell_names))
    if set(cells) <= set(columns):
        return load[:, [columns.index(cell) for cell in cells]], "columns go to cells by name"
    how = f"{len(columns)} columns ({titles[0]} to {titles[-1]}) go to {len(cells)} cells in order"
    how += ", starting again when they run out" * (len(columns) < len(cells))
    how += ", and the rest are left out" * (len(columns) > len(cells))
    return load[:, np.arange(len(cells)) % len(columns)], how
