"""From a scenario's layout to its cells and the ground around them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...models.access import NO_CSG
from ...models.channel import dual_stripe
from ...models.geometry import ground
from ...models.geometry.lattices import Lattice
from ...models.support.arrays import Bools, Floats, Ints
from ..inputs.readers.gain_map import GainMap
from ..inputs.readers.sites import Sites
from ..inputs.tables.frame import Frame
from ..inputs.tables.joins import Roster, names_among
from ..scenario.keys.layout import Antenna, Layout
from ..scenario.limits import MAX_CELLS, refuse_over
from ..scenario.schema import Scenario
from .streams import Purpose, stream

BLOCK_CORNER_M = np.array([60.0, 30.0])  # of the dual-stripe block, from the first macro site


@dataclass(frozen=True)
class Cells:
    """Arrays are by cell. The sectors of one site are cells at one position."""

    area: ground.Area
    names: list[str]
    tier: list[str]
    height_m: Floats
    power_dbm: Floats
    azimuth_deg: Floats  # clockwise from north; NaN for an omnidirectional antenna
    closed: Bools  # to all but the subscribers of its site
    lattice: Lattice | None = None
    origin_deg: tuple[float, float] | None = None
    labels: Mapping[str, list[str]] = field(default_factory=dict)  # from a file, by their kind
    given: Mapping[str, Floats] = field(default_factory=dict)  # a file's values; NaN for none

    @property
    def roster(self) -> Roster:
        return Roster(self.names, self.site.tolist(), self.labels)

    @property
    def complete(self) -> set[str]:
        """The keys that a file gives for every cell which needs them."""
        omnidirectional = np.isnan(self.azimuth_deg)
        return {
            key
            for key, values in self.given.items()
            if (np.isfinite(values) | (omnidirectional & (key in Antenna.model_fields))).all()
        }

    def own(self, key: str, default: float) -> Floats:
        """[cell] the file's value, or else the default."""
        return np.nan_to_num(self.given.get(key, np.full(len(self.names), np.nan)), nan=default)

    @property
    def site(self) -> Ints:
        """Each cell's site, counted in order of appearance."""
        sites: dict[tuple[float, ...], int] = {}
        return np.array(
            [sites.setdefault(tuple(p), len(sites)) for p in self.area.sites_m.tolist()]
        )

    @property
    def csg(self) -> Ints:
        """Each cell's closed subscriber group, which has the number of its site's first cell."""
        first: dict[tuple[str, int], int] = {}
        sites = enumerate(zip(self.tier, self.site.tolist(), strict=True))
        return np.where(self.closed, [first.setdefault(site, cell) for cell, site in sites], NO_CSG)


def lay_out(
    scenario: Scenario, frame: Frame, sites: Sites | None, gain_map: GainMap | None
) -> Cells:
    layout = scenario.layout
    cells = from_file(layout, frame, sites) if sites else None
    if gain_map:
        return _on_a_map(layout, frame, cells, gain_map)
    if cells:
        return cells
    refuse_over(MAX_CELLS, (layout.cells or layout.columns * layout.rows) * layout.sectors, "cells")
    if layout.kind == "office":
        tile_m = layout.cell_width_m, layout.cell_depth_m
        return alike(
            layout, ground.office_floor(layout.columns, layout.rows, *tile_m, layout.margin_m)
        )
    macro = _hexagons(layout)
    return macro if layout.kind == "hex" else _with_apartments(scenario, macro)


def joined(parts: Sequence[Cells], area: ground.Area) -> Cells:
    """One after another, on an area that has all their sites."""
    kinds = dict.fromkeys(kind for part in parts for kind in part.labels)
    keys = dict.fromkeys(key for part in parts for key in part.given)
    return Cells(
        area,
        [name for part in parts for name in part.names],
        [tier for part in parts for tier in part.tier],
        np.hstack([part.height_m for part in parts]),
        np.hstack([part.power_dbm for part in parts]),
        np.hstack([part.azimuth_deg for part in parts]),
        np.hstack([part.closed for part in parts]),
        origin_deg=parts[0].origin_deg,
        labels={
            kind: [text for part in parts for text in part.labels.get(kind, part.names)]
            for kind in kinds
        },
        given={key: np.hstack([part.own(key, np.nan) for part in parts]) for key in keys},
    )


