"""Where a table's rows are: in plain metres, in degrees however written, or in a projection."""

import re

import numpy as np

from ....models.geometry import projections
from ....models.geometry.projections import WGS84, is_projected, parse_degrees
from ....models.support.arrays import Floats
from ....models.support.errors import blaming
from ...scenario.keys.files import MappedFile
from .frame import Points
from .names import Term
from .pairs import LINE_ENDS, POINTS, point_column, with_point_split
from .table import Table
from .vocabulary import CRS, LAT, LON, X, Y, at_end

AXES = (X, Y, LON, LAT)
ENDS = tuple(tuple(at_end(axis, end) for axis in AXES) for end in (1, 2))

_UNDER_200 = re.compile(r"\D*0*1?\d?\d(?![\d' ]*\d)")
_METRES_IN_A_DEGREE = (3e4, 1.2e5)
_PARTS = {
    axis.key: [
        Term(f"{axis.key} ({part})", f"(?:{axis.names.replace(' ', '|')})(?:{names}){alone}")
        for part, names, alone in (
            ("minutes", "m|mins?|minutes?", ""),
            ("seconds", "s|secs?|seconds?", ""),
            ("side", "dir|direction|hem|hemisphere|ref|ns|ew", f" {sides}"),
        )
    ]
    for axis, sides in ((LON, "ew"), (LAT, "ns"))
}


def read_points(
    table: Table,
    file: MappedFile,
    remedy: str = "name them with columns = { x_m = '…', y_m = '…' }",
    *,
    mapped: bool = False,
    prefer_degrees: bool = False,
    end: int | None = None,
) -> Points:
    """`mapped` says that the network has a place on the Earth. `end` is a line's, 0 or 1."""
    axes = AXES if end is None else ENDS[end]
    by_geometry = bool(table.geometry) and not any(table.chosen.get(axis.key) for axis in axes)
    crs = file.crs or _stated_crs(table, file, by_geometry)
    with blaming(file.path):
        projected = bool(crs and is_projected(crs))
    if by_geometry:
        x, y = table.geometry[2 * (end or 0) :][:2]
    else:
        on_a_plane = projected or file.coordinates == "metres"
        plane_first = on_a_plane or not (crs or mapped or prefer_degrees)
        table, x, y = _columns(table, end, plane_first, on_a_plane, remedy)
    if _are_degrees(table, file, axes, x, y, crs, by_geometry):
        if file.scale_m not in (None, 1):
            table.account.unused_keys["scale_m"] = f"{table.account.name} is in degrees"
        crs = crs if crs and not projected else WGS84
        return Points(_degrees(table, axes, x, y), crs, file.path)
    values = _on_a_plane(table, file, axes, x, y, crs if projected else None)
    # Metres that are true stay as they are, unless the user or another file calls for the Earth.
    stay = not (mapped or file.crs) and (file.coordinates == "metres" or not table.geometry)
    plain = not (crs and projected) or (stay and projections.is_true(crs, values))
    return Points(values, None if plain else crs, file.path)


def _on_a_plane(
    table: Table, file: MappedFile, axes: tuple[Term, ...], x: int, y: int, crs: str | None
) -> Floats:
    """In metres, or in the projection's own unit."""
    table.use(axes[0].key, x)
    table.use(axes[1].key, y)
    if (scale_m := file.scale_m or 1) == 1:
        values = np.column_stack([table.values(x, axes[0]), table.values(y, axes[1])])
    else:
        values = np.column_stack([table.numbers(x), table.numbers(y)]) * scale_m
    for column, along in zip((x, y), values.T, strict=True):
        table.require(np.abs(along) <= 1e8, column, "that is beyond any map")
    if crs and (scale_m != 1 or table.unit(x, axes[0])):
        values /= projections.system(crs).axis_info[0].unit_conversion_factor
    if crs:
        _check_projected(table, values, crs, x)
    return values


def _stated_crs(table: Table, file: MappedFile, by_geometry: bool) -> str | None:
    if table.geometry and not by_geometry:
        return None
    if table.crs == "" and not file.coordinates:
        raise table.error(
            None, "its crs has no EPSG code; set crs = '…', or coordinates = 'metres'"
        )
    if table.crs is None and (column := table.take(CRS)) is not None:
        codes = {re.sub(r"(?i)^wgs.?84$", "4326", text) for text in table.texts(column)}
        code = re.fullmatch(r"(?i)(?:EPSG\W*)?(\d{4,6})", codes.pop())
        if codes or not code:
            raise table.error(None, f"'{table.header[column]}' is not one EPSG code; set crs = '…'")
        return f"EPSG:{code[1]}"
    return table.crs or None


