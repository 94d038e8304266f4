import networkx as nx
import numpy as np
import pytest

from rrmsim.models.geometry.ground import Hexagons
from rrmsim.models.geometry.lattices import Lattice, is_rhombic
from rrmsim.models.support.errors import InputError

RHOMBIC = [1, 3, 4, 7, 9, 12, 13, 16, 19, 21, 25, 27, 28]


def area(lattice):
    return Hexagons(lattice.sites_m(np.sqrt(3)), 1.0, lattice.periods_m(np.sqrt(3)))


def test_the_rhombic_numbers():
    assert [n for n in range(30) if is_rhombic(n)] == RHOMBIC


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("reuse", RHOMBIC)
def test_neighbours_and_colours_follow_the_reuse_distance(reuse, wrap):
    lattice = Lattice.cluster(7 * reuse, wrap)
    ground = area(lattice)
    squared = np.round((ground.offsets_m(ground.sites_m) ** 2).sum(axis=2))
    assert len(squared) == 7 * reuse
    near = nx.to_numpy_array(lattice.interference_graph(reuse)) > 0
    assert (near == ((squared > 0) & (squared < 3 * reuse))).all()
    assert (
        (nx.to_numpy_array(lattice.co_channel_graph(reuse)) > 0) == (squared == 3 * reuse)
    ).all()
    colour = lattice.colours(reuse)
    assert set(colour) == set(range(reuse))
    assert not (near & (colour[:, None] == colour)).any()


@pytest.mark.parametrize(
    ("columns", "rows", "reuse"), [(6, 6, 3), (6, 4, 4), (3, 3, 3), (7, 7, 7), (4, 6, 4)]
)
def test_a_block_wraps_when_its_sides_fit_the_cluster(columns, rows, reuse):
    lattice = Lattice.block(columns, rows, wrap=True)
    assert {degree for _, degree in lattice.interference_graph(3).degree} == {6}
    assert len(set(lattice.colours(reuse))) == reuse


def test_a_torus_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="too small for reuse 7"):
        Lattice.cluster(4, wrap=True).interference_graph(7)
    with pytest.raises(InputError, match="do not tile"):
        Lattice.cluster(19, wrap=True).colours(3)
    with pytest.raises(InputError, match="take 19 or 21"):
        Lattice.cluster(20, wrap=True)


def test_points_fill_the_hexagons_evenly_and_fold_back_onto_them():
    ground = area(Lattice.cluster(7, wrap=True))
    points = ground.draw(np.random.default_rng(0), 40_000)
    site, offset = ground.nearest(points)
    assert np.bincount(site) / len(site) == pytest.approx([1 / 7] * 7, abs=0.01)
    assert (offset**2).sum(axis=1).mean() == pytest.approx(5 / 12, rel=0.01)
    assert ground.fold(points + np.array([3, -2]) @ ground.periods_m) == pytest.approx(points)


@pytest.mark.parametrize("shape", [(12, 1), (21, 3), (5, 4)])
def test_a_narrow_torus_finds_the_nearest_image_of_each_site(shape):
    lattice = Lattice.block(*shape, True)
    area = Hexagons(lattice.sites_m(100.0), 58.0, lattice.periods_m(100.0))
    points_m = area.draw(np.random.default_rng(0), 40)
    images_m = np.mgrid[-13:14, -13:14].reshape(2, -1).T @ area.periods_m
    every_m = points_m[:, None, None] - area.sites_m[:, None] + images_m
    assert np.linalg.norm(area.offsets_m(points_m), axis=-1) == pytest.approx(
        np.linalg.norm(every_m, axis=-1).min(axis=-1)
    )
