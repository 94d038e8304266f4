"""An episode's network as a picture."""

import functools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from ...models.units import to_db
from ...simulator.engine.metrics.snapshot import Snapshot
from ...simulator.world.deployment import Deployment
from ..figures.maps import map_legend, mark_borders, paint, regions, survey
from ..figures.style import COLOURS, house_style, panels

_survey = functools.lru_cache(1)(survey)  # It takes longer than the drawing.


def picture(deployment: Deployment, now: Snapshot) -> NDArray[np.uint8]:
    """[row, column, red or green or blue], of one size throughout."""
    coverage = _survey(deployment)
    region = regions(deployment, coverage)
    power_db = to_db(np.maximum(now.sent_mw.sum(axis=1) / deployment.power_mw, 1e-9))
    with house_style():
        figure, (axes,) = panels(f"{deployment.scenario.name} at {now.time_s:.2f} s", size=(7, 5))
        mesh = paint(axes, coverage, power_db[region], cmap="Greys", vmin=-20, vmax=10, alpha=0.6)
        figure.colorbar(mesh, label="Radiated power against nominal (dB)", extend="min", shrink=0.8)
        mark_borders(axes, coverage, region, "0.4")
        axes.autoscale(False)
        links_m = np.stack([now.point_m, deployment.sites_m[now.cell]], axis=1)
        axes.add_collection(LineCollection(list(links_m), colors=COLOURS[0], lw=0.3, alpha=0.6))
        unmet = now.throughput_kbps < 0.999 * now.demand_kbps
        axes.plot(*now.point_m[~unmet].T, ".", color=COLOURS[0], ms=5, label="User")
        axes.plot(*now.point_m[unmet].T, "x", color=COLOURS[5], ms=5, label="Below its demand")
        axes.plot(*deployment.sites_m[~now.asleep].T, "k^", label="Cell")
        axes.plot(*deployment.sites_m[now.asleep].T, "k^", mfc="white", label="Asleep")
        map_legend(figure, axes)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
