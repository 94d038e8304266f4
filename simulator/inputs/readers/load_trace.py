"""`traffic.load_trace`: the offered load over time, for each cell or the whole network."""

from dataclasses import dataclass

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....models.support.errors import InputError
from ....models.support.printing import listed
from ...scenario.keys.files import LoadTraceFile
from ..formats.to_table import read_table
from ..tables import vocabulary as known
from ..tables.bare_clocks import bare_clocks
from ..tables.findings import Account
from ..tables.headers import Expected
from ..tables.joins import Roster, by_name, by_part_of_name, counting_order, key_column
from ..tables.table import Table
from ..tables.times import read_times, seconds_in_a_step, time_columns
from .load_shapes import KEYS, checked_loads, filled, with_a_column_a_cell, with_times_down


@dataclass(frozen=True)
class LoadTrace:
    edges_s: Floats  # [step + 1] in simulated time; the trace repeats after the last
    erlangs: Floats  # [step, cell], or [step, 1] for the whole area
    per_cell: bool

    def mean_erlangs(self, duration_s: float) -> Floats:
        """[cell] over a run, which may play a part of the trace or repeat it."""
        laps, rest_s = divmod(duration_s, self.edges_s[-1])
        played_s = laps * np.diff(self.edges_s) + np.diff(self.edges_s.clip(max=rest_s))
        return np.asarray(played_s @ self.erlangs / duration_s)


def read_load_trace(
    file: LoadTraceFile, account: Account, cells: Roster, users_per_cell: float, duration_s: float
) -> LoadTrace:
    named = [file.columns] if isinstance(file.columns, str) else file.columns or []
    expected = Expected((known.CLOCK, known.LOAD, *KEYS), [file.time, file.cell, *named])
    table, file = with_times_down(read_table(file, account, expected), file, cells)
    of_cells = {n for labels in cells.given for own in by_name(table.header, labels) for n in own}
    time = _time_columns(table, file, of_cells)
    key = key_column(table, file.cell, KEYS, cells.given)
    if key is None and file.cell is None and len(table.index) > 1:
        key = next((n for n in table.index if n not in time), None)
    key = None if key in of_cells else key
    table.use("time", *time)
    columns = _load_columns(table, file, key, of_cells)
    if key is not None and not file.cell and _is_a_label(table, key, time, len(columns)):
        key = None
    if not columns or (key is not None and (len(columns) > 1 or not time)):
        raise table.lacks("a column of time and one of load", "name them with time and columns")
    sites: list[str] = []
    by_rows = key is not None
    if key is not None:
        table, sites = with_a_column_a_cell(table, time, key, columns[0], file.day_first)
        time = list(range(len(time)))
        columns = list(range(len(time), len(table.header)))
    else:
        _check_loads(table, columns, guessed=not (file.columns or of_cells))
    order, edges = _edges(table, time, file)
    load = filled(table, file, time, columns, order)
    load = load @ _shares(table, columns, sites, cells, by_rows)
    edges_s = edges / file.speedup if file.speedup else edges * duration_s / edges[-1]
    mean = np.average(load.sum(axis=1), weights=np.diff(edges_s))
    scale = file.scale or (users_per_cell * len(cells.names) / mean if mean else 0.0)
    clock = f"by '{', '.join(map(table.title, time))}'" if time else "in the file's order"
    if (uneven := np.diff(edges).max() / np.diff(edges).min()) > 1.01:
        clock += f", the longest {uneven:.3g} times the shortest,"
    account.remarks.append(f"{len(load)} steps {clock} over {edges_s[-1]:.6g} simulated s")
    account.remarks.append(f"{scale:.4g} erlangs a unit, {scale * mean:.4g} in all on average")
    return LoadTrace(edges_s, scale * load, len(columns) > 1)


def _time_columns(table: Table, file: LoadTraceFile, of_cells: set[int]) -> list[int]:
    if file.time:
        return [table.named(file.time)]
    time = time_columns(table, of_cells)
    if not time and not file.columns and len(table.others()) > 1:
        raise table.error(
            None,
            f"its header ({listed(table.header)}) names no time or step; set time = '…', or "
            "columns = '*' if the rows are even steps",
        )
    return time


def _is_a_label(table: Table, key: int, time: list[int], loads: int) -> bool:
    """With a row for each cell, times come again."""
    once = len({tuple(row[column] for column in time) for row in table.rows}) == len(table.rows)
    return once and (loads > 1 or bool(known.NAME.match(table.header[key])))


def _load_columns(
    table: Table, file: LoadTraceFile, key: int | None, of_cells: set[int]
) -> list[int]:
    """Those of cells, or else the one that is called a load, or else all that can be loads."""
    free = table.others(key, *table.account.roles, *table.index)
    possible = [
        column
        for column in free
        if column in of_cells
        or table.header[column].upper() == "T"
        or not known.is_never_data(table.header[column])
    ]
    if file.columns:
        return table.matching(file.columns, possible)
    numeric = [column for column in possible if table.holds_numbers(column)]
    # An empty column among the loads may be a cell's that lacks its values.
    gaps = [
        n for n in possible if numeric and numeric[0] < n < numeric[-1] and not any(table.texts(n))
    ]
    columns = [n for n in possible if n in numeric or n in gaps or n in of_cells]
    called = [column for column in numeric if known.LOAD.match(table.header[column])]
    if len(called) != 1 or of_cells.intersection(columns):
        return columns
    if others := [table.header[column] for column in numeric if column not in called]:
        table.warn(
            f"'{table.header[called[0]]}' is the load, and {listed(others)} not used; confirm or "
            "change that with columns = '…'"
        )
    return called


