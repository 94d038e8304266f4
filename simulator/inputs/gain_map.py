"""`channel.gain_map`: ray-traced or measured gains at points, from a table or NumPy arrays."""

import io
import math
import zipfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...models.arrays import Floats
from ...models.errors import InputError
from ...models.units import to_db
from ..scenario.files import UNITS, GainMapFile
from ..scenario.limits import MAX_CELLS
from ..scenario.text import read_bytes
from .table import MAX_VALUES, normal, read_table

_X, _Y = ("x_m", "x"), ("y_m", "y")
_HEIGHT, _CELL = (
    ("z_m", "z", "height_m", "height"),
    ("cell", "cell_id", "site", "tx", "transmitter", "ap"),
)
_SCAN = ("scan", "scan_id", "scan_no")
_LABELS = (
    *("id", "index", "no", "point", "point_id", "sample", "time", "timestamp", "floor", "level"),
    *("heading", "orientation", "direction", "device", "user", *_SCAN),
)


@dataclass(frozen=True)
class GainMap:
    points_m: Floats  # [point, 2]
    gain_db: Floats  # [point, cell] -inf where a cell is not heard
    names: list[str]
    notes: list[str]


@dataclass(frozen=True)
class _Readings:
    points: Floats
    values: Floats  # [reading, cell] NaN where there is none
    names: list[str]
    unit: str
    locate: Callable[[int, int], str]  # a reading's place in the file


def read_gain_map(file: GainMapFile) -> GainMap:
    data = read_bytes(Path(file.path))
    found = (
        _from_arrays(file, data) if data.startswith((b"\x93NUMPY", b"PK")) else _from_table(file)
    )
    if len(found.names) > MAX_CELLS:
        raise InputError(
            f"{file.path}: {len(found.names):,} cells are over the limit of {MAX_CELLS:,}"
        )
    if not file.scale_m and 0 < np.ptp(found.points, axis=0).max() < 0.9:
        raise InputError(
            f"{file.path}: its points span under a metre, and look like degrees; give them in "
            "metres, or set scale_m"
        )
    points_m, gain_db = _medians(found.points * (file.scale_m or 1), _as_gain_db(file, found))
    heard = np.isfinite(gain_db).any(axis=1)
    if heard.sum() < 2:
        raise InputError(f"{file.path}: needs at least two points at which a cell is heard")
    shown = ", ".join(found.names[:8]) + ", …" * (len(found.names) > 8)
    note = (
        f"{Path(file.path).name}: {len(found.points)} readings in {found.unit} of "
        f"{len(found.names)} cells ({shown}) at {len(points_m)} points, repeats by their median; "
        f"{np.isinf(gain_db).sum()} links not heard; {(~heard).sum()} points without any left out"
    )
    return GainMap(points_m[heard], gain_db[heard], found.names, [note])


def _unit(file: GainMapFile, titles: list[str]) -> str:
    """From the scenario, or from names that all end in one unit, such as cell_3_loss_db."""
    stated = {unit for unit in UNITS if all(f"_{normal(t)}".endswith(f"_{unit}") for t in titles)}
    if file.unit and stated - {file.unit, "gain"}:
        raise InputError(f"{file.path}: its names say {stated.pop()}, but unit is '{file.unit}'")
    if not file.unit and not stated - {"gain"}:  # A bare "gain" may well be in dB.
        raise InputError(
            f"{file.path}: say what its values are with unit = one of {', '.join(UNITS)}"
        )
    return file.unit or stated.pop()


def _from_table(file: GainMapFile) -> _Readings:
    xs, ys = (file.x,) if file.x else _X, (file.y,) if file.y else _Y
    table = read_table(file, [*xs, *ys])
    x, y, z, cell = table.need(*xs), table.need(*ys), table.find(*_HEIGHT), table.find(*_CELL)
    for storey, most in ((z, 2 / (file.scale_m or 1)), (table.find("floor"), 0)):
        if storey is not None and np.ptp(table.numbers(storey)) > most:
            choice = f"where = {{ {table.header[storey]} = … }}"
            raise table.error(None, f"holds several storeys; choose one with {choice}")
    columns = (
        table.matching(file.columns)
        if file.columns
        else table.others(x, y, z, cell, *map(table.find, _LABELS))
    )
    titles = [table.header[column] for column in columns]
    if not titles or (cell is not None and len(titles) > 1):
        raise table.error(None, "say which columns hold the gains, as in columns = 'RSRP*'")
    unit = _unit(file, titles)
    if cell is not None:
        keys = [x, y] if (scan := table.find(*_SCAN)) is None else [x, y, scan]
        table = table.pivot(keys, cell, columns[0])
        x, y, columns = 0, 1, table.others(*range(len(keys)))
    elif not file.columns and _several_kinds(titles):
        raise table.error(None, "has columns of several kinds; choose one, as in columns = 'RSRP*'")
    return _Readings(
        np.column_stack([table.numbers(x), table.numbers(y)]),
        np.column_stack([table.numbers(c, missing=np.nan, infinite=True) for c in columns]),
        [table.header[column] for column in columns],
        unit,
        lambda row, cell: f"row {table.lines[row]}: {table.header[columns[cell]]}",
    )


