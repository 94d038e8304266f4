"""Maps of a deployment."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ...models.arrays import Floats, Ints
from ...models.units import to_db
from ...simulator.world.deployment import Deployment
from .style import panels

_PIXELS = 40_000
_MAX_LINKS = 20_000_000
_MAX_LABELS = 64


class Coverage(NamedTuple):
    """A raster of the area, as [row, column]. Outside it the server is -1 and the SINR NaN."""

    x_m: Floats
    y_m: Floats
    server: Ints
    sinr_db: Floats


def survey(deployment: Deployment) -> Coverage:
    low_m, high_m = deployment.area.corners_m
    pixels = min(_PIXELS, _MAX_LINKS / deployment.cells)
    counts = np.clip((high_m - low_m) * np.sqrt(pixels / np.prod(high_m - low_m)), 2, pixels / 2)
    edges = (np.linspace(a, b, int(n) + 1) for a, b, n in zip(low_m, high_m, counts, strict=True))
    x_m, y_m = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges))
    server, sinr_db = np.full(x_m.shape, -1), np.full(x_m.shape, np.nan)
    for row, points_m in enumerate(np.stack([x_m, y_m], axis=-1)):
        inside = deployment.area.contains(points_m)
        gain = deployment.gain(points_m[inside])
        server[row, inside] = deployment.server(points_m[inside], gain)
        sinr_db[row, inside] = to_db(deployment.wideband_sinr(gain))
    return Coverage(x_m, y_m, server, sinr_db)


def map_panels(
    title: str, deployment: Deployment, rows: int, columns: int
) -> tuple[Figure, list[Axes]]:
    width_m, depth_m = np.ptp(deployment.area.corners_m, axis=0)
    panel_in = min(4.6, 11 / columns)
    depth_in = panel_in * float(np.clip(depth_m / width_m, 0.25, 1.3))
    size = (panel_in * columns + 1.2, (depth_in + 0.3) * rows + 0.7)
    return panels(title, rows, columns, size, sharex=True, sharey=True)


def paint(axes: Axes, coverage: Coverage, values: Floats, **style: Any) -> AxesImage:
    """Colour the raster, leaving what lies outside the area blank."""
    masked = np.ma.masked_where(coverage.server < 0, values)
    x_m, y_m = coverage.x_m[0], coverage.y_m[:, 0]
    half_x, half_y = (x_m[1] - x_m[0]) / 2, (y_m[1] - y_m[0]) / 2
    extent = x_m[0] - half_x, x_m[-1] + half_x, y_m[0] - half_y, y_m[-1] + half_y
    image = axes.imshow(masked, origin="lower", extent=extent, interpolation="nearest", **style)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.grid(False)
    axes.label_outer()
    return image


def mark_sites(axes: Axes, deployment: Deployment, numbered: bool = False) -> None:
    few = deployment.cells <= _MAX_LABELS
    axes.plot(*deployment.sites_m.T, "k^", markersize=5 if few else 2, mec="white", mew=0.5 * few)
    for cell, site_m in enumerate(deployment.sites_m if few and numbered else ()):
        bearing = np.radians(np.nan_to_num(deployment.layout.azimuth_deg[cell], nan=45))
        away = 9 * np.sin(bearing), 9 * np.cos(bearing)
        axes.annotate(
            str(cell), site_m, away, textcoords="offset points", size=7, ha="center", va="center"
        )


def coverage_figure(title: str, deployment: Deployment, coverage: Coverage) -> Figure:
    figure, (left, right) = map_panels(title, deployment, 1, 2)
    paint(left, coverage, coverage.server * 7.0 % 12, cmap="Set3", vmin=-0.5, vmax=11.5)
    left.set_title("Best server")
    mesh = paint(right, coverage, coverage.sinr_db, cmap="viridis", vmin=-5, vmax=30)
    right.set_title("SINR with all cells at full power")
    figure.colorbar(mesh, ax=right, label="dB", extend="both", shrink=0.8)
    mark_sites(left, deployment, numbered=True)
    mark_sites(right, deployment)
    return figure