def _columns(
    table: Table, end: int | None, plane_first: bool, on_a_plane: bool, remedy: str
) -> tuple[Table, int, int]:
    axes, terms = (AXES, POINTS) if end is None else (ENDS[end], LINE_ENDS[end])
    pairs = [axes[:2], axes[2:]][:: 1 if plane_first else -1]
    for east, north in sorted(pairs, key=lambda pair: not table.chosen.get(pair[0].key)):
        if (x := table.find(east)) is not None and (y := table.find(north)) is not None and x != y:
            swapped = axes[3].match(table.header[x]) and axes[2].match(table.header[y])
            return (table, y, x) if swapped and east is axes[0] else (table, x, y)
    if (column := point_column(table, axes, terms)) is not None:
        split = with_point_split(table, column, axes, terms, on_a_plane)
        return split, len(table.header), len(table.header) + 1
    x_key, y_key, lon, lat = (axis.key.removesuffix("_m") for axis in axes)
    raise table.lacks(f"{x_key} and {y_key}, or {lat} and {lon}", remedy)


def _are_degrees(
    table: Table,
    file: MappedFile,
    axes: tuple[Term, ...],
    x: int,
    y: int,
    crs: str | None,
    by_geometry: bool,
) -> bool:
    if file.coordinates == "degrees" or parse_degrees(table.rows[0][x]):
        return True
    in_range = all(_UNDER_200.match(table.rows[0][column]) for column in (x, y))
    as_x, metres = bool(table.chosen.get(axes[0].key)), file.coordinates == "metres"
    if not by_geometry and (axes[2].match(table.header[x]) or table.chosen.get(axes[2].key)):
        if in_range:
            return not (as_x and metres)
        return not (as_x or metres or (crs and is_projected(crs)))
    if metres or (crs and is_projected(crs)):
        return False
    least, most = _METRES_IN_A_DEGREE
    stated = table.unit(x, axes[0]).startswith("deg")
    return bool(crs) or stated or (in_range and least < (file.scale_m or 1) < most)


def _degrees(table: Table, axes: tuple[Term, ...], x: int, y: int) -> Floats:
    lon, lat = _angles(table, x, axes[2], "lon"), _angles(table, y, axes[3], "lat")
    hint = "are the columns swapped, or in a projection that crs should name?"
    table.require(np.abs(lat) <= 90, y, f"a latitude lies within ±90; {hint}")
    table.require(np.abs(lon) <= 180, x, f"a longitude lies within ±180; {hint}")
    table.require((lon != 0) | (lat != 0), x, "the place 0, 0 is a mark for an unknown one")
    return np.column_stack([lon, lat])


def _angles(table: Table, column: int, term: Term, axis: str) -> Floats:
    table.use(term.key, column)
    angles = [] if table.is_plain(column) else list(map(parse_degrees, table.texts(column)))
    if not any(angles):
        values = table.values(column, term)
    else:
        fitting = np.array([not angle or angle.axis in ("", axis) for angle in angles])
        table.require(fitting, column, "its letter is the other axis's; are the columns swapped?")
        values = np.array(
            [angle.degrees if angle else table.number(n, column) for n, angle in enumerate(angles)]
        )
    minutes, seconds, side = map(table.take, _PARTS[term.key]) if term.key in _PARTS else [None] * 3
    for part, in_a_degree in ((minutes, 60), (seconds, 3600)):
        if part is not None:
            amount = table.numbers(part)
            table.require((amount >= 0) & (amount <= 60), part, "it must lie from 0 to 60")
            values = values + np.copysign(amount / in_a_degree, values)
    if side is not None:
        negative = [text[:1].upper() in ("S", "W") for text in table.texts(side)]
        values = np.where(negative, -np.abs(values), values)
    return values


def _check_projected(table: Table, values: Floats, crs: str, x: int) -> None:
    if np.abs(values).max() <= 180 and np.ptp(values, axis=0).max() < 3:
        raise table.error(None, f"x and y look like degrees, but {crs} is a projection")
    with blaming(table.account.path):
        degrees = projections.to_degrees(values, crs)
    table.require(np.isfinite(degrees[:, 0]), x, f"that is no place in {crs}")
    if not projections.is_meant_for(crs, degrees):
        swapped = projections.is_meant_for(crs, projections.to_degrees(values[:, ::-1], crs))
        cause = "x and y are swapped: x is the easting" if swapped else "the crs or unit is wrong"
        table.warn(f"its places lie outside the region of {crs}; likely {cause}")
