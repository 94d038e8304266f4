"""Dynamic resource assignment with minimum outage: Hasselbach, Klein and Gaspard (VTC 2008)."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import RegularPolygon

from ...models.geometry.lattices import Lattice, norm
from ...models.support.arrays import Ints
from ...schedulers.solvers.dra.problem import DraNetwork
from ..comparison.execution.workers import Workers
from ..comparison.statistics import estimate
from ..figures.style import COLOURS, DASHES, panels, plot_cdf
from .findings import Study, readable, row

GROUP_SIZES = (3, 4, 7)
NINE_CELLS = np.array(
    [(-1, 0), (-1, 1), (-1, 2), (0, 2), (1, 1), (2, 0), (2, -1), (1, -1), (0, -1)]
)
_PUBLISHED_MAX_OUTAGE_PCT = 3.0
_METHODS = ("bound", "Lemma 2", "best", "policy", "fixed")
_CHUNK = 10


def conduct(quick: bool, workers: Workers) -> Study:
    rng = np.random.default_rng(0)
    demands = {
        (r, clusters): _network(r, clusters).groups.network_demand(_draw(rng, clusters * r, 20_000))
        for r, clusters in product(GROUP_SIZES, (16, 25))
    }
    # As in the paper, so few units that the network is in outage 95 % of the time.
    available = {r: int(np.percentile(demands[r, 25], 5)) for r in GROUP_SIZES}
    chunks = range((40 if quick else 500) // _CHUNK)
    tasks = [(r, available[r], chunk) for r in GROUP_SIZES for chunk in chunks]
    drops = pd.concat(workers.map("DRA drops", _outages_pct, tasks), ignore_index=True)
    ring = DraNetwork(Lattice(NINE_CELLS), 3)
    needed = next(n for n in range(200, 301) if not ring.solve([100] * 9, n).unserved)
    rows = [entry for r in GROUP_SIZES for entry in _rows(r, available[r], drops[drops["r"] == r])]
    rows.append(row("Units that nine cells in a ring need (published: Lemma 1)", 200, needed))
    figures = {
        "figure-1": _neighbourhoods(),
        "figure-2": _group_shapes(),
        "figure-3": _network_demand(demands),
        "figure-4": _outage_cdfs("Figure 4: the least outage", drops, _METHODS[:2]),
        "figure-5": _outage_cdfs("Figure 5: outage of the assignments", drops, _METHODS),
        "counter-example": _counter_example(ring, needed),
    }
    title = f"DRA on 25r cells, from {len(chunks) * _CHUNK} drops"
    return Study("dra", pd.DataFrame(rows), {title: readable(rows)}, figures, {"drops": drops})


def _network(r: int, clusters: int) -> DraNetwork:
    return DraNetwork(Lattice.cluster(clusters * r), r)


def _draw(rng: np.random.Generator, cells: int, drops: int) -> Ints:
    return rng.integers(50, 151, (cells, drops))


def _outages_pct(r: int, available: int, chunk: int) -> pd.DataFrame:
    """Equation (7) for each method."""
    network, lines = _network(r, 25), []
    for demand in _draw(np.random.default_rng([r, chunk]), 25 * r, _CHUNK).T:
        solved = [network.solve(demand, available, method) for method in _METHODS[2:]]
        units = [
            solved[0].unserved_bound,
            solved[0].lemma_2_unserved,
            *(s.unserved for s in solved),
        ]
        lines.append([r, *(100 * np.array(units) / demand.sum())])
    return pd.DataFrame(lines, columns=["r", *_METHODS])


def _rows(r: int, available: int, drops: pd.DataFrame) -> list[dict[str, Any]]:
    missed = 100 * (drops["Lemma 2"] > drops["bound"])
    worst = drops["Lemma 2"].max()
    return [
        row(f"r = {r}: units at 95 % outage probability", None, available),
        row(
            f"r = {r}: largest outage by Lemma 2 (%; published: under)",
            _PUBLISHED_MAX_OUTAGE_PCT,
            worst,
        ),
        row(f"r = {r}: drops in which Lemma 2 cuts too much (%)", 0, estimate(missed)),
        *(
            row(f"r = {r}: mean outage, {name} (%)", None, estimate(drops[name]))
            for name in _METHODS
        ),
    ]


def _hexagons(axes: Axes, cells: Ints, fills: Iterable[str]) -> None:
    for centre, fill in zip(Lattice(cells).sites_m(1.0), fills, strict=True):
        axes.add_patch(RegularPolygon(tuple(centre), 6, radius=3**-0.5, fc=fill, ec="grey"))
    axes.set_aspect("equal")
    axes.autoscale_view()
    axes.axis("off")


def _neighbourhoods() -> Figure:
    title = "Figure 1: a cell (black), its neighbourhood (blue) and its co-channel cells (orange)"
    figure, all_axes = panels(title, 1, 3, (9, 3.4))
    lattice = Lattice.cluster(37)
    for axes, r in zip(all_axes, GROUP_SIZES, strict=True):
        fills = dict.fromkeys(range(37), "white") | {0: "black"}
        fills |= dict.fromkeys(lattice.interference_graph(r)[0], COLOURS[4])
        fills |= dict.fromkeys(lattice.co_channel_graph(r)[0], COLOURS[1])
        _hexagons(axes, lattice.cells, fills.values())
        axes.set_title(f"r = {r}")
    return figure


def _group_shapes() -> Figure:
    lattice, shapes = Lattice.cluster(127), {}
    for r in GROUP_SIZES:
        for group in nx.find_cliques(lattice.interference_graph(r), [0]):
            cells = lattice.cells[group]
            distances = sorted(norm(*(a - b)) for a, b in product(cells, cells))
            shapes[r, -len(cells), *distances] = cells - cells[0]
    title = "Figure 2: the shapes of neighbourhood groups"
    figure, all_axes = panels(title, 1, len(shapes), (9, 2.6))
    for axes, ((r, *_), cells) in zip(all_axes, sorted(shapes.items()), strict=True):
        _hexagons(axes, cells, [COLOURS[4]] * len(cells))
        x, y = Lattice(cells).sites_m(1.0).mean(axis=0)
        axes.set(title=f"r = {r}: {len(cells)} cells", xlim=(x - 2, x + 2), ylim=(y - 2, y + 2))
    return figure


def _network_demand(demands: dict[tuple[int, int], Ints]) -> Figure:
    figure, (axes,) = panels("Figure 3: the network demand (12), for cell demands in [50, 150]")
    for (r, clusters), demand in demands.items():
        style = {"color": COLOURS[GROUP_SIZES.index(r)], "ls": DASHES[clusters == 16]}
        plot_cdf(axes, demand, label=f"r = {r}, {clusters * r} cells", **style)
    axes.set_xlabel("Units")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _outage_cdfs(title: str, drops: pd.DataFrame, methods: tuple[str, ...]) -> Figure:
    figure, all_axes = panels(title, 1, 3, (10, 3.5), sharex=True, sharey=True)
    for axes, (r, group) in zip(all_axes, drops.groupby("r"), strict=True):
        for number, name in enumerate(methods):
            plot_cdf(axes, group[name], label=name, ls=DASHES[number % 4])
        axes.set(title=f"r = {r}", xlabel="Demand not served (%)")
        axes.label_outer()
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _counter_example(ring: DraNetwork, needed: int) -> Figure:
    title = f"Against Lemma 1: no group wants more than 200 units, yet the ring needs {needed}"
    figure, (left, right) = panels(title, 1, 2, width_ratios=(1, 2))
    _hexagons(left, NINE_CELLS, [COLOURS[4]] * 9)
    left.set_title("Each cell wants 100 units")
    held = np.zeros((9, needed), bool)
    for cell, runs in enumerate(ring.solve([100] * 9, needed).units):
        left.annotate(str(cell), Lattice(NINE_CELLS).sites_m(1.0)[cell], ha="center", va="center")
        held[cell, [unit for run in runs for unit in run]] = True
    right.imshow(held[:, np.lexsort(~held[::-1])], "Blues", aspect="auto", interpolation="nearest")
    right.set(title="A unit can serve at most four cells", xlabel="Unit", ylabel="Cell")
    right.grid(False)
    return figure
