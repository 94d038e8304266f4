"""GeoJSON and KML as tables: a row for each point, or for each straight piece of a line."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ....models.geometry.projections import WGS84
from ....models.support.errors import InputError
from ...scenario.keys.files import MAX_VALUES
from ...scenario.text import parse_json
from ..tables.findings import Account
from ..tables.numbers import as_text
from ..tables.table import Table
from ..tables.vocabulary import HEIGHT
from .markup import elements
from .opening import refusal

_OTHER_XML = {
    "gpx": ("a GPX file", "save its waypoints as KML or CSV"),
    "html": ("an HTML page", "save its table as CSV or xlsx"),
    "table": ("an HTML table", "save it as CSV or xlsx"),
    "workbook": ("an Excel 2003 XML workbook", "save it as xlsx"),
    "osm": ("an OpenStreetMap file", "export it as GeoJSON"),
    "featurecollection": ("a GML file", "export it as GeoJSON"),
    "svg": ("an SVG drawing", "export it as GeoJSON or CSV"),
    "fcd-export": ("a SUMO trace of movement", "give places that stand still, as CSV"),
}
_LISTS_AROUND = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}
_LISTS_AROUND |= {"Polygon": 2, "MultiPolygon": 3}

_Shape = list[list[Any]]  # one point, or a line through several


class _Feature(NamedTuple):
    shapes: list[_Shape]
    properties: dict[str, Any]


def geojson_table(text: str, account: Account, ends: int) -> Table:
    account.form, document = "GeoJSON", parse_json(text, Path(account.path))
    if not isinstance(document, dict) or not document.keys() & {"features", "geometry"}:
        raise refusal(account.path, "JSON but not GeoJSON", "save it as GeoJSON or CSV")
    given, features = document.get("features", [document]), []
    for number, feature in enumerate(given if isinstance(given, list) else [], 1):
        try:
            shapes = list(_shapes(feature["geometry"]))
            features.append(_Feature(shapes, {**(feature.get("properties") or {})}))
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
            raise InputError(f"{account.path}, feature {number}: has no valid geometry") from None
    return _table(features, account, ends, _named_crs(account.path, document.get("crs")))


def _shapes(geometry: Any) -> Iterator[_Shape]:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        yield from (shape for part in geometry["geometries"] for shape in _shapes(part))
        return
    parts, of_points = [geometry["coordinates"]], geometry["type"].endswith("Point")
    for _ in range(_LISTS_AROUND[geometry["type"]] - (not of_points)):
        parts = [inner for part in parts for inner in part]
    for part in parts:
        yield [[x, y] for x, y, *_ in ([part] if of_points else part)]


def _named_crs(path: str, crs: Any) -> str:
    """Only a code is taken from a file: a link or a definition could name other files."""
    if not crs or "CRS84" in str(crs):
        return WGS84
    if code := re.search(r"(EPSG|ESRI)\b.*?\b(\d{4,6})\b", str(crs), re.IGNORECASE):
        return f"{code[1].upper()}:{code[2]}"
    return ""


def kml_table(text: str, account: Account, ends: int) -> Table:
    account.form, features = "KML", []
    root = re.search(r"<(?:\w+:)?([A-Za-z][\w-]*)", re.sub(r"(?s)<!--.*?-->", "", text[:10_000]))
    if (name := root[1].lower() if root else "kml") not in ("kml", "document", "folder"):
        other = f"XML of the kind <{name}>", "save it as KML, GeoJSON or CSV"
        raise refusal(account.path, *_OTHER_XML.get(name, other))
    found = [e for _, e in elements(account.path, [text.lstrip()], ("Placemark", "NetworkLink"))]
    features = [_placemark(element) for element in found if element.tag == "Placemark"]
    if links := len(found) - len(features):
        unread = f"its {links} network link(s) are never followed; save their places in the file"
        if not features:
            raise InputError(f"{account.path}: {unread}")
        account.warnings.append(unread)
    return _table(features, account, ends, WGS84)


def _placemark(mark: Element) -> _Feature:
    properties = {"name": mark.findtext("name"), "description": mark.findtext("description")}
    properties |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    properties |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
    shapes = [
        [
            [*point.split(","), "", ""][:3]
            for point in ",".join(map(str.strip, text.split(","))).split()
        ]
        for found in mark.iter("coordinates")
        if (text := found.text or "").strip()
    ]
    # Only in this mode is the third coordinate a height above the ground.
    above = mark.findtext(".//Point/altitudeMode", "").strip() == "relativeToGround"
    if above and shapes and shapes[0][0][2].strip("0.") and not any(map(HEIGHT.match, properties)):
        properties["height_m"] = shapes[0][0][2]
    return _Feature(shapes, properties)


def _table(features: list[_Feature], account: Account, ends: int, crs: str) -> Table:
    kind = "point" if ends == 1 else "line"
    titles = list(
        dict.fromkeys(k for f in features for k, value in f.properties.items() if value is not None)
    )
    pieces = [
        (number, piece)
        for number, feature in enumerate(features, 1)
        for shape in feature.shapes
        for piece in (pairwise(shape) if ends == 2 else [shape] * (len(shape) == 1))
    ]
    if not pieces:
        raise InputError(f"{account.path}: has no features with a {kind} for their geometry")
    if len(pieces) * len(titles) > MAX_VALUES:
        raise InputError(f"{account.path}: over the limit of {MAX_VALUES:,} values in a table")
    if others := len(features) - len({number for number, _ in pieces}):
        account.warnings.append(f"{others} feature(s) are no {kind}s, and are left out")
    values = [[as_text(f.properties.get(title), None) for title in titles] for f in features]
    axes = [f"{kind}'s {axis}{end}" for end in ([""] if ends == 1 else "12") for axis in "xy"]
    rows = [
        [as_text(value, None) for point in piece for value in point[:2]] + values[number - 1]
        for number, piece in pieces
    ]
    lines = [number for number, _ in pieces]
    return Table(account, axes + titles, rows, lines, ".", crs=crs, geometry=tuple(range(2 * ends)))
