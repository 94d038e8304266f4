"""What `check` writes of a network: a figure, tables, and layers for a map program."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from contourpy import contour_generator
from scipy.ndimage import find_objects

from ..models.support.arrays import Bools, Floats
from ..models.units import to_db
from ..simulator.world.deployment import Deployment
from .figures.maps import Coverage, coverage_figure, survey
from .figures.style import house_style, save_figures
from .figures.tables import write_csv

_MOST_POWERS = 400_000
_IN_METRES = {"type": "name", "properties": {"name": 'LOCAL_CS["network",UNIT["metre",1]]'}}


def write_coverage(deployment: Deployment, folder: Path, figures: bool = True) -> None:
    coverage, cells = survey(deployment), _cells(deployment)
    if figures:
        with house_style():
            figure = coverage_figure(deployment.scenario.name, deployment, coverage)
        save_figures({"coverage": figure}, folder, "png", "pdf")
    inside = coverage.server >= 0
    pixels = pd.DataFrame({key: values[inside] for key, values in coverage._asdict().items()})
    write_csv(pixels, folder / "coverage.csv")
    write_csv(cells, folder / "cells.csv")
    write_csv(_received(deployment, coverage), folder / "received.csv")
    _write_layer(deployment, _sites(deployment, cells), folder / "sites.geojson")
    _write_layer(deployment, _best_servers(deployment, coverage), folder / "coverage.geojson")


def _cells(deployment: Deployment) -> pd.DataFrame:
    layout, (x_m, y_m) = deployment.layout, deployment.sites_m.T
    cells = {"name": layout.names, "x_m": x_m, "y_m": y_m}
    cells |= {key: getattr(layout, key) for key in ("height_m", "power_dbm", "azimuth_deg")}
    cells |= {"tier": layout.tier} if len(set(layout.tier)) > 1 else {}
    own = {key: v for key, v in layout.given.items() if key not in cells and np.isfinite(v).any()}
    return pd.DataFrame(cells | own)


def _received(deployment: Deployment, coverage: Coverage) -> pd.DataFrame:
    """From each cell at its nominal power, on the raster, thinned out for a large network."""
    step = math.ceil(
        math.sqrt(max((coverage.server >= 0).sum() * deployment.cells / _MOST_POWERS, 1))
    )
    raster_m = np.stack([coverage.x_m, coverage.y_m], axis=-1)
    points_m = raster_m[::step, ::step][coverage.server[::step, ::step] >= 0]
    places = pd.DataFrame(points_m, columns=["x_m", "y_m"])
    if deployment.frame.plane:
        places[["lon", "lat"]] = _placed(deployment, points_m)
    names = deployment.layout.names
    if len(set(names)) < len(names):
        names = [f"{name} {cell}" for cell, name in enumerate(names)]
    received_dbm = to_db(deployment.gain(points_m) * deployment.power_mw).round(2)
    return places.join(pd.DataFrame(received_dbm, columns=[f"{n}_received_dbm" for n in names]))


def _placed(deployment: Deployment, points_m: Floats) -> Floats:
    """In degrees, if the network has a place on the Earth."""
    plane = deployment.frame.plane
    return plane.degrees(points_m).round(8) if plane and len(points_m) else points_m.round(3)


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _sites(deployment: Deployment, cells: pd.DataFrame) -> Iterator[dict[str, Any]]:
    true_deg = deployment.layout.own("azimuth_deg", np.nan)
    true_deg = np.where(np.isnan(true_deg), cells["azimuth_deg"], true_deg)
    rows = cells.assign(azimuth_deg=true_deg).to_dict("records")
    for point, row in zip(_placed(deployment, deployment.sites_m).tolist(), rows, strict=True):
        yield _feature("Point", point, {k: None if pd.isna(v) else v for k, v in row.items()})


def _best_servers(deployment: Deployment, coverage: Coverage) -> Iterator[dict[str, Any]]:
    """The outline of the ground on which each cell is the strongest."""
    first_m = np.array([coverage.x_m[0, 0], coverage.y_m[0, 0]])
    pixel_m = np.array([coverage.x_m[1, 1], coverage.y_m[1, 1]]) - first_m
    for cell, box in enumerate(find_objects(coverage.server + 1)):
        if box is None:
            continue
        served = coverage.server[box] == cell
        corner_m = first_m + pixel_m * (box[1].start, box[0].start)
        polygons = [
            [_placed(deployment, corner_m + pixel_m * ring).tolist() for ring in rings]
            for rings in _outlines(served)
        ]
        properties = {
            "cell": cell,
            "name": deployment.layout.names[cell],
            "area_m2": round(float(served.sum() * pixel_m.prod()), 2),
            "median_sinr_db": round(float(np.median(coverage.sinr_db[box][served])), 2),
        }
        yield _feature("MultiPolygon", polygons, properties)


def _outlines(served: Bools) -> Iterator[list[Floats]]:
    """Each patch's outer ring and its holes, in pixels. Contours keep to the pixels' edges, since
    each pixel is sampled just inside its four corners."""
    corners = np.pad(served, 1).repeat(2, axis=0).repeat(2, axis=1)
    y, x = ((np.arange(-1, size + 1)[:, None] + (-0.49, 0.49)).ravel() for size in served.shape)
    contours: Any = contour_generator(x, y, corners * 1.0, fill_type="OuterOffset")
    for points, starts in zip(*contours.filled(0.51, 2), strict=True):
        yield list(map(_turning_points, np.split(points, starts[1:-1])))


def _turning_points(ring: Floats) -> Floats:
    steps = np.sign(np.diff(ring, axis=0).round(6))
    return ring[np.r_[True, (steps[1:] != steps[:-1]).any(axis=1), True]]


def _write_layer(deployment: Deployment, features: Iterator[dict[str, Any]], path: Path) -> None:
    crs = {} if deployment.frame.plane else {"crs": _IN_METRES}
    layer = {"type": "FeatureCollection", **crs, "features": list(features)}
    path.write_text(json.dumps(layer), encoding="utf-8")
