"""`layout.sites`: cells from a table or from GeoJSON."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...models.arrays import Floats
from ...models.errors import InputError, unknown
from ...models.geography import project_m
from ..scenario.files import SitesFile
from ..scenario.limits import MAX_CELLS
from ..scenario.text import read_json, read_text
from .table import Table, read_table

_NAMES = {
    "x_m": ("x_m", "x", "easting", "easting_m", "pos_x", "x_pos"),
    "y_m": ("y_m", "y", "northing", "northing_m", "pos_y", "y_pos"),
    "lon": ("lon", "longitude", "lng", "long", "lon_deg", "longitude_deg"),
    "lat": ("lat", "latitude", "lat_deg", "latitude_deg"),
    "name": (
        "name",
        "cell_name",
        "cell",
        "cell_id",
        "cellid",
        "site_name",
        "site",
        "site_id",
        "id",
    ),
    "height_m": ("height_m", "height", "antenna_height_m", "antenna_height", "z_m", "z"),
    "power_dbm": ("power_dbm", "tx_power_dbm", "txpower_dbm", "transmit_power_dbm"),
    "azimuth_deg": ("azimuth_deg", "azimuth", "bearing_deg", "bearing"),
}
_STEMS = {
    "power_dbm": ("power", "txpower", "eirp"),
    "height_m": ("height",),
    "azimuth_deg": ("azi",),
}
_MAX_EXTENT_M = 2e6


@dataclass(frozen=True)
class Sites:
    """A row for each cell. NaN is what the file does not give."""

    points_m: Floats
    names: list[str]
    height_m: Floats
    power_dbm: Floats
    azimuth_deg: Floats
    notes: list[str]
    origin_deg: tuple[float, float] | None  # the longitude and latitude of (0, 0)


def read_sites(file: SitesFile) -> Sites:
    for key in file.columns.keys() - _NAMES.keys():
        raise InputError(f"layout.sites.columns: {unknown('key', key, _NAMES)}")
    table = _read(file)
    column = {key: table.find(*names) for key, names in _NAMES.items() if key not in file.columns}
    column |= {key: table.need(name) if name else None for key, name in file.columns.items()}
    for key, stems in _STEMS.items():
        if column[key] is None and key not in file.columns:
            table.refuse_lookalike(key, stems, f"set columns = {{ {key} = '' }} to leave it out")
    points_m, origin_deg = _positions(table, column, file)
    ranges = {"height_m": (0, 1e4), "power_dbm": (-100, 100), "azimuth_deg": (-360, 360)}
    values = {key: _optional(table, column[key], *limits) for key, limits in ranges.items()}
    kept, azimuth_deg = _distinct(points_m, values["azimuth_deg"] % 360, file.same_position)
    if len(kept) > MAX_CELLS:
        raise table.error(
            None, f"{len(kept):,} cells are over the limit of {MAX_CELLS:,}; filter with `where`"
        )
    names = table.texts(column["name"]) if column["name"] is not None else [""] * len(points_m)
    used = ", ".join(
        f"{key} from '{table.header[i]}'" for key, i in column.items() if i is not None
    )
    merged, places = len(points_m) - len(kept), len(np.unique(points_m[kept], axis=0))
    notes = [
        f"{Path(file.path).name}: {len(points_m)} rows{' after the filter' * bool(file.where)} "
        f"give {len(kept)} cells at {places} positions; {merged} merged into the first row at "
        f"their position; {used}"
    ]
    return Sites(
        points_m[kept],
        [names[row] or str(cell) for cell, row in enumerate(kept)],
        values["height_m"][kept],
        values["power_dbm"][kept],
        azimuth_deg,
        notes,
        origin_deg,
    )


def _read(file: SitesFile) -> Table:
    if read_text(Path(file.path), file.encoding).lstrip()[:1] != "{":
        return read_table(
            file,
            [
                *filter(None, file.columns.values()),
                *(n for names in _NAMES.values() for n in names),
            ],
        )
    document = read_json(Path(file.path), file.encoding)
    crs = str(document.get("crs") or "CRS84")
    if not file.coordinates and "CRS84" not in crs and "4326" not in crs:
        raise InputError(
            f"{file.path}: its crs is not WGS 84; if it is in metres, set coordinates = 'metres'"
        )
    axes = ("x_m", "y_m") if file.coordinates == "metres" else ("lon", "lat")
    features = document.get("features", [document])
    records = [
        _feature(file.path, n, f, axes)
        for n, f in enumerate(features if isinstance(features, list) else [], 1)
    ]
    if not records:
        raise InputError(f"{file.path}: has no features")
    header = list(dict.fromkeys(key for record in records for key in record))
    rows = [[str(record.get(key, "")) for key in header] for record in records]
    table = Table(file.path, header, rows, list(range(1, len(rows) + 1)), ".")
    return table.where(file.where)


def _feature(path: str, number: int, feature: Any, axes: tuple[str, str]) -> dict[str, Any]:
    try:
        geometry, properties = feature["geometry"], feature.get("properties") or {}
        x, y, *_ = geometry["coordinates"] if geometry["type"] == "Point" else []
        placing = {name for key in ("x_m", "y_m", "lon", "lat") for name in _NAMES[key]}
        others = {
            key: value
            for key, value in properties.items()
            if key.lower() not in placing and value is not None
        }
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path}, feature {number}: must have a Point for its geometry") from None
    return {axes[0]: x, axes[1]: y, **others}


def _positions(
    table: Table, column: dict[str, int | None], file: SitesFile
) -> tuple[Floats, tuple[float, float] | None]:
    degrees, metres = (column["lon"], column["lat"]), (column["x_m"], column["y_m"])
    wants_metres = "x_m" in file.columns or file.coordinates == "metres"
    x, y = metres if None in degrees or (wants_metres and None not in metres) else degrees
    if x is None or y is None:
        raise table.error(
            None,
            "needs the columns x and y in metres, or lat and lon, but has "
            f"{', '.join(table.header[:20])}; "
            "name them with columns = { x_m = '…', y_m = '…' }",
        )
    points = np.column_stack([table.numbers(x), table.numbers(y)])
    origin_deg = None
    if (x, y) == degrees or file.coordinates == "degrees":
        table.require(
            np.abs(points[:, 1]) <= 90, y, "a latitude lies within ±90; are the columns swapped?"
        )
        table.require(np.abs(points[:, 0]) <= 180, x, "a longitude lies within ±180")
        table.require(
            np.abs(points).sum(axis=1) > 0, x, "the place 0, 0 is a mark for an unknown one"
        )
        points, origin_deg = project_m(points)
    elif (
        not file.coordinates
        and 0 < np.ptp(points, axis=0).max() < 3
        and np.abs(points).max() <= 180
    ):
        raise table.error(
            None, "x and y look like degrees; set coordinates = 'degrees' or 'metres'"
        )
    points = points * (1.0 if origin_deg else file.scale_m)
    away_m = np.hypot(*(points - np.median(points, axis=0)).T)
    table.require(
        away_m < _MAX_EXTENT_M / 2, x, "that lies over the limit of 1,000 km from the other sites"
    )
    return points, origin_deg


def _optional(table: Table, column: int | None, least: float, most: float) -> Floats:
    if column is None:
        return np.full(len(table.rows), np.nan)
    values = table.numbers(column, missing=np.nan)
    table.require(
        ~((values < least) | (values > most)), column, f"it must lie from {least:g} to {most:g}"
    )
    return values


def _distinct(
    points_m: Floats, azimuth_deg: Floats, same_position: str
) -> tuple[list[int], Floats]:
    """The rows that become cells, and their azimuths. Rows that point different ways all stay."""
    at_place: dict[tuple[float, ...], list[int]] = {}
    for row, point_m in enumerate(np.round(points_m, 2).tolist()):
        at_place.setdefault(tuple(point_m), []).append(row)
    kept: list[int] = []
    azimuth_deg = azimuth_deg.copy()
    for rows in at_place.values():
        if same_position == "sectors" and len(rows) > 1 and np.isnan(azimuth_deg[rows]).all():
            azimuth_deg[rows] = np.arange(len(rows)) * 360 / len(rows)
        kept += {str(azimuth_deg[row]): row for row in reversed(rows)}.values()
    return sorted(kept), azimuth_deg[sorted(kept)]
