import numpy as np
import pytest

from rrmsim.models.geometry import ground
from rrmsim.models.geometry.lattices import Lattice
from rrmsim.models.geometry.tiles import NEAR_CELLS, Tiles

RNG = np.random.default_rng(5)
LATTICE = Lattice.block(50, 40, wrap=True)
TUBE = Lattice.block(900, 3, wrap=True)
AREAS = {
    "floor": ground.office_floor(70, 50, 24, 13, [0, 0]),
    "torus": ground.Hexagons(LATTICE.sites_m(100), 100 / 3**0.5, LATTICE.periods_m(100)),
    "tube": ground.Hexagons(TUBE.sites_m(100), 100 / 3**0.5, TUBE.periods_m(100)),
    "line": ground.office_floor(3000, 1, 50, 50, [0, 0]),
    "town in the country": ground.Discs(
        np.vstack([RNG.normal(0, 50, (900, 2)), RNG.uniform(-5e4, 5e4, (2500, 2))]), 2000
    ),
    "one spot": ground.Discs(np.vstack([np.zeros((500, 2)), RNG.normal(0, 99, (900, 2))]), 10),
}


@pytest.mark.parametrize("area", AREAS.values(), ids=AREAS)
def test_a_tile_has_each_points_nearest_cells_and_stands_for_all_the_others(area):
    rng, cells = np.random.default_rng(0), len(area.sites_m)
    points_m = np.vstack([area.draw(rng, 300), area.sites_m[::50] + rng.normal(0, 5, 2)])
    distance_m, seen = np.hypot(*area.offsets_m(points_m).T).T, []
    for rows, tile in Tiles(area, np.zeros(cells, int)).of(points_m):
        seen += rows.tolist()
        assert len({*tile.near, *tile.far}) == len(tile.near) + len(tile.far) < 2.5 * NEAR_CELLS
        assert len(tile.near) + tile.weight.sum() == pytest.approx(cells, rel=0.25)
        nearest_left_out_m = np.delete(distance_m[rows], tile.near, axis=1).min(axis=1)
        assert (nearest_left_out_m >= 0.6 * distance_m[rows][:, tile.near].max(axis=1) - 2).all()
    assert sorted(seen) == list(range(len(points_m)))


def test_many_small_cells_do_not_hide_a_few_large_ones():
    kind = (np.arange(3500) % 100 == 0).astype(int)
    ((_, tile),) = Tiles(AREAS["floor"], kind).of(np.zeros((1, 2)))
    assert set(np.flatnonzero(kind)) <= set(tile.near)


@pytest.mark.parametrize("name", ["floor", "torus", "tube"])
def test_the_index_finds_the_nearest_site_of_any_point(name):
    area, points_m = AREAS[name], np.random.default_rng(1).uniform(-3e4, 3e4, (200, 2))
    offsets_m = area.offsets_m(points_m)
    site, offset_m = area.nearest(points_m)
    assert site.tolist() == (offsets_m**2).sum(axis=2).argmin(axis=1).tolist()
    assert offset_m == pytest.approx(offsets_m[np.arange(200), site], abs=1e-6)
