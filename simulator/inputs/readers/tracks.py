"""`mobility.trace`: who was where when. Of a long file, only what the run needs is kept."""

import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....models.support.arrays import Bools, Floats
from ...scenario.keys.mobility import TraceFile
from ..formats.movement import track_tables
from ..tables import vocabulary as known
from ..tables.coordinates import AXES, read_points
from ..tables.findings import Account
from ..tables.frame import Points
from ..tables.headers import Expected
from ..tables.names import normal, words
from ..tables.numbers import MISSING
from ..tables.pairs import POINTS, point_column
from ..tables.table import Table
from ..tables.times import (
    is_plain_number,
    is_time_of_day,
    read_times,
    seconds_in_a_step,
    time_columns,
)

MAX_RECORDS = 20_000_000  # that are kept
_UNIX_S = 1e8  # Larger times count from 1970.
_HALF_A_DAY_S = 43_200
_TERMS = (*AXES, *POINTS, known.MOVER, known.CLOCK)
_ONE = ("time_s", "id", "x", "y", "z")  # the columns of the ONE simulator's files
_TRACK, _TIME = 0, 1  # the columns of a record, before its place


class Records(NamedTuple):
    """In order of track, and then of time. Tracks reach only just beyond the run."""

    track: Floats
    time_s: Floats  # of the run
    points: Points


def read_records(file: TraceFile, account: Account, mapped: bool, duration_s: float) -> Records:
    """`mapped` says that the network has a place on the Earth."""
    expected = Expected(_TERMS, list(file.columns.values()), below_bounds=_ONE)
    tables = track_tables(file, account, expected, duration_s)
    reader = _Reader(first := next(tables), file, mapped, duration_s)
    records = reader.read(itertools.chain([first], tables))
    _check(first, file, reader, records)
    # Of several records at one time, the first counts.
    records = records[np.append(True, ~_same_track(records) | (np.diff(records[:, _TIME]) > 0))]
    are_first = records[:, _TIME] == records[:, _TIME].min()
    records[:, _TIME] -= reader.origins_s(records)
    records[:, _TIME] -= file.start_s
    standing = _standing(first, file, records, are_first, duration_s)
    ends = records[standing]
    ends[:, _TIME] = duration_s
    records = np.insert(records, np.flatnonzero(standing) + 1, ends, axis=0)
    points = Points(records[:, 2:], reader.crs, file.path)
    return Records(records[:, _TRACK], records[:, _TIME], points)


def _standing(
    first: Table, file: TraceFile, records: Floats, are_first: Bools, duration_s: float
) -> Bools:
    """[record] whether it is its track's only one, and a user stands there to the run's end.

    Tables list nodes that never move once, at the start. SUMO and GPX log all that is there.
    """
    same = _same_track(records)
    lone: Bools = np.append(True, ~same) & np.append(~same, True)
    lone &= records[:, _TIME] < duration_s
    if file.lone_records:
        return lone & (file.lone_records == "stand")
    is_log = first.account.form.startswith(("SUMO", "GPX")) or bool(file.max_gap_s)
    standing = lone & are_first & (are_first.all() or not is_log)
    if not same.any() and not are_first.all():  # Its ids may merely count the rows.
        return np.zeros(len(records), bool)
    if standing.any():
        first.warn(
            f"{standing.sum():,} track(s) have one record, at its start, and stand still for the "
            "whole run; confirm that with lone_records = 'stand', or set it to 'skip'"
        )
    if left_out := (lone & ~standing & (records[:, _TIME] >= 0)).sum():
        first.warn(
            f"{left_out:,} track(s) have one record, and are left out; confirm that with "
            "lone_records = 'skip', or set it to 'stand' for users that stay there"
        )
    return standing


