"""From a scenario's layout to its cells and the ground around them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...models import dual_stripe, geometry
from ...models.arrays import Floats, Ints
from ...models.errors import InputError
from ...models.hexagons import Lattice
from ..inputs.gain_map import GainMap
from ..inputs.sites import read_sites
from ..inputs.table import normal
from ..scenario.layout import Layout
from ..scenario.limits import MAX_CELLS, refuse_over
from ..scenario.schema import Scenario
from .streams import Purpose, stream

BLOCK_CORNER_M = np.array([60.0, 30.0])  # of the dual-stripe block, from the first macro site


@dataclass(frozen=True)
class Cells:
    """Arrays are by cell. The sectors of one site are cells at one position."""

    area: geometry.Area
    names: list[str]
    height_m: Floats
    power_dbm: Floats
    azimuth_deg: Floats  # clockwise from north; NaN for an omnidirectional antenna
    lattice: Lattice | None = None
    origin_deg: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def site(self) -> Ints:
        """Each cell's site, counted in order of appearance."""
        sites: dict[tuple[float, ...], int] = {}
        return np.array(
            [sites.setdefault(tuple(p), len(sites)) for p in self.area.sites_m.tolist()]
        )


def lay_out(scenario: Scenario, gain_map: GainMap | None) -> Cells:
    layout = scenario.layout
    if gain_map:
        return _on_a_map(layout, gain_map)
    if layout.sites:
        return _from_file(layout)
    refuse_over(MAX_CELLS, (layout.cells or layout.columns * layout.rows) * layout.sectors, "cells")
    if layout.kind == "office":
        tile_m = layout.cell_width_m, layout.cell_depth_m
        return _alike(
            layout, geometry.office_floor(layout.columns, layout.rows, *tile_m, layout.margin_m)
        )
    macro = _hexagons(layout)
    return macro if layout.kind == "hex" else _with_apartments(scenario, macro)


def _alike(layout: Layout, area: geometry.Area) -> Cells:
    sites, sectors = len(area.sites_m), layout.sectors
    turns_deg = layout.azimuth_deg + 360 * np.arange(sectors) / sectors if sectors > 1 else [np.nan]
    area.sites_m = np.repeat(area.sites_m, sectors, axis=0)
    each = np.ones(sites * sectors)
    names = list(map(str, range(len(each))))
    return Cells(
        area, names, layout.height_m * each, layout.power_dbm * each, np.tile(turns_deg, sites)
    )


def _hexagons(layout: Layout) -> Cells:
    if layout.cells:
        lattice = Lattice.cluster(layout.cells, layout.wrap)
    else:
        lattice = Lattice.block(layout.columns, layout.rows, layout.wrap)
    distance_m = layout.site_distance_m
    shape = geometry.Discs if layout.disc_radius_m else geometry.Hexagons
    radius_m = layout.disc_radius_m or distance_m / math.sqrt(3)
    cells = _alike(
        layout, shape(lattice.sites_m(distance_m), radius_m, lattice.periods_m(distance_m))
    )
    return replace(cells, lattice=lattice if layout.sectors == 1 else None)


def _with_apartments(scenario: Scenario, macro: Cells) -> Cells:
    layout, count = scenario.layout, scenario.layout.femtocells
    femto_m = BLOCK_CORNER_M + dual_stripe.femto_sites_m(
        stream(scenario.seed, Purpose.LAYOUT), count
    )
    sites_m = np.vstack([macro.area.sites_m, femto_m])
    block = geometry.Rectangle(
        sites_m, np.array([BLOCK_CORNER_M, BLOCK_CORNER_M + dual_stripe.BLOCK_M])
    )
    return Cells(
        geometry.WithCrowd(macro.area, block, layout.block_share),
        list(map(str, range(len(sites_m)))),
        np.append(macro.height_m, [layout.user_height_m] * count),
        np.append(macro.power_dbm, [layout.femto_power_dbm] * count),
        np.append(macro.azimuth_deg, [np.nan] * count),
    )


def _from_file(layout: Layout) -> Cells:
    assert layout.sites
    sites = read_sites(layout.sites)
    alone_m = layout.cell_width_m if layout.kind == "office" else layout.site_distance_m
    radius_m = layout.disc_radius_m or geometry.spacing_m(sites.points_m, 75) or alone_m / 2
    return Cells(
        geometry.Discs(sites.points_m, radius_m),
        sites.names,
        np.nan_to_num(sites.height_m, nan=layout.height_m),
        np.nan_to_num(sites.power_dbm, nan=layout.power_dbm),
        sites.azimuth_deg,
        origin_deg=sites.origin_deg,
        notes=sites.notes,
    )


def _on_a_map(layout: Layout, gain_map: GainMap) -> Cells:
    """Without a file of sites, each cell is drawn where it is strongest."""
    if not layout.sites:
        area = geometry.Patches(
            gain_map.points_m[gain_map.gain_db.argmax(axis=0)], gain_map.points_m
        )
        return replace(_alike(layout.model_copy(update={"sectors": 1}), area), names=gain_map.names)
    cells = _from_file(layout)
    if len(cells.names) != len(gain_map.names):
        raise InputError(
            f"{layout.sites.path} has {len(cells.names)} cells, but the gain map has "
            f"{len(gain_map.names)}; choose its cells with channel.gain_map.columns"
        )
    return replace(cells, area=geometry.Patches(cells.area.sites_m, gain_map.points_m))


def columns_in_cell_order(cells: Cells, gain_map: GainMap) -> tuple[list[int], list[str]]:
    """By name if each cell's is in just one column's, as `west` in `west_loss_db`. Also a note."""
    columns = [f"_{normal(title)}_" for title in gain_map.names]
    found = [
        [n for n, title in enumerate(columns) if title == name]
        or [n for n, title in enumerate(columns) if name in title]
        for name in (f"_{normal(name)}_" for name in cells.names)
    ]
    if sorted(found) == [[n] for n in range(len(columns))]:
        return [own[0] for own in found], []
    return list(range(len(columns))), [
        "the gain map's columns go to the sites in order, not by name"
    ]
