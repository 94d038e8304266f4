"""A gain map as NumPy's or MATLAB's arrays: scattered points, or a grid."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import IO

import numpy as np

from ....models.geometry.projections import WGS84
from ....models.support.arrays import Floats
from ....models.support.errors import InputError
from ....models.support.printing import listed
from ...scenario.keys.files import MAX_VALUES, GainMapFile
from ..formats.opening import Content
from ..formats.subprocess_readers import read_apart
from ..tables import vocabulary as known
from ..tables.findings import Account
from ..tables.frame import Points
from ..tables.names import Term
from .gain_table import Readings, unit_of

_POINTS = Term("points_m", "points positions xy xyz", "rx", {"m": known.METRES["m"]})
_MOST_OBLONG = 4  # the ratio of a likely raster's sides
_DAMAGE = (EOFError, RuntimeError, SyntaxError, TypeError, tokenize.TokenError, zlib.error)


def from_arrays(file: GainMapFile, account: Account, content: Content) -> Readings:
    """[point, cell] beside `points_m`, or [cell, y, x] on a grid with optional `x_m` and `y_m`."""
    try:
        arrays = _numpy(content.data) if content.format == "NumPy" else _matlab(content.data)
    except (ValueError, OSError, zipfile.BadZipFile, *_DAMAGE) as error:
        raise InputError(
            f"{file.path}: not {content.format} arrays that can be read: {error}"
        ) from None
    account.form, account.titles = content.format, list(arrays)
    axes = _axes(file, account, arrays)
    name = _array_of_gains(
        file, [name for n, name in enumerate(arrays) if n not in account.roles], arrays
    )
    values, unit = arrays[name], unit_of(file, [name])
    account.roles[account.titles.index(name)] = unit
    if values.ndim == 2 and not axes:
        _doubt_bare_raster(file, account, arrays, values)
    if _fits_one_raster(values, axes) and not _fits_points_too(account, values, axes):
        values = _as_y_and_x(values, axes)[None]
    elif values.ndim == 3 and not axes and values.shape[2] < min(values.shape[:2]):
        account.warnings.append(
            f"its array of {values.shape} is read as [cell, y, x]; if it is [y, x, cell], or to "
            "confirm that it is not, save x_m and y_m beside it"
        )
    if values.ndim == 3 and len(axes) < 2 and not file.scale_m:
        raise InputError(
            f"{file.path}: give the grid's spacing with scale_m, or save its places beside it as "
            "x_m and y_m, or as points_m"
        )
    try:
        points, values = _on_a_grid(values, axes) if values.ndim == 3 else _scattered(values, axes)
        fits = values.size and points.shape == (len(values), 2) and (np.abs(points) <= 1e8).all()
    except (KeyError, IndexError, ValueError):
        fits = False
    if not fits:
        raise InputError(
            f"{file.path}: an array shaped {arrays[name].shape} is neither [point, cell] beside "
            "finite points_m, nor [cell, y, x] or [y, x] on a grid"
        )
    in_degrees = file.coordinates == "degrees" or "lon" in account.roles.values()
    crs = file.crs or (WGS84 if in_degrees else None)
    located = Points(points * (1 if in_degrees else file.scale_m or 1), crs, file.path)
    names = list(map(str, range(values.shape[1])))
    return Readings(located, values, names, unit, lambda p, c: f"point {p}: cell {c}")


def _axes(file: GainMapFile, account: Account, arrays: dict[str, Floats]) -> dict[str, Floats]:
    axes = {}
    for axis, stated, terms in (
        ("points", None, [_POINTS]),
        ("x", file.x, [known.X, known.LON]),
        ("y", file.y, [known.Y, known.LAT]),
    ):
        for term, name in ((term, name) for term in terms for name in arrays):
            if axis not in axes and (name == stated if stated else term.match(name)):
                axes[axis] = arrays[name]
                role = next((t.key for t in terms if t.match(name)), term.key)
                account.roles[account.titles.index(name)] = role
    return axes


def _array_of_gains(file: GainMapFile, free: list[str], arrays: dict[str, Floats]) -> str:
    likely = [name for name in free if arrays[name].size > 1 and not known.is_never_data(name)]
    wanted = [file.columns] if isinstance(file.columns, str) else file.columns or likely or free
    if len(wanted) != 1 or wanted[0] not in arrays:
        raise InputError(
            f"{file.path}: choose one of its arrays of numbers ({listed(free)}) with columns = '…'"
        )
    return wanted[0]


def _doubt_bare_raster(
    file: GainMapFile, account: Account, arrays: dict[str, Floats], values: Floats
) -> None:
    """It may be [point, cell], with places that are missing or have an unknown name."""
    remedy = "save the places of [point, cell] as points_m, or one raster as [1, y, x]"
    shapes = [(length, width) for length in values.shape for width in (2, 3)]
    for name, array in arrays.items():
        if array is not values and array.shape in shapes:
            raise InputError(f"{file.path}: '{name}' may hold the places of its gains; {remedy}")
    if max(values.shape) > _MOST_OBLONG * min(values.shape):
        account.warnings.append(
            f"its array of {values.shape} is read as one transmitter's raster; {remedy}"
        )


def _fits_points_too(account: Account, values: Floats, axes: dict[str, Floats]) -> bool:
    """A square array may as well be [point, cell] along a route, and is read so."""
    if fits := len(axes) == 2 and values.shape == (axes["x"].size,) * 2 == (axes["y"].size,) * 2:
        account.warnings.append(
            f"its array of {values.shape} is read as [point, cell]; confirm that by saving the "
            "places as points_m, or save one transmitter's raster as [1, y, x]"
        )
    return fits


def _fits_one_raster(values: Floats, axes: dict[str, Floats]) -> bool:
    """Whether an array can be one transmitter's [y, x]."""
    if values.ndim != 2 or "points" in axes:
        return False
    if len(axes) < 2:
        return True
    if np.squeeze(axes["x"]).ndim == 2:
        return axes["x"].shape == values.shape
    x, y = axes["x"].ravel(), axes["y"].ravel()
    ordered = all((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all() for axis in (x, y))
    return sorted(values.shape) == sorted([len(x), len(y)]) and ordered


def _as_y_and_x(values: Floats, axes: dict[str, Floats]) -> Floats:
    turned = len(axes) == 2 and values.shape == (axes["x"].size, axes["y"].size)
    return values.T if turned else values


def _on_a_grid(values: Floats, axes: dict[str, Floats]) -> tuple[Floats, Floats]:
    x, y = axes.get("x", np.arange(values.shape[2])), axes.get("y", np.arange(values.shape[1]))
    if np.squeeze(x).ndim < 2 and x.size * y.size <= values.size:
        x, y = np.meshgrid(x, y)
    if x.shape != values.shape[1:]:
        values = np.moveaxis(values, 2, 0)  # MATLAB's habit is [y, x, cell].
    if x.shape != values.shape[1:]:
        raise ValueError
    return np.column_stack([x.ravel(), y.ravel()]), values.reshape(len(values), -1).T


def _scattered(values: Floats, axes: dict[str, Floats]) -> tuple[Floats, Floats]:
    if "points" in axes:
        points = axes["points"][:, :2]
    else:
        points = np.column_stack([axes["x"].ravel(), axes["y"].ravel()])
    if (values := np.atleast_2d(values)).ndim != 2:
        raise ValueError
    return points, values if len(values) == len(points) else values.T


def _matlab(data: bytes) -> dict[str, Floats]:
    arrays = read_apart("MATLAB", data, MAX_VALUES)
    for name in (name for name, array in arrays.items() if array.dtype.kind not in "fiu"):
        raise ValueError(f"'{name}' must hold real numbers")
    return {name: np.asarray(array, float) for name, array in arrays.items()}


def _numpy(data: bytes) -> dict[str, Floats]:
    """Sizes are read from the headers first, and nothing is ever unpickled."""

    def load(name: str, stream: IO[bytes]) -> None:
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
    if not data.startswith(b"PK"):
        load("map", io.BytesIO(data))
        return arrays
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            load(name.removesuffix(".npy"), archive.open(name))
    return arrays