def _check_loads(table: Table, columns: list[int], guessed: bool) -> None:
    """A hole among columns that are only guessed to be loads speaks against the guess."""
    in_doubt = guessed and len(columns) > 1
    try:
        for column in columns:
            if in_doubt:
                table.numbers(column)
            checked_loads(table, column)
    except InputError as error:
        if not in_doubt:
            raise
        raise InputError(
            f"{error}. All columns ({listed(table.header[n] for n in columns)}) are taken as "
            "cells' loads; if they are not, choose with columns = '…'"
        ) from None


def _doubt_steps(table: Table, column: int) -> None:
    """Without a date beside them, 845 and 900 may be steps or times of day."""
    if (clocks := bare_clocks(table.texts(column))) and clocks.evener > 0:
        table.warn(
            f"{table.title(column)} {table.rows[-1][column]} is read as a number; if it is the "
            f"time of day {clocks.texts[-1]}, write the times with colons"
        )


def _edges(table: Table, time: list[int], file: LoadTraceFile) -> tuple[Ints, Floats]:
    """The rows in order of time, and when each begins. The last lasts as long as most do."""
    steps = np.arange(len(table.rows), dtype=float), False
    times, in_seconds = read_times(table, time, file.day_first) if time else steps
    if time and not in_seconds:
        _doubt_steps(table, time[0])
    unit_s = 1.0 if in_seconds else file.step_s or (time and seconds_in_a_step(table, time[0]))
    if file.speedup and not unit_s:
        raise table.error(None, "speedup needs step_s, the seconds in one unit of its time column")
    if in_seconds or not file.speedup:
        why = "its times have a unit" if in_seconds else "without speedup the trace spans the run"
        table.account.unused_keys["step_s"] = why
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    if (gaps == 0).any():
        raise table.error(int(order[1:][gaps == 0][0]), "its time is also an earlier row's")
    last = np.median(gaps) if len(gaps) else 1.0
    edges = (unit_s or 1.0) * np.append(0.0, np.append(gaps, last).cumsum())
    if not (np.diff(edges) > 1e-15 * edges[-1]).all():
        raise table.error(None, "its steps of time are too uneven to tell apart")
    return order, edges


def _shares(
    table: Table, columns: list[int], sites: list[str], cells: Roster, by_rows: bool
) -> Floats:
    """[column, cell] the share of each load that each cell gets."""
    titles = [table.header[column] for column in columns]
    if len(titles) == 1:
        table.use("load of the whole network", *columns)
        table.account.remarks.append(f"'{titles[0]}' is the whole network's load")
        return np.ones((1, 1))
    found = _by_name(table, titles, sites, cells)
    table.account.remarks += ["loads go to cells by name"] * bool(found)
    found, shared = (found, True) if found else _in_order(table, titles, cells, by_rows)
    shares = np.zeros((len(titles), len(cells.names)))
    for cell, own in enumerate(found):
        shares[own, cell] = 1
    for column, row in zip(columns, shares, strict=True):
        if row.any():
            table.use(f"load of cell {listed(cells.names[n] for n in np.flatnonzero(row))}", column)
    if spare := [title for title, row in zip(titles, shares, strict=True) if not row.any()]:
        table.warn(f"no cell gets the load of {listed(spare)}; choose with columns or where")
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1) if shared else shares


def _by_name(
    table: Table, titles: list[str], sites: list[str], cells: Roster
) -> list[list[int]] | None:
    """Each cell's columns. Sectors share their site's, and a lone cell gets all its site's."""
    if found := cells.by_index(titles, table.account):
        return found
    tries = [(titles, labels) for labels in [*cells.given, cells.names]]
    of_sites = [(sites, labels) for labels in [cells.site_names or cells.names] if sites]
    for keys, labels in of_sites + tries if sites == titles else tries + of_sites:
        if all(found := by_name(keys, labels)) and (keys is titles or cells.given):
            if keys is titles and (twice := [own for own in found if own[1:]]):
                raise table.error(None, f"two columns are called '{titles[twice[0][0]]}'")
            return found
    for labels in cells.given:  # as in 'Park load'
        found = by_part_of_name(titles, labels)
        if {len(own) for own in found} == {1} and len({own[0] for own in found}) == len(
            set(labels)
        ):
            return found
    for labels in filter(None, (cells.names, cells.site_names) if cells.given else ()):
        if any(found := by_name(titles, labels)):
            lacking = labels[found.index([])]
            raise table.error(
                None,
                f"has loads for some cells by name, but none for '{lacking}'; every cell of every "
                "tier needs one, which may be 0",
            )
    return None


def _in_order(
    table: Table, titles: list[str], cells: Roster, by_rows: bool
) -> tuple[list[list[int]], bool]:
    """Each cell's column, and whether those that have the same one share it."""
    order = (counted := counting_order(titles)) or list(range(len(titles)))
    by_site = len(titles) == max(cells.site) + 1 < len(cells.names)
    takers = cells.site if by_site else range(len(cells.names))
    how = f"{len(titles)} loads ({titles[order[0]]} to {titles[order[-1]]}) go to "
    how += f"{max(takers) + 1} {'sites' if by_site else 'cells'} in order, not by name"
    how += ", starting again when they run out" * (len(titles) <= max(takers))
    plain = len(titles) > max(takers) and not cells.given and (counted or not by_rows)
    (table.account.remarks if plain else table.account.warnings).append(how)
    return [[order[taker % len(titles)]] for taker in takers], by_site