class _Reader:
    def __init__(self, first: Table, file: TraceFile, mapped: bool, duration_s: float) -> None:
        self._file, self._mapped, self._duration_s = file, mapped, duration_s
        self.ids = _id_columns(first)
        self.clocks = _time_columns(first, self.ids)
        self._unit_s, self._stamped = _clock(first, self.clocks, file)
        self.crs: str | None = None
        self.unplaced = 0
        self.corners: Floats = np.empty((0, 2))  # of the box around all places, kept or not
        self._tracks: dict[tuple[str, ...], int] = {}

    def read(self, tables: Iterable[Table]) -> Floats:
        """[record, 4] the track, the file's time in seconds, and the place."""
        kept: Floats = np.empty((0, 4))
        fresh = []
        for number, table in enumerate(tables):
            if number and self._file.day_first is None:
                _refuse_open_dates(table, self.clocks[0])
            placed = _with_a_place(table)
            self.unplaced += len(table.rows) - len(placed.rows)
            fresh.append(self._records(placed))
            if sum(map(len, fresh)) >= len(kept):  # so that all the sorting takes n log n
                kept, fresh = self._pruned(np.vstack([kept, *fresh])), []
            if len(kept) > MAX_RECORDS:
                raise table.error(
                    None, f"over the limit of {MAX_RECORDS:,} places in a run; filter with `where`"
                )
        return self._pruned(np.vstack([kept, *fresh]))

    def origins_s(self, records: Floats) -> Floats | float:
        """Of sorted records: the file's time from which `start_s` counts."""
        if self._file.together:
            return np.asarray(records[records[:, _TRACK].searchsorted(records[:, _TRACK]), _TIME])
        return float(records[:, _TIME].min()) if self._stamped else 0.0

    def _records(self, table: Table) -> Floats:
        points, tracks = read_points(table, self._file, mapped=self._mapped), self._tracks
        if tracks and points.crs != self.crs:
            raise table.error(0, "its places change their system; set crs or coordinates")
        self.crs, seen = points.crs, np.vstack([self.corners, points.values])
        self.corners = np.array([seen.min(axis=0), seen.max(axis=0)])
        names = (
            zip(*map(table.texts, self.ids), strict=True) if self.ids else [()] * len(table.rows)
        )
        track = [tracks.setdefault(name, len(tracks)) for name in names]
        if (nobody := ("",) * max(len(self.ids), 1)) in tracks:
            raise table.error(
                track.index(tracks[nobody]), f"{table.header[self.ids[0]]} has no value"
            )
        times, _ = read_times(table, self.clocks, self._file.day_first, in_order=False)
        return np.column_stack([track, times * self._unit_s, points.values])

    def _pruned(self, records: Floats) -> Floats:
        """Sorted, and without what the run cannot need. A later piece can only lower an origin."""
        records = records[np.lexsort((records[:, _TIME], records[:, _TRACK]))]
        time_s = records[:, _TIME] - self.origins_s(records) - self._file.start_s
        same, needless = _same_track(records), np.zeros(len(records), bool)
        needless[1:] = same & (time_s[:-1] >= self._duration_s)
        if not (self._stamped or self._file.together):
            # A track's first record stays, or its last would seem to be its only one.
            needless[1:-1] |= same[:-1] & same[1:] & (time_s[2:] < 0) & (np.diff(time_s[1:]) > 0)
        return records[~needless]


def _with_a_place(table: Table) -> Table:
    """A receiver goes on logging without a fix. If no row has a place, reading them says so."""
    pairs = [(table.find(east), table.find(north)) for east, north in (AXES[:2], AXES[2:])]
    if all(None in pair for pair in pairs):
        pairs = [(column := point_column(table, AXES), column)]
    placed = np.zeros(len(table.rows), bool)
    for x, y in pairs:
        if x is not None and y is not None:
            placed |= [
                row[x].lower() not in MISSING and row[y].lower() not in MISSING
                for row in table.rows
            ]
    if placed.all() or not placed.any():
        return table
    return table.with_rows([*itertools.compress(zip(table.lines, table.rows, strict=True), placed)])


def _same_track(records: Floats) -> Bools:
    return np.asarray(np.diff(records[:, _TRACK]) == 0)


def _id_columns(table: Table) -> list[int]:
    """Of equally good ones all count, so each trip of a vehicle is a track."""
    if known.MOVER.key in table.chosen:
        columns = [] if (column := table.find(known.MOVER)) is None else [column]
    else:
        ranks = {
            n: found.rank for n in table.others() if (found := known.MOVER.match(table.header[n]))
        }
        columns = [n for n, rank in ranks.items() if rank == min(ranks.values())]
        if not ranks or all(len(set(table.texts(n))) == len(table.rows) for n in columns):
            columns = [n for n in table.others(*columns) if _may_name_a_mover(table.header[n])][
                :1
            ] or columns
    if not (columns or known.MOVER.key in table.chosen):
        column = table.unnamed_labels()
        columns = _repeating_index(table) if column is None else [column]
    table.use("id", *columns)
    return columns


def _repeating_index(table: Table) -> list[int]:
    """An unnamed index of numbers holds ids if most come again, unless it counts rows anew."""
    for column in (n for n in table.index if not table.header[n] and is_plain_number(table, n)):
        if not table.is_plain(column) or table.title(column) in table.chosen.values():
            continue
        values = table.numbers(column)
        if (different := len(np.unique(values))) == len(values):
            continue
        counts = ((np.diff(values) == 1) | (values[1:] == 0)).all() and values[0] == 0
        stays = 2 * (np.diff(values) == 0).sum() >= len(values) - 1
        if stays or (2 * different <= len(values) and not counts):
            return [column]
        table.warn(
            f"its index repeats, but is not taken for ids, so all rows are one track; confirm that "
            f"with columns = {{ id = '' }}, or set id = '{table.title(column)}'"
        )
    return []


