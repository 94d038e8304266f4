"""A gain map as a table: a column for each cell, or a row for each point and cell."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from ....models.support.arrays import Floats
from ....models.support.errors import InputError
from ....models.support.printing import listed
from ...scenario.keys.files import UNITS, GainMapFile
from ..formats.opening import Content
from ..formats.to_table import read_table
from ..tables import vocabulary as known
from ..tables.coordinates import AXES, read_points
from ..tables.findings import Account
from ..tables.frame import Points
from ..tables.headers import Expected
from ..tables.joins import key_column, row_labels
from ..tables.names import Term, squashed, words
from ..tables.pairs import POINTS
from ..tables.table import Table

_KEYS = (known.CELL, known.TRANSMITTER, known.SITE)
_LEVEL = Term("storey", "level")  # of a building, or in some scans of the signal
_Z = Term("z_m", "z height", "pos position rx ue user", known.METRES)
_ENDINGS = {
    "gain_db": "gain(?:in)?db",
    "loss_db": "loss(?:in)?db",
    "gain": "gain",
    "received_dbm": "dbm",
    "received_mw": "receivedmw",
}
_LEAST_USUAL_LOSS_DB = 20
_CHOOSE = "as in columns = 'RSRP*'"


@dataclass(frozen=True)
class Readings:
    points: Points
    values: Floats  # [reading, cell] NaN where there is none
    names: list[str]
    unit: str
    locate: Callable[[int, int], str]  # a reading's place in the file


def unit_of(file: GainMapFile, titles: list[str]) -> str:
    """From the scenario, or from names that all end in one unit, such as cell_3_loss_db."""
    stated = _stated_units(titles)
    if file.unit and stated - {file.unit}:
        raise InputError(f"{file.path}: its names say {stated.pop()}, but unit is '{file.unit}'")
    if not file.unit and not stated:
        raise InputError(
            f"{file.path}: say what its values are with unit = one of {', '.join(UNITS)}"
        )
    return file.unit or stated.pop()


def _stated_units(titles: list[str]) -> set[str]:
    return {
        unit
        for unit, ending in _ENDINGS.items()
        if all(re.search(f"{ending}$", squashed(title)) for title in titles)
    } - {"gain"}  # A bare "gain" may well be in dB.


def from_table(file: GainMapFile, account: Account, content: Content, mapped: bool) -> Readings:
    expected = Expected((*AXES, *POINTS), [file.x, file.y])
    chosen = {key: title for key, title in (("x_m", file.x), ("y_m", file.y)) if title}
    table = replace(read_table(file, account, expected, content), chosen=chosen)
    points = read_points(table, file, "name them with x = '…', y = '…'", mapped=mapped)
    key, storeys = key_column(table, file.cell, _KEYS), _one_storey(table, file)
    columns = _gain_columns(table, file, table.others(key, *storeys, *account.roles, *table.index))
    titles = [f"{table.header[n]} {table.units.get(n, '')}" for n in columns]
    if key is not None and titles[1:] and len(set(table.texts(key))) == 1:
        key = None  # a mere label
    one_family = len({_family(title) for title in titles}) == 1
    if not columns or (key is not None and not (file.columns or one_family)):
        raise table.lacks("to be told which columns hold the gains", f"say so, {_CHOOSE}")
    unit = unit_of(file, titles)
    if key is not None and len(columns) == 1:
        table.use(unit, *columns)
        table, rows = _with_a_column_a_cell(table, points, key, columns[0])
        points, columns = points._replace(values=points.values[rows]), table.others(0, 1)
    else:
        table.use(f"{unit} of a cell", *columns)
        _warn_of_keys(table, file, key, len(columns))
    return Readings(
        points,
        np.column_stack([table.numbers(c, missing=np.nan, infinite=True) for c in columns]),
        [table.header[column] for column in columns],
        unit,
        lambda row, cell: f"row {table.lines[row]}: {table.header[columns[cell]]}",
    )


def _one_storey(table: Table, file: GainMapFile) -> list[int]:
    """The columns that tell storeys apart, which must not."""
    z, storey, level = map(table.find, (_Z, known.STOREY, _LEVEL))
    if level is not None and any(re.match(r"-\d\d", text) for text in table.texts(level)):
        level = None
    if z is not None and table.holds_numbers(z):
        heights = table.values(z, _Z, missing=np.nan)
        scale_m = (
            1 if table.unit(z, _Z) or "scale_m" in table.account.unused_keys else file.scale_m or 1
        )
        if (heights > np.fmin.reduce(heights) + 2 / scale_m).any():
            table.refuse_storeys(z)
    table.refuse_storeys(storey, level)
    return [column for column in (z, storey, level) if column is not None]


def _gain_columns(table: Table, file: GainMapFile, free: list[int]) -> list[int]:
    header = table.header
    possible = [
        n for n in free if not (known.is_never_data(header[n]) or known.is_other_measure(header[n]))
    ]
    if file.columns:
        return table.matching(file.columns, possible)
    # An empty column may be a cell that is nowhere heard, if it is named like the others.
    families = {_family(header[n]) for n in possible if table.holds_numbers(n)}
    possible = [
        n
        for n in possible
        if table.holds_numbers(n)
        or (_family(header[n]) in families and not any(table.texts(n)))
        or (known.is_signal(header[n]) and not any(text[:1].isalpha() for text in table.texts(n)))
    ]
    titles = {n: f"{header[n]} {table.units.get(n, '')}" for n in possible}
    own = [n for n in possible if not _is_in_another_unit(titles[n], file.unit)] or possible
    if len(of_cells := [n for n in own if not known.is_summary(titles[n])]) > 1:
        own = of_cells
    columns = [n for n in own if known.is_signal(titles[n])] or _in_range(table, file, own)
    kinds = Counter(_family(header[n]) for n in columns)
    bare = [kind for kind in kinds if known.is_one_signal(kind)]
    if sum(count > 1 for count in kinds.values()) > 1 or len(bare) > 1:
        raise table.error(None, f"has columns of several kinds; choose one, {_CHOOSE}")
    if left_out := [header[n] for n in possible if n not in columns and any(table.texts(n))]:
        choose = _choice([header[n] for n in columns], left_out)
        table.warn(f"{listed(left_out)}: not taken for gains; confirm or change that, {choose}")
    odd = [header[n] for n in columns if kinds[_family(header[n])] == 1]
    if odd and len(odd) < len(columns):
        table.warn(
            f"{listed(odd)}: taken for cells, though named unlike the rest; choose, {_CHOOSE}"
        )
    return columns


def _choice(taken: list[str], others: list[str]) -> str:
    """The key that selects these titles, if they begin alike."""
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*taken, strict=False))
    start = "".join(letters[0] for letters in alike)
    fits = start and not any(squashed(other).startswith(squashed(start)) for other in others)
    return f"as in columns = '{start}*'" if fits else _CHOOSE


def _is_in_another_unit(title: str, unit: str | None) -> bool:
    if unit and "_db" not in unit:
        return not {"db", "dbm"}.isdisjoint(words(title))
    return bool(unit and _stated_units([title]) - {unit})


def _family(title: str) -> str:
    """SINR1 and SINR2 are of one."""
    return "".join(filter(str.isalpha, title.lower()))


def _in_range(table: Table, file: GainMapFile, columns: list[int]) -> list[int]:
    """Without those that never hold a value that a link could have, if any others do."""

    def fits(column: int) -> bool:
        values = table.numbers(column, missing=np.nan, infinite=True)
        heard = values[np.isfinite(values) & ~np.isin(values, file.not_heard or [])]
        if file.unit == "loss_db":
            return not len(heard) or bool(heard.max() > _LEAST_USUAL_LOSS_DB)
        return not len(heard) or bool(heard.min() < (0 if "_db" in (file.unit or "_db") else 1))

    return list(filter(fits, columns)) or columns


def _with_a_column_a_cell(
    table: Table, points: Points, key: int, value: int
) -> tuple[Table, list[int]]:
    """Also a row of the old table for each new one's point."""
    table.use("cell", key)
    labels, scan = row_labels(table, key), table.take(known.SCAN)
    _, first, place = np.unique(points.values, axis=0, return_index=True, return_inverse=True)
    scans = [""] * len(labels) if scan is None else table.texts(scan)
    rows = zip(first[place.ravel()].astype(str).tolist(), scans, table.texts(value), strict=True)
    narrow = table.derived(["point", "scan", table.header[value]], list(map(list, rows)))
    wide = narrow.pivot([0, 1], labels, 2)
    if not wide.others(0, 1):
        raise table.error(None, f"'{table.header[key]}' names no cell")
    return wide, list(map(int, wide.texts(0)))


def _warn_of_keys(table: Table, file: GainMapFile, key: int | None, cells: int) -> None:
    """An unused identifier may be what tells the cells apart."""
    unused = table.account.unused + [n for n in table.index if not table.header[n]]
    unused = [n for n in unused if 1 < len(set(table.texts(n))) < len(table.rows)]
    labels = [
        table.title(n)
        for n in unused
        if n in table.index or known.is_identifier(table.header[n]) or not table.holds_numbers(n)
    ]
    if file.cell is None and cells == 1 and labels:
        table.warn(
            f"all its values are one cell's; if '{labels[0]}' names the cells, set "
            f"cell = '{labels[0]}', and if not, cell = ''"
        )
    elif file.cell is None and key is not None and key in unused:
        table.warn(
            f"'{table.header[key]}' is not used, since each column of gains is taken as a cell; "
            "choose one with columns, or confirm with cell = ''"
        )
