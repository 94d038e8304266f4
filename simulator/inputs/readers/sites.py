"""`layout.sites`: cells from a table, GeoJSON or KML."""

from dataclasses import dataclass, replace

import numpy as np

from ....models.geometry import projections
from ....models.support.arrays import Bools, Floats
from ...scenario.keys.files import SitesFile
from ...scenario.limits import MAX_CELLS
from ..formats.to_table import read_table
from ..tables import vocabulary as known
from ..tables.coordinates import AXES, read_points
from ..tables.findings import Account
from ..tables.frame import Frame, Points
from ..tables.headers import Expected
from ..tables.joins import INDEX, row_labels
from ..tables.names import Term, squashed
from ..tables.pairs import POINTS
from ..tables.table import Table

_LIMITS = {
    known.HEIGHT: (0, 1e4),
    known.POWER: (-100, 100),
    known.AZIMUTH: (-360, 360),
    known.TILT: (-80, 80),
    known.BEAMWIDTH: (0, 360),
    known.ANTENNA_GAIN: (-50, 60),
}
_LABELS = (known.NAME, known.CELL, known.SITE, known.ID, known.TRANSMITTER)
_OPENCELLID = (
    "radio mcc net area cell unit lon lat range samples changeable created updated averageSignal"
)
_RADIOS = ("GSM", "UMTS", "CDMA", "LTE", "NR", "NBIOT")
_OMNIDIRECTIONAL = ("omni", "omnidirectional", "nd")
_MOST_KINDS = 8  # of rows, such as operators or technologies
_MAX_RADIUS_M = 1e6
_UTM_EASTINGS_M = (1e5, 9e5)


@dataclass(frozen=True)
class Sites:
    """A row for each cell."""

    points: Points
    labels: dict[str, list[str]]  # by each kind of identifier that the file has, the best first
    values: dict[str, Floats]  # by the keys of _LIMITS; NaN where the file gives none


def read_sites(file: SitesFile, account: Account) -> Sites:
    terms = (*AXES, *POINTS, *_LABELS, *_LIMITS)
    table = read_table(file, account, Expected(terms, list(file.columns.values()), _opencellid))
    points = read_points(table, file, prefer_degrees=True)
    _check_extent(table, points, file)
    labels, values = _labels(table), _values(table)
    points_m = Frame(points).metres(points)
    firsts, values["azimuth_deg"] = _firsts(points_m, values["azimuth_deg"], file.same_position)
    kept = sorted(set(firsts))
    if len(kept) > MAX_CELLS:
        raise table.error(
            None, f"{len(kept):,} cells are over the limit of {MAX_CELLS:,}; filter with `where`"
        )
    places = len(np.unique(points_m[kept], axis=0))
    account.remarks.append(f"{len(points_m)} rows give {len(kept)} cells at {places} positions")
    _warn_of_losses(table, values, firsts)
    return Sites(
        points._replace(values=points.values[kept]),
        {kind: [texts[row] for row in kept] for kind, texts in labels.items()},
        {key: column[kept] for key, column in values.items()},
    )


def _opencellid(row: list[str]) -> list[str] | None:
    titles = _OPENCELLID.split()
    return titles if len(row) == len(titles) and row[0].upper() in _RADIOS else None


def _check_extent(table: Table, points: Points, file: SitesFile) -> None:
    values = points.values
    away = np.hypot(*(values - np.median(values, axis=0)).T)
    radius_m, limit_m = away.max(), _MAX_RADIUS_M
    if points.crs:
        radius_m = projections.from_middle_m(projections.to_degrees(values, points.crs)).max()
        limit_m = projections.MAX_RADIUS_M
    if radius_m > limit_m:
        raise table.error(
            int(away.argmax()),
            f"that site lies over the limit of {limit_m / 1e3:,.0f} km from the network's middle; "
            "are its axes swapped? If not, filter with `where`",
        )
    if points.crs or file.coordinates or table.crs:
        return
    if 0 < np.ptp(values, axis=0).max() < 3 and np.abs(values).max() <= 180:
        raise table.error(
            None,
            "x and y look like degrees; set coordinates = 'degrees' or 'metres', or for kilometres "
            "scale_m = 1000",
        )
    east_m, north_m = np.median(values, axis=0)
    if abs(north_m) > 1e6 and not _UTM_EASTINGS_M[0] < east_m < _UTM_EASTINGS_M[1]:
        table.warn(
            "x and y are taken as ground metres, which Web Mercator's are not; name their system "
            "with crs, or confirm with coordinates = 'metres'"
        )


def _labels(table: Table) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {}
    for term in _LABELS:
        if (column := table.find(term)) is not None and any(table.texts(column)):
            table.use(term.key if labels else "name", column)
            labels[term.key] = (
                row_labels(table, column) if term is known.CELL else table.texts(column)
            )
    for column in table.account.unused:  # as a cell's number is, beside its name
        title = table.header[column]
        if labels and any(term.match(title) for term in _LABELS if term.key not in table.chosen):
            table.use("another identifier", column)
            labels[f"column {column}"] = table.texts(column)
    return {} if table.chosen.get("name") == "" else labels or _index_labels(table)