def _may_name_a_mover(title: str) -> bool:
    """As scooter_id does. The cell that a phone logged does not."""
    others = known.CELL, known.SITE, known.TRANSMITTER, known.CLOCK
    return words(title)[-1] in ("id", "name") and not any(term.match(title) for term in others)


def _time_columns(table: Table, ids: list[int]) -> list[int]:
    counters = [n for n in table.others() if known.ROW.match(table.header[n])]
    named = table.chosen.get(known.CLOCK.key)
    columns = [table.named(named)] if named else time_columns(table, ids + counters)
    if not columns or (not named and _may_count_rows(table, columns[0])):
        raise table.lacks("a column of times", "name it with columns = { time = '…' }")
    table.use("time", *columns)
    return columns


def _may_count_rows(table: Table, column: int) -> bool:
    is_index = column in table.index and not known.CLOCK.match(table.header[column])
    return is_index and is_plain_number(table, column)


def _clock(table: Table, columns: list[int], file: TraceFile) -> tuple[float, bool]:
    """Seconds in one of the times as they are read, and whether they tell the date or the hour."""
    times, in_seconds = read_times(table, columns, file.day_first, in_order=False)
    title, first = table.title(columns[0]), abs(float(times[0]))
    bare = len(columns) == 1 and (
        is_plain_number(table, columns[0]) or table.typed_unit(columns[0], known.CLOCK)
    )
    unit_s = 1.0 if in_seconds else seconds_in_a_step(table, columns[0])
    if unit_s is not None:
        table.account.unused_keys["step_s"] = f"'{title}' has a unit"
    elif (
        file.step_s is None
        and re.search("step|frame|slot|period|interval", normal(title))
        and "time" not in words(title)
    ):
        raise table.error(None, f"'{title}' counts steps; give the length of one as step_s")
    # Unix time in ms, µs or ns shows by its size.
    unit_s = (
        unit_s or file.step_s or next((u for u in (1e-9, 1e-6, 1e-3) if first * u > _UNIX_S), 1)
    )
    return unit_s, not bare or first * unit_s > _UNIX_S


def _refuse_open_dates(table: Table, column: int) -> None:
    """Each piece of a long file would settle the order of day and month for itself."""
    if re.match(r"\d\d?([/-])\d\d?\1\d\d", text := table.rows[0][column]):
        raise table.error(
            0, f"'{text}' may be day/month or month/day; set day_first = true or false"
        )


def _states_metres(table: Table, places: Floats) -> bool:
    """ns-2 knows no degrees, and SUMO writes them with more than two decimals."""
    if table.account.form.startswith("SUMO"):
        return bool((places.round(2) == places).all())
    x = table.find(known.X)
    return table.account.form.startswith("ns-2") or bool(x is not None and table.unit(x, known.X))


def _check(first: Table, file: TraceFile, reader: _Reader, records: Floats) -> None:
    corners, steps = reader.corners, np.diff(records, axis=0)[_same_track(records)]
    declared = reader.crs or file.coordinates or file.crs or file.scale_m != 1
    is_small = 0 < np.ptp(corners, axis=0).max() < 1 and np.abs(corners).max() <= 180
    if is_small and not (declared or _states_metres(first, records[:, 2:])):
        raise first.error(
            None, "x and y look like degrees; set coordinates = 'degrees' or 'metres'"
        )
    if is_time_of_day(first, reader.clocks[0]) and (steps[:, _TIME] > _HALF_A_DAY_S).any():
        raise first.error(None, "a track seems to pass midnight; give dates beside the times")
    if clashes := ((steps[:, _TIME] == 0) & steps[:, 2:].any(axis=1)).sum():
        if not reader.ids and "id" not in first.chosen:
            raise first.lacks(
                "a column that tells its tracks apart",
                "name it with columns = { id = '…' }, or for a single track set id = ''",
            )
        first.warn(
            f"{clashes:,} row(s) put a track in a second place at one time, and are left out"
        )
    guessed = [n for n in reader.ids if not first.header[n] and first.is_plain(n)]
    if guessed and "id" not in first.chosen and records[:, _TRACK].any():
        first.warn(
            "the numbers in its index are taken for the tracks' ids; confirm that with columns = "
            f"{{ id = '{first.title(guessed[0])}' }}, or for a single track set id = ''"
        )
    if reader.unplaced:
        first.warn(f"{reader.unplaced:,} row(s) have no place, and are left out")
    first.warn_if_mixed(known.STOREY, "all users move on one storey")
    if first.account.form.startswith("SUMO"):
        first.use("for `where`", *first.account.unused)
