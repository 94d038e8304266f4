"""`traffic.load_trace`: the offered load over time, for each cell or the whole network."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.arrays import Floats, Ints
from ..scenario.files import LoadTraceFile
from .numbers import is_number, parse_number, tidy
from .table import Table, normal, read_table
from .times import TIME_NAMES, read_times, time_columns

_CLOCK = re.compile(
    r"(time|timestamp|datetime|date|year|month|week|weekday|day|hour|minute|second|step|slot|index"
    r"|epoch|t|id)s?(_[a-z]+)*|dow|no|(is_)?(weekend|holiday)"
)
_CELL = ("cell", "cell_id", "cell_name", "sector", "site", "site_id", "square", "square_id")


@dataclass(frozen=True)
class LoadTrace:
    edges_s: Floats  # [step + 1] in simulated time; the trace repeats after the last
    erlangs: Floats  # [step, cell], or [step, 1] for the whole area
    per_cell: bool
    notes: list[str]


def read_load_trace(
    file: LoadTraceFile, cell_names: list[str], users_per_cell: float, duration_s: float
) -> LoadTrace:
    table = read_table(file, [*TIME_NAMES, "load", "traffic", *([file.time] if file.time else [])])
    time, cell = _time_columns(table, file), table.find(*_CELL)
    columns = (
        table.matching(file.columns) if file.columns else table.others(*time, cell, *_clocks(table))
    )
    remarks = [] if file.columns else _remarks(table, columns, cell_names)
    columns = [column for column in columns if column not in remarks]
    left_out = "".join(f"; '{table.header[c]}' holds no number and is left out" for c in remarks)
    if not columns or (cell is not None and (len(columns) > 1 or not time)):
        raise table.error(
            None, "needs a column of time and one of load; name them with time and columns"
        )
    if cell is not None:
        table = table.pivot(time, cell, columns[0])
        time = list(range(len(time)))
        columns = table.others(*time)
    load = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, load.T, strict=True):
        table.require(values >= 0, column, "a load cannot be negative")
    order, edges = _edges(table, time, file)
    chosen, how = _for_cells(table, [table.header[c] for c in columns], cell_names)
    load = load[order][:, chosen]
    edges_s = edges / file.speedup if file.speedup else edges * duration_s / edges[-1]
    mean = np.average(load.sum(axis=1), weights=np.diff(edges_s))
    scale = file.scale or (users_per_cell * len(cell_names) / mean if mean else 0.0)
    clock = f"by '{', '.join(table.header[c] for c in time)}'" if time else "in the file's order"
    if (uneven := np.diff(edges).max() / np.diff(edges).min()) > 1.01:
        clock += f", the longest {uneven:.3g} times the shortest,"
    note = (
        f"{Path(file.path).name}: {len(load)} steps {clock} over {edges_s[-1]:.6g} simulated s; "
        f"{how}; {scale:.4g} erlangs a unit, {scale * mean:.4g} in all on average{left_out}"
    )
    return LoadTrace(edges_s, scale * load, len(columns) > 1, [note])


def _remarks(table: Table, columns: list[int], cell_names: list[str]) -> list[int]:
    """Columns without a number. One that may be a cell's is no remark, but lacks its values."""
    loads = [
        column for column in columns if any(is_number(tidy(row[column])) for row in table.rows)
    ]
    cells = set(map(normal, cell_names))
    return [
        column
        for column in columns
        if column not in loads
        and normal(table.header[column]) not in cells
        and (any(table.texts(column)) or not min(loads, default=0) < column < max(loads, default=0))
    ]


def _clocks(table: Table) -> list[int]:
    return [i for i, title in enumerate(table.header) if _CLOCK.fullmatch(normal(title))]


def _time_columns(table: Table, file: LoadTraceFile) -> list[int]:
    """Without any of the usual names, an unnamed first column is the time."""
    if file.time:
        return [table.need(file.time)]
    time = time_columns(table) or _clocks(table)[:1] or [0] * (not table.header[0])
    headless = all(parse_number(tidy(title), ".") is not None for title in table.header)
    if not time and not file.columns and (headless or len(table.others()) > 1):
        raise table.error(
            None,
            f"its header ({', '.join(table.header[:8])}) names no time or step; set time = '…', or "
            "columns = '*' if the rows are even steps",
        )
    return time


def _edges(table: Table, time: list[int], file: LoadTraceFile) -> tuple[Ints, Floats]:
    """The rows in order of time, and when each begins. The last lasts as long as most do."""
    steps = np.arange(len(table.rows), dtype=float), False
    times, in_seconds = read_times(table, time, file.day_first) if time else steps
    if file.speedup and not (file.step_s or in_seconds):
        raise table.error(None, "speedup needs step_s, the seconds in one unit of its time column")
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    if (gaps == 0).any():
        raise table.error(int(order[1:][gaps == 0][0]), "its time is also an earlier row's")
    last, unit_s = np.median(gaps) if len(gaps) else 1.0, 1.0 if in_seconds else file.step_s or 1.0
    return order, unit_s * np.append(0.0, np.append(gaps, last).cumsum())


def _for_cells(table: Table, titles: list[str], cell_names: list[str]) -> tuple[list[int], str]:
    """Which of the columns each cell gets."""
    if len(titles) == 1:
        return [0], f"'{titles[0]}' is the whole network's load"
    columns, cells = list(map(normal, titles)), list(map(normal, cell_names))
    if not (lacking := [name for name in cell_names if normal(name) not in columns]):
        return [columns.index(cell) for cell in cells], "columns go to cells by name"
    if len(lacking) < len(cells) and cells != list(map(str, range(len(cells)))):
        raise table.error(None, f"has columns for some cells by name, but none for '{lacking[0]}'")
    how = f"{len(columns)} columns ({titles[0]} to {titles[-1]}) go to {len(cells)} cells in order"
    how += ", starting again when they run out" * (len(columns) < len(cells))
    how += ", and the rest are left out" * (len(columns) > len(cells))
    return [cell % len(columns) for cell in range(len(cells))], how
