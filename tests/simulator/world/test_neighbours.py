import numpy as np
import pytest
from scipy.stats import ks_2samp

from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment
from rrmsim.simulator.world.neighbours import NeighbourLists
from rrmsim.simulator.world.traffic.user_drops import Places


def city(preset, side, **keys):
    layout = {"cells": None, "columns": side, "rows": side}
    return Deployment(load_scenario(preset, {"layout": layout, "traffic.users_per_cell": 1} | keys))


@pytest.mark.parametrize(
    ("preset", "side", "keys", "mean_db", "worst_db", "wrong_servers"),
    [
        ("enterprise", 45, {"channel.wall_loss_db": 0}, 0.07, 0.3, 0),
        ("hotspot", 45, {}, 0.02, 0.1, 0),
        ("hotspot", 45, {"channel.exponent": 2}, 0.07, 0.3, 0),
        ("lte-macro", 24, {}, 0.02, 0.1, 0),
        ("hetnet", 12, {}, 0.02, 0.1, 0),
        ("uma", 24, {}, 0.03, 0.6, 0),
        ("itu-rma", 18, {}, 0.03, 0.6, 0),
        ("hotspot", 1, {"layout": {"columns": 1000, "rows": 1, "wrap": True}}, 0.02, 0.1, 0),
        ("umi", 24, {}, 0.15, 2, 0.01),
    ],
)
def test_a_citys_links_add_up_to_what_all_its_cells_send(
    preset, side, keys, mean_db, worst_db, wrong_servers
):
    found = city(preset, side, seed=7, **keys)
    lists, points_m = NeighbourLists(found), found.draw_points(np.random.default_rng(7), 500)[:300]
    places, gain = lists.compact(found.places(points_m)), found.gain(points_m)
    cells = np.array([place.cell for place in places])
    assert (cells != found.server(points_m, gain)).mean() <= wrong_servers

    sent_mw = np.append(found.power_mw, np.ones(lists.transmitters - found.cells))
    kept_mw = np.array([own.gain @ sent_mw[own.transmitter] for own in map(lists.links_at, places)])
    beside_mw = (
        found.noise_mw * found.band.shape[1] - (gain * found.power_mw)[range(len(gain)), cells]
    )
    error_db = 10 * np.log10((kept_mw + beside_mw) / (gain @ found.power_mw + beside_mw))
    assert abs(error_db).max() > 1e-6  # or all cells were worked out
    assert abs(error_db.mean()) < 0.03 and abs(error_db).mean() < mean_db
    assert np.quantile(abs(error_db), 0.99) < worst_db


def test_near_cells_have_their_exact_gains():
    found = city("itu-uma", 18)
    points_m = found.draw_points(np.random.default_rng(0), 30)
    for rows, cells, gain, _ in found.heard(points_m, [{0, 971}] * len(points_m)):
        assert {0, 971} <= set(cells) and len(cells) < 400
        assert gain == pytest.approx(found.gain(points_m[rows])[:, cells], rel=1e-9)


def test_each_cells_places_are_as_uniform_over_its_coverage_as_a_plain_draw():
    found = city("enterprise", 28)
    places, cells = Places(found, NeighbourLists(found)), np.arange(found.cells).repeat(2)
    points_m = np.array([places.covered_by(cell).point_m for cell in cells])
    assert found.server(points_m, found.gain(points_m)).tolist() == cells.tolist()
    plain_m = found.draw_points(np.random.default_rng(0), 3000)
    plain_m -= found.sites_m[found.server(plain_m, found.gain(plain_m))]
    for ours, theirs in zip((points_m - found.sites_m[cells]).T, plain_m.T, strict=True):
        assert ks_2samp(ours, theirs).pvalue > 0.01