def _several_kinds(titles: list[str]) -> bool:
    """As in SINR1, RSRP1, SINR2, RSRP2: numbered families, of which only one can be the gains."""
    kinds = Counter("".join(filter(str.isalpha, title.lower())) for title in titles)
    return sum(count > 1 for count in kinds.values()) > 1


def _from_arrays(file: GainMapFile, data: bytes) -> _Readings:
    """[point, cell] beside `points_m`, or [cell, y, x] on a grid with optional `x_m` and `y_m`."""
    arrays = _load_arrays(file.path, data)
    axes = {name: arrays.pop(name) for name in ("points_m", "x_m", "y_m") if name in arrays}
    wanted = [file.columns] if isinstance(file.columns, str) else file.columns or list(arrays)
    if len(wanted) != 1 or wanted[0] not in arrays:
        raise InputError(
            f"{file.path}: choose one of its arrays ({', '.join(arrays)}) with columns = '…'"
        )
    values, shape = arrays[wanted[0]], arrays[wanted[0]].shape
    if values.ndim == 3 and len(axes) < 2 and not file.scale_m:
        raise InputError(f"{file.path}: give the grid's spacing with scale_m")
    try:
        if values.ndim == 3:
            grid = np.meshgrid(
                axes.get("x_m", np.arange(shape[2])), axes.get("y_m", np.arange(shape[1]))
            )
            points = (
                np.stack(grid, axis=-1).reshape(-1, 2)
                if grid[0].shape == shape[1:]
                else np.zeros(0)
            )
            values = values.reshape(shape[0], -1).T
        else:
            points = (
                axes["points_m"][:, :2]
                if "points_m" in axes
                else np.column_stack([axes["x_m"], axes["y_m"]])
            )
        fits = (
            values.ndim == 2
            and values.size
            and points.shape == (len(values), 2)
            and np.isfinite(points).all()
        )
    except (KeyError, IndexError, ValueError):
        fits = False
    if not fits:
        raise InputError(
            f"{file.path}: an array shaped {shape} is neither [point, cell] beside finite "
            "points_m, nor [cell, y, x] on a grid"
        )
    names = list(map(str, range(values.shape[1])))
    return _Readings(
        points, values, names, _unit(file, wanted), lambda p, c: f"point {p}: cell {c}"
    )


def _load_arrays(path: str, data: bytes) -> dict[str, Floats]:
    """Sizes are read from the headers first, and nothing is ever unpickled."""

    def load(name: str, stream: Any) -> None:
        reader = np.lib.format
        first = reader.read_magic(stream) == (1, 0)
        header = reader.read_array_header_1_0 if first else reader.read_array_header_2_0
        shape, _, kind = header(stream)
        if kind.kind in "SU":  # labels
            return
        size = math.prod(shape) + sum(array.size for array in arrays.values())
        if kind.kind not in "fiu" or size > MAX_VALUES:
            raise ValueError(
                f"'{name}' must hold real numbers, within the limit of {MAX_VALUES:,} values"
            )
        stream.seek(0)
        arrays[name] = np.asarray(reader.read_array(stream, allow_pickle=False), float)

    arrays: dict[str, Floats] = {}
    try:
        if not data.startswith(b"PK"):
            load("map", io.BytesIO(data))
            return arrays
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in archive.namelist():
                load(name.removesuffix(".npy"), archive.open(name))
        return arrays
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: not NumPy arrays that can be read: {error}") from None


def _as_gain_db(file: GainMapFile, found: _Readings) -> Floats:
    def refuse(wrong: Any, why: str) -> None:
        for row, cell in np.argwhere(wrong)[:1]:
            raise InputError(
                f"{file.path}, {found.locate(row, cell)} is {found.values[row, cell]:g}, {why}"
            )

    values, in_db = found.values, "_db" in found.unit
    silent = np.isnan(values) | np.isin(values, file.not_heard or [])
    if in_db and file.not_heard is None:
        refuse(values == 0, "which may mean not heard; set not_heard = [0] if so, or [] if not")
    if not in_db:
        refuse((values < 0) & ~silent, f"but {found.unit} is not in dB, and cannot be negative")
    level_db = values if in_db else to_db(np.where(silent, 0.0, values))
    if found.unit.startswith("received"):
        if file.transmit_dbm is None:
            raise InputError(
                f"{file.path}: received power needs transmit_dbm, the power it was sent with"
            )
        level_db = level_db - file.transmit_dbm
    gain_db = np.where(
        silent | np.isneginf(values), -np.inf, -level_db if found.unit == "loss_db" else level_db
    )
    refuse(
        gain_db > 0, f"which as {found.unit} is a gain above 1; check unit, or list it in not_heard"
    )
    return gain_db


def _medians(points_m: Floats, gain_db: Floats) -> tuple[Floats, Floats]:
    """One reading a point. A cell that most scans miss is not heard."""
    unique_m, point, scans = np.unique(points_m, axis=0, return_inverse=True, return_counts=True)
    first, medians = scans.cumsum() - scans, np.empty((len(scans), gain_db.shape[1]))
    for cell, column in enumerate(gain_db.T):
        rising = column[np.lexsort((column, point.ravel()))]
        low, high = rising[first + (scans - 1) // 2], rising[first + scans // 2]
        medians[:, cell] = np.where(np.isinf(low), high, (low + high) / 2)
    return unique_m, medians
