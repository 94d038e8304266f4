import numpy as np
import pytest

from rrmsim.simulator import run


def cells_of(scenario, **overrides):
    seen = []

    def look(network, period_s=0.01):
        seen[:] = network.cells

    keys = {"duration_s": 0.02, "warmup_s": 0, "traffic.users_per_cell": 0} | overrides
    run(scenario, [look, "round-robin"], overrides=keys)
    return seen


def test_real_sites_on_a_lattice_get_its_neighbours_and_a_good_colouring(tmp_path):
    lattice = cells_of("hotspot")
    sites_m = np.array([cell.site_m for cell in lattice])
    np.savetxt(tmp_path / "s.csv", sites_m, delimiter=",", header="x,y", comments="")
    real = cells_of(
        "hotspot", **{"layout.sites": str(tmp_path / "s.csv"), "channel.shadowing_db": 0}
    )
    adjacent = np.isclose(np.linalg.norm(sites_m[:, None] - sites_m, axis=2), 433)
    for cells, clashes in ((lattice, 0), (real, 0.2)):
        assert [c.neighbours.tolist() for c in cells] == [[*np.flatnonzero(r)] for r in adjacent]
        colour = np.array([cell.colour() for cell in cells])
        assert (colour[:, None] == colour)[adjacent].mean() <= clashes  # a third by chance


def test_the_sectors_of_a_site_share_its_place_but_no_colour():
    cells = cells_of("umi")
    for site in zip(cells[::3], cells[1::3], cells[2::3], strict=True):
        assert len({tuple(cell.site_m) for cell in site}) == 1
        assert np.diff([cell.azimuth_deg for cell in site]) == pytest.approx(120)
        assert site[1].index in site[0].neighbours
    colour = np.array([cell.colour() for cell in cells]).reshape(-1, 3)
    assert (colour == [0, 1, 2]).all()


def test_a_torus_that_no_pattern_fits_still_has_colours():
    cells = cells_of("hotspot", **{"layout.cells": 7, "layout.wrap": True})
    assert {cell.colour() for cell in cells} == {0, 1, 2}
    assert all(len(cell.neighbours) == 6 for cell in cells)
