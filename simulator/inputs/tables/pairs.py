"""A place in one column: as well-known text, or as two numbers such as "50.1, 8.2"."""

import re
from dataclasses import replace

import numpy as np

from ....models.geometry.projections import parse_degrees
from .names import Term
from .numbers import MISSING, parse_number, tidy
from .table import Table
from .vocabulary import LAT_LON, LON_LAT, PLACE, POINT, X_Y, at_end

POINTS = (POINT, LAT_LON, LON_LAT, X_Y, PLACE)
LINE_ENDS = tuple(
    (*(at_end(term, end) for term in POINTS), Term(f"place{end}", alone))
    for end, alone in ((1, "start from begin"), (2, "end to stop"))
)

_WKT = re.compile(r"POINT ?Z? ?\( ?(\S+) ([^ )]+)[^)]*\)", re.IGNORECASE)
_SEPARATORS = (r"[;|/]", r",\s", r"(?<=[NSEW])\s", r"\s(?=[NSEW] ?\d)", ",", r"\s+")


def point_column(
    table: Table, axes: tuple[Term, ...], terms: tuple[Term, ...] = POINTS
) -> int | None:
    """The one that the user named for an axis, or else the first that is called a place."""
    named = [table.named(title) for axis in axes if (title := table.chosen.get(axis.key))]
    for column in named or (table.find(term) for term in terms):
        given = (text for text in table.texts(column or 0) if text.lower() not in MISSING)
        if column is not None and _parts(next(given, "")):
            return column
    return None


def with_point_split(
    table: Table, column: int, axes: tuple[Term, ...], terms: tuple[Term, ...], on_a_plane: bool
) -> Table:
    """With two further columns, east and then north."""
    table.use("point", column)
    pairs = list(map(_parts, table.texts(column)))
    like = "it must be like 49.6, 6.1 or POINT (6.1 49.6)"
    table.require(np.array(list(map(bool, pairs))), column, like)
    in_degrees, north_first = _reading(table, column, pairs, axes, terms, on_a_plane)
    titles = [axis.key.removesuffix("_m") for axis in (axes[2:] if in_degrees else axes[:2])]
    step = -1 if north_first else 1
    rows = [[*row, *pair[::step]] for row, pair in zip(table.rows, pairs, strict=True)]
    return replace(table.derived([*table.header, *titles], rows), decimal=".", chosen={})


def _parts(text: str) -> list[str]:
    """Two numbers or angles with decimal points, or nothing. A third number is an altitude."""
    if point := _WKT.fullmatch(text):
        return [point[1], point[2]]
    text = text.strip("()[]{} ")
    for separator in _SEPARATORS:
        parts = [part.strip().replace(",", ".") for part in re.split(separator, text)]
        paired = len(parts) == 2 or (len(parts) == 3 and text.count(".") >= 2)
        if paired and all(_size(part) is not None for part in parts):
            return parts[:2]
    return []


def _size(text: str) -> float | None:
    number = parse_number(tidy(text), ".")
    return angle.degrees if number is None and (angle := parse_degrees(text)) else number


def _reading(
    table: Table,
    column: int,
    pairs: list[list[str]],
    axes: tuple[Term, ...],
    terms: tuple[Term, ...],
    on_a_plane: bool,
) -> tuple[bool, bool]:
    """Whether the pairs are known to be degrees, and whether north comes first."""
    title = table.header[column]
    _, lat_lon, lon_lat, x_y, *_ = (term.match(title) for term in terms)
    named = [n for n, axis in enumerate(axes) if table.chosen.get(axis.key)]
    if _WKT.fullmatch(table.rows[0][column]):
        return False, False
    if (angle := parse_degrees(pairs[0][0])) and angle.axis:
        return True, angle.axis == "lat"
    if lat_lon or lon_lat:
        return True, bool(lat_lon)
    if len(named) == 1:  # The user names such a column as its first number.
        return named[0] >= 2, named[0] % 2 == 1
    first, second = np.abs([[_size(part) or 0 for part in pair] for pair in pairs]).max(axis=0)
    if x_y or on_a_plane or max(first, second) > 180 or min(first, second) > 90:
        return False, False
    if max(first, second) <= 90:
        table.warn(
            f"'{title}' is read as latitude and then longitude; confirm or change that by naming "
            f"it as its first number, as in {_naming(table, axes, title)}"
        )
    return True, bool(first <= 90)


def _naming(table: Table, axes: tuple[Term, ...], title: str) -> str:
    if table.account.key == "channel.gain_map":
        return f"y = '{title}' or x = '{title}'"
    return f"columns = {{ {axes[3].key} = '{title}' }}, or as {axes[2].key} or {axes[0].key}"