def _index_labels(table: Table) -> dict[str, list[str]]:
    """A data frame's index names the rows, unless it merely counts them."""
    counts = [list(map(str, range(first, first + len(table.rows)))) for first in (0, 1)]
    for column in table.index[::-1]:  # The last part tells most rows apart.
        if column in table.account.roles or (texts := table.texts(column)) in counts:
            continue
        kind = INDEX if table.is_plain(column) else "name"
        table.use(kind, column)
        return {kind: texts}
    return {}


def _values(table: Table) -> dict[str, Floats]:
    values = {term.key: _optional(table, term, *limits) for term, limits in _LIMITS.items()}
    if np.isnan(values["tilt_deg"]).all() and "tilt_deg" not in table.chosen:
        parts = np.array([_optional(table, t, *_LIMITS[known.TILT]) for t in known.TILT_PARTS])
        values["tilt_deg"] = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    all_round = np.isin(values["beamwidth_deg"], (0, 360))
    values["azimuth_deg"] = np.where(all_round, np.nan, values["azimuth_deg"] % 360)
    values["beamwidth_deg"][all_round] = np.nan
    return values


def _optional(table: Table, term: Term, least: float, most: float) -> Floats:
    if (column := table.take(term)) is None:
        return np.full(len(table.rows), np.nan)
    if term is known.AZIMUTH:
        rows = [
            [*r[:column], ""] if r[column].lower() in _OMNIDIRECTIONAL else r for r in table.rows
        ]
        table = replace(table, rows=rows)
    if term is known.POWER and not (table.unit(column, term) or term.key in table.chosen):
        _doubt_power(table, table.header[column])
    values = table.values(column, term, missing=np.nan)
    rule = f"as {term.key} it must lie from {least:g} to {most:g}"
    table.require(~((values < least) | (values > most)), column, rule)
    return values


def _doubt_power(table: Table, title: str) -> None:
    remedy = f"end its name in dBm or W, or confirm dBm with columns = {{ power_dbm = '{title}' }}"
    if squashed(title) == "power":  # which may as well be what the site draws from the mains
        raise table.error(None, f"'{title}' may be meant as power_dbm, but gives no unit; {remedy}")
    table.warn(f"'{title}' gives no unit, and is taken as dBm; {remedy}")


def _warn_of_losses(table: Table, values: dict[str, Floats], firsts: list[int]) -> None:
    merged = {row: first for row, first in enumerate(firsts) if row != first}
    parting = _parting_column(table, merged)
    _warn_of_merging(table, np.isfinite(values["azimuth_deg"][list(merged)]), parting)
    if np.isnan(values["azimuth_deg"]).all():
        for key in ("tilt_deg", "beamwidth_deg"):
            if np.nan_to_num(values[key]).any():
                table.warn(f"its {key} has no effect, since no cell has an azimuth")
    table.warn_of_lookalikes(*_LIMITS)
    table.warn_if_mixed(known.STOREY, "all cells stand on one storey")
    if parting is None or not known.BAND.match(table.header[parting]):
        table.warn_if_mixed(known.BAND, "all cells share one band")


def _parting_column(table: Table, merged: dict[int, int]) -> int | None:
    """The unused one that best tells merged rows from their first: a band, or one of few kinds."""
    kinds = {
        n: len(set(table.texts(n)))
        for n in table.account.unused
        if any(table.rows[row][n] != table.rows[first][n] for row, first in merged.items())
    }
    bands = [n for n in kinds if known.BAND.match(table.header[n])]
    few = [n for n in kinds if kinds[n] <= min(_MOST_KINDS, len(table.rows) / 2)]
    return min(bands or few, key=kinds.__getitem__, default=None)


def _warn_of_merging(table: Table, directed: Bools, parting: int | None) -> None:
    """`directed` says of each merged row whether it has an azimuth."""
    cause, remedy = "", "remove them, or filter with `where`"
    if parting is not None:
        title, remedy = table.header[parting], table.choice(parting)
        cause = (
            f" on another band ('{title}')"
            if known.BAND.match(title)
            else f" with another '{title}'"
        )
    if repeats := directed.sum():
        table.warn(
            f"{repeats} row(s) repeat a position and an azimuth{cause}, and are merged into the "
            f"first; {remedy}"
        )
    if others := (~directed).sum():
        table.warn(
            f"{others} merged into the first row at their position; to keep them, give azimuths "
            "or set same_position = 'sectors'" + f". For rows{cause}, {remedy}" * bool(cause)
        )


def _firsts(points_m: Floats, azimuth_deg: Floats, same_position: str) -> tuple[list[int], Floats]:
    """For each row, the first at its place that points its way. Also all azimuths."""
    at_place: dict[tuple[float, ...], list[int]] = {}
    for row, point_m in enumerate(np.round(points_m, 2).tolist()):
        at_place.setdefault(tuple(point_m), []).append(row)
    firsts = list(range(len(points_m)))
    azimuth_deg = azimuth_deg.copy()
    for rows in at_place.values():
        if same_position == "sectors" and len(rows) > 1 and np.isnan(azimuth_deg[rows]).all():
            azimuth_deg[rows] = np.arange(len(rows)) * 360 / len(rows)
        ways: dict[str, int] = {}
        for row in rows:
            firsts[row] = ways.setdefault(str(azimuth_deg[row]), row)
    return firsts, azimuth_deg