def alike(layout: Layout, area: ground.Area) -> Cells:
    sites, sectors = len(area.sites_m), layout.sectors
    turns_deg = layout.azimuth_deg + 360 * np.arange(sectors) / sectors if sectors > 1 else [np.nan]
    each = np.ones(sites * sectors)
    names = list(map(str, range(len(each))))
    return Cells(
        area.with_sites(np.repeat(area.sites_m, sectors, axis=0)),
        names,
        [layout.tier] * len(each),
        layout.height_m * each,
        layout.power_dbm * each,
        np.tile(turns_deg, sites),
        np.zeros(len(each), bool),
    )


def _hexagons(layout: Layout) -> Cells:
    if layout.cells:
        lattice = Lattice.cluster(layout.cells, layout.wrap)
    else:
        lattice = Lattice.block(layout.columns, layout.rows, layout.wrap)
    distance_m = layout.site_distance_m
    shape = ground.Discs if layout.disc_radius_m else ground.Hexagons
    radius_m = layout.disc_radius_m or distance_m / math.sqrt(3)
    cells = alike(
        layout, shape(lattice.sites_m(distance_m), radius_m, lattice.periods_m(distance_m))
    )
    return replace(cells, lattice=lattice if layout.sectors == 1 else None)


def _with_apartments(scenario: Scenario, macro: Cells) -> Cells:
    layout, count = scenario.layout, scenario.layout.femtocells
    femto_m = BLOCK_CORNER_M + dual_stripe.femto_sites_m(
        stream(scenario.seed, Purpose.LAYOUT), count
    )
    sites_m = np.vstack([macro.area.sites_m, femto_m])
    block = ground.Rectangle(
        sites_m, np.array([BLOCK_CORNER_M, BLOCK_CORNER_M + dual_stripe.BLOCK_M])
    )
    home_at = partial(_femto_at, femto_m, len(macro.names))
    return Cells(
        ground.WithCrowd(macro.area, block, layout.block_share, home_at),
        list(map(str, range(len(sites_m)))),
        macro.tier + ["femto"] * count,
        np.append(macro.height_m, [layout.user_height_m] * count),
        np.append(macro.power_dbm, [layout.femto_power_dbm] * count),
        np.append(macro.azimuth_deg, [np.nan] * count),
        np.append(macro.closed, np.full(count, layout.femto_closed)),
    )


def _femto_at(femto_m: Floats, first: int, points_m: Floats) -> Ints:
    """[point] the cell in the same apartment, if there is one. Femtocells count from `first`."""
    home = np.full(len(points_m), ground.NO_HOME)
    shared = dual_stripe.in_one_apartment(points_m - BLOCK_CORNER_M, femto_m - BLOCK_CORNER_M)
    point, femto = np.nonzero(shared)
    home[point] = first + femto
    return home


def from_file(layout: Layout, frame: Frame, sites: Sites) -> Cells:
    points_m, given = frame.metres(sites.points), sites.values
    alone_m = layout.cell_width_m if layout.kind == "office" else layout.site_distance_m
    radius_m = layout.disc_radius_m or ground.spacing_m(points_m, 75) or alone_m / 2
    names = names_among(sites.labels, len(points_m))
    north_deg = frame.plane.north_deg(points_m) if frame.plane else 0.0
    return Cells(
        ground.Discs(points_m, radius_m),
        [name or str(cell) for cell, name in enumerate(names)],
        [layout.tier] * len(names),
        np.nan_to_num(given["height_m"], nan=layout.height_m),
        np.nan_to_num(given["power_dbm"], nan=layout.power_dbm),
        (given["azimuth_deg"] + north_deg) % 360,
        np.zeros(len(names), bool),
        origin_deg=frame.origin_deg,
        labels=sites.labels,
        given=given,
    )


def _on_a_map(layout: Layout, frame: Frame, cells: Cells | None, gain_map: GainMap) -> Cells:
    """Without a file of sites, each cell is drawn where it is strongest."""
    points_m = frame.metres(gain_map.points)
    if cells:
        return replace(cells, area=ground.Patches(cells.area.sites_m, points_m))
    area = ground.Patches(points_m[gain_map.gain_db.argmax(axis=0)], points_m)
    cells = alike(layout.model_copy(update={"sectors": 1}), area)
    names = gain_map.names
    return replace(cells, names=names, origin_deg=frame.origin_deg, labels={"name": names})
