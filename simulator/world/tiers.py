"""The kinds of cell in a network: the layout's own, and then those of `tiers`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...models.geometry import ground, siting
from ...models.support.arrays import Bools, Floats
from ...models.support.errors import InputError
from ...models.units import from_db
from ..inputs.readers.sites import read_sites
from ..inputs.tables.findings import Findings
from ..inputs.tables.joins import names_among
from ..scenario.keys.traffic import Hotspot
from ..scenario.limits import MAX_CELLS, refuse_over
from ..scenario.schema import Scenario
from .layouts import Cells, alike, from_file, joined
from .placement import Placer
from .streams import Purpose, stream
from .traffic.hotspots import crowd_samples_m


class Tier(NamedTuple):
    key: str  # of its table in the scenario
    scenario: Scenario  # as if these cells were the layout's
    cells: Cells

    @property
    def name(self) -> str:
        return self.scenario.layout.tier

    def band(self) -> Bools:
        """[cell, subchannel] those whose middles lie in the tier's part of the band."""
        (low, high), count = self.scenario.layout.band, self.scenario.radio.subchannels
        middles = (np.arange(count) + 0.5) / count
        if not (own := (low <= middles) & (middles < high)).any():
            raise InputError(f"{self.key}.band holds none of the {count} subchannel(s); widen it")
        return np.tile(own, (len(self.cells.names), 1))

    def powers_mw(self, findings: Findings) -> Floats:
        """[2, cell] the nominal and the largest power. A weak cell has no more headroom."""
        layout, power_dbm = self.scenario.layout, self.cells.power_dbm
        if (limit_dbm := layout.max_power_dbm) is None:
            return from_db(np.array([power_dbm, power_dbm]))
        if over := (power_dbm > limit_dbm).sum():
            findings.warn(
                f"{over} cell(s) are held down to {self.key}.max_power_dbm = {limit_dbm:g}; "
                "raise that key"
            )
        power_mw = from_db(np.minimum(power_dbm, limit_dbm))
        max_mw = np.minimum(power_mw * from_db(limit_dbm - layout.power_dbm), from_db(limit_dbm))
        return np.array([power_mw, np.maximum(max_mw, power_mw)])


class TierBuilder:
    """Sets the tiers' cells on the layout's ground. The scenario's places must be in metres."""

    def __init__(self, scenario: Scenario, main: Cells, placer: Placer, findings: Findings) -> None:
        self._scenario, self._main = scenario, main
        self._placer, self._findings = placer, findings

    def tiers(self) -> list[Tier]:
        """The layout's comes first. Those without a cell are left out."""
        tiers = [Tier("layout", self._scenario, self._main)]
        for name in self._scenario.tiers:
            own = self._scenario.of_tier(name)
            if parts := self._cells(name, own, [tier.cells.area.sites_m for tier in tiers[1:]]):
                tiers.append(Tier(f"tiers.{name}", own, self._as_tier(name, parts)))
        return tiers

    def _cells(self, name: str, own: Scenario, earlier_m: list[Floats]) -> list[Cells]:
        keys, parts = self._scenario.tiers[name], []
        if file := keys.sites:
            sites = read_sites(file, self._findings.about(f"tiers.{name}.sites", file.path))
            self._placer.check_inside(sites.points, f"a site of tiers.{name}")
            parts.append(from_file(own.layout, self._placer.frame, sites))
        sites_m = [np.reshape(keys.points_m, (-1, 2))]
        for hotspot in self._scenario.traffic.hotspots if keys.per_hotspot else ():
            sites_m.append(self._at_hotspot(hotspot, keys.per_hotspot))
        if keys.per_cell:
            taken_m = np.vstack([*earlier_m, *sites_m, *(part.area.sites_m for part in parts)])
            sites_m.append(self._at_random(name, taken_m))
        if len(placed_m := np.vstack(sites_m)):
            cells = alike(own.layout, self._main.area.with_sites(placed_m))
            parts.append(replace(cells, names=[""] * len(cells.names)))
        return parts

    def _as_tier(self, name: str, parts: list[Cells]) -> Cells:
        sites_m = np.vstack([part.area.sites_m for part in parts])
        cells = joined(parts, self._main.area.with_sites(sites_m))
        named = names_among(cells.labels, len(sites_m))
        names = [own or f"{name}-{number}" for number, own in enumerate(named)]
        closed = np.full(len(names), self._scenario.tiers[name].closed)
        return replace(cells, names=names, closed=closed, origin_deg=self._main.origin_deg)

    def _at_hotspot(self, hotspot: Hotspot, count: int) -> Floats:
        """By k-means, for the least mean square of a user's distance to the nearest site."""
        from scipy.cluster.vq import kmeans  # which is slow to load

        area, points_m = self._main.area, crowd_samples_m(hotspot)
        if len(points_m := points_m[area.contains(area.fold(points_m))]) < count:
            raise InputError("per_hotspot needs each hotspot to have users within the area")
        first = (np.arange(count) + 0.5) / count * len(points_m)
        return area.fold(kmeans(points_m, points_m[first.astype(int)])[0])

    def _at_random(self, name: str, taken_m: Floats) -> Floats:
        keys, main = self._scenario.tiers[name], self._main
        wanted = keys.per_cell * len(main.names)
        refuse_over(MAX_CELLS, len(main.names) + wanted * keys.sectors, "cells")
        rng = stream(self._scenario.seed, Purpose.LAYOUT, *name.encode())
        rule = siting.Rule(keys.per_cell, keys.from_layout_m, keys.apart_m)
        sites_m = siting.scatter(rng, main.area, main.azimuth_deg, rule, taken_m)
        if len(sites_m) < wanted:
            self._findings.warn(
                f"only {len(sites_m)} of the {wanted} random sites of tiers.{name} found room; "
                "lower its from_layout_m, apart_m or per_cell"
            )
        return sites_m


def all_cells(tiers: Sequence[Tier]) -> Cells:
    main = tiers[0].cells
    if len(tiers) == 1:
        return main
    parts = [tier.cells for tier in tiers]
    spans = pairwise(accumulate(len(part.names) for part in parts))
    clusters = [
        ground.Clusters(np.arange(*span), keys.user_radius_m, keys.user_share)
        for tier, span in zip(tiers[1:], spans, strict=True)
        if (keys := tier.scenario.tiers[tier.name]).user_share
    ]
    sites_m = np.vstack([part.area.sites_m for part in parts])
    return joined(parts, ground.WithClusters(main.area, sites_m, clusters))
