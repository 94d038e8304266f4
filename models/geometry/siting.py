"""Small cells at random within larger ones, as in 3GPP TR 36.814, Annex A.2.1.1.2."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from .ground import Area, kd_tree

_PATIENCE = 30  # rounds without a new site, after which there is taken to be no room


class Rule(NamedTuple):
    per_cell: int
    from_host_m: float  # the least distance to any of the area's own sites
    apart_m: float  # and to another small site


def scatter(
    rng: np.random.Generator, area: Area, azimuth_deg: Floats, rule: Rule, taken_m: Floats
) -> Floats:
    """[site, 2] in the order of their host cells. There are fewer if the rest find no room.

    In each round, every cell that still lacks a site tries one uniform point of its ground.
    """
    lacking, hosts = np.full(len(azimuth_deg), rule.per_cell), np.empty(0, np.int64)
    sites_m, idle_rounds = np.empty((0, 2)), 0
    while lacking.any() and idle_rounds < _PATIENCE:
        points_m = area.draw(rng, 8 * len(lacking) + 64)
        others = kd_tree(area.images_m(np.vstack([taken_m, sites_m])))
        clear = area.to_nearest_site_m(points_m) >= rule.from_host_m
        points_m = points_m[clear & (others.query(points_m)[0] >= rule.apart_m)]
        host, first = np.unique(host_cells(area, azimuth_deg, points_m), return_index=True)
        host, points_m = host[lacking[host] > 0], points_m[first[lacking[host] > 0]]
        clashes = kd_tree(area.images_m(points_m)).query_pairs(rule.apart_m, output_type="ndarray")
        kept = ~np.isin(np.arange(len(host)), (clashes % max(len(host), 1)).max(axis=1))
        lacking[host[kept]] -= 1
        hosts, sites_m = np.append(hosts, host[kept]), np.vstack([sites_m, points_m[kept]])
        idle_rounds = 0 if kept.any() else idle_rounds + 1
    return sites_m[hosts.argsort(kind="stable")]


def host_cells(area: Area, azimuth_deg: Floats, points_m: Floats) -> Ints:
    """[point] of the nearest site's cells, the one that faces the point most nearly."""
    sectors = np.unique(area.sites_m, axis=0, return_counts=True)[1].max()
    distance_m, cell = kd_tree(area.sites_m).query(points_m, k=np.arange(sectors) + 1)
    east_m, north_m = np.moveaxis(points_m[:, None] - area.sites_m[cell], -1, 0)
    facing = np.cos(np.arctan2(east_m, north_m) - np.radians(azimuth_deg[cell]))
    best = np.where(distance_m == distance_m[:, :1], np.nan_to_num(facing), -2).argmax(axis=1)
    return np.asarray(cell[np.arange(len(cell)), best])
