import csv
from pathlib import Path

import numpy as np
import pytest

from rrmsim.experiments.studies.calibration import (
    BIASES_DB,
    PERCENTILES,
    PUBLISHED,
    offloaded_pct,
    samples_db,
)
from rrmsim.models.channel import dual_stripe, tr38901
from rrmsim.simulator import InputError, ScenarioWarning, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment


def test_path_losses_match_those_on_which_ns3_and_crrm_agree():
    rows = list(csv.reader((Path(__file__).parent / "pathloss_38901.csv").read_text().splitlines()))
    assert len(rows) > 50
    for name, *numbers in rows[1:]:
        los, carrier_ghz, ground_m, site_m, user_m, loss_db = map(float, numbers)
        model = {"InH": "indoor-office"}.get(name, name.lower())
        ours = tr38901.path_loss_db(model, los > 0, ground_m, site_m, user_m, carrier_ghz)
        assert ours == pytest.approx(loss_db, abs=0.01)


def test_rural_path_losses_match_the_test_vectors_of_ns3():
    def loss_db(los, ground_m):
        return tr38901.path_loss_db("rma", los, np.array(ground_m), 35.0, 1.5, 5.0)

    clear_db, blocked_db = (77.378, 87.297, 108.558, 140.39), (77.378, 95.772, 133.522, 160.517)
    assert loss_db(True, [10, 100, 1e3, 1e4]) == pytest.approx(clear_db, abs=0.01)
    assert loss_db(False, [10, 100, 1e3, 5e3]) == pytest.approx(blocked_db, abs=0.01)


def lone_site(model, **keys):
    layout = {"cells": 1, "sectors": 1, "wrap": False, "height_m": 35}
    overrides = {"layout": layout, "channel": {"model": model, "indoor_share": 1}} | keys
    return Deployment(load_scenario("umi", overrides))


def ring_m(radius_m, further_m=0.0):
    turn = np.linspace(0, 2 * np.pi, 3000) + further_m / radius_m
    return radius_m * np.column_stack([np.cos(turn), np.sin(turn)])


def shadowing_db(found, points_m):
    return 10 * np.log10(found.gain(points_m) / found.gain(points_m, shadowed=False))[:, 0]


@pytest.mark.parametrize(
    ("model", "keys", "sigma_db", "apart_m", "correlation"),
    [
        ("uma", {}, 7, 7, 1 / np.e),
        ("umi", {}, 7, 7, 1 / np.e),
        ("rma", {}, 8, 120, 1 / np.e),
        ("uma", {"format_version": 1}, 7, 7, np.exp(-7 / 50)),
    ],
)
def test_shadowing_indoors_has_its_own_distance(model, keys, sigma_db, apart_m, correlation):
    worlds = [lone_site(model, seed=seed, **keys) for seed in range(4)]
    here, there = (
        np.hstack([shadowing_db(found, ring_m(3e4, distance_m)) for found in worlds])
        for distance_m in (0, apart_m)
    )
    assert here.std() == pytest.approx(sigma_db, rel=0.07)
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(correlation, abs=0.06)


def test_the_way_inside_and_the_wall_have_their_own_distances():
    def correlation(name, apart_m):
        here, there = (
            np.vstack([getattr(each.at(ring_m(3e4, distance_m)), name) for each in buildings])
            for distance_m in (0, apart_m)
        )
        return np.corrcoef(here.T, there.T)[0, 1]

    buildings = [lone_site("uma", seed=seed)._channels[0]._buildings for seed in range(6)]
    assert correlation("wall_spread", 10) == pytest.approx(1 / np.e, abs=0.06)
    # The least of two uniform variables keeps a little less than its normal fields' 1/e.
    assert correlation("depth", 25) == pytest.approx(0.31, abs=0.06)


def test_rural_users_outdoors_lose_sight_and_gain_spread_with_distance():
    worlds = [lone_site("rma", seed=seed, **{"channel.indoor_share": 0}) for seed in range(8)]
    gain = np.hstack([found.gain(ring_m(1010), shadowed=False)[:, 0] for found in worlds])
    assert (gain > gain.max() / 2).mean() == pytest.approx(1 / np.e, abs=0.06)
    rural = tr38901.ENVIRONMENTS["rma"]
    sigma_db = tr38901.shadowing_db(rural, np.arange(3) < 2, np.array([6e3, 7e3, 9]), 35, 1.5, 6)
    assert sigma_db.tolist() == [4, 6, 8]  # The breakpoint lies at 6597 m.


def test_the_dual_stripes_macro_antenna_is_that_of_tr_36814():
    def gain_dbi(found, distance_m, off_axis_deg):
        bearing = np.radians(60 + off_axis_deg)
        points_m = np.outer(distance_m, [np.sin(bearing), np.cos(bearing)])
        loss_db = 15.3 + 37.6 * np.log10(np.hypot(distance_m, 30.5))
        return loss_db + 10 * np.log10(found.gain(points_m, shadowed=False)[:, 0])

    now, then = (Deployment(load_scenario("dual-stripe", {"format_version": v})) for v in (2, 1))
    distance_m = np.array([20, 35, 50])
    for off_axis_deg, wanted_dbi in ((0, 14), (35, 11), (180, -6)):
        assert gain_dbi(now, distance_m, off_axis_deg) == pytest.approx(wanted_dbi)
    assert gain_dbi(then, distance_m, 0)[1] < -10


def test_the_share_offloaded_is_the_share_that_a_biased_network_attaches():
    found = Deployment(load_scenario("hetnet", {"tiers.pico.bias_db": BIASES_DB[2]}))
    places = found.places(found.draw_points(np.random.default_rng(0), 1200))
    on_picos = [found.tier[place.cell] == "pico" for place in places]
    assert offloaded_pct({}, range(1))[2] == pytest.approx(100 * np.mean(on_picos))


def test_the_indoor_office_is_calibrated():
    ours = np.percentile(samples_db("indoor-office", range(100)), PERCENTILES, axis=1).T
    assert ours == pytest.approx(np.array(PUBLISHED["indoor-office"]), abs=0.5)


def test_a_column_is_the_sum_of_its_elements():
    below_deg = np.linspace(-80, 80, 33)
    phase = np.pi * np.outer(np.sin(np.radians(below_deg)) - np.sin(np.radians(12)), range(10))
    plain = np.abs(np.exp(1j * phase).sum(axis=1)) ** 2 / 10
    assert 10 ** (tr38901.column_db(below_deg, 10, 12) / 10) == pytest.approx(plain)


def test_the_dual_stripe_counts_walls_and_metres_indoors():
    points_m = np.array([[18.0, 15], [35, 15], [15, 35], [15, 45]])
    sites_m = np.array([[15.0, 15], [15, -200]])
    distance_m = np.linalg.norm(points_m[:, None] - sites_m, axis=2)
    loss_db, _ = dual_stripe.path_loss_db(points_m, sites_m, distance_m)
    indoor_db, outdoor_db = 38.46 + 20 * np.log10(distance_m), 15.3 + 37.6 * np.log10(distance_m)
    either_db = np.maximum(indoor_db, outdoor_db)[:, 0]
    assert loss_db[:2, 0] - indoor_db[:2, 0] == pytest.approx([0.7 * 3, 0.7 * 20 + 10])
    assert (loss_db[:, 0] - either_db)[2:] == pytest.approx([0.7 * 15 + 5 + 20, 0.7 * 20 + 5 + 40])
    assert loss_db[:, 1] - outdoor_db[:, 1] == pytest.approx([20, 20, 0, 20])


def test_macro_and_femto_cells_share_the_band():
    cells = run("dual-stripe", "demand-share", overrides={"duration_s": 3}).traces["cells"]
    served = cells.groupby(cells["cell"] < 3)["throughput_mbps"].sum()
    assert (served > 1).tolist() == [True, True]


def test_a_model_beyond_its_range_warns_once():
    with pytest.warns(ScenarioWarning, match="carrier_ghz is 0.2, outside 0.5 to 100") as told:
        run("umi", overrides={"duration_s": 0.2, "radio.carrier_ghz": 0.2, "layout.cells": 7})
    assert len(told) == 1


def test_a_users_function_replaces_the_model(tmp_path):
    (file := tmp_path / "loss.py").write_text(
        "def path_loss_db(distance_m): return 49 + distance_m\ndef bad(): return -1"
    )
    overrides = {"channel.path_loss": file, "channel.shadowing_db": 0}
    point_m = np.array([[23, 6.5]])
    assert Deployment(load_scenario("enterprise", overrides)).gain(point_m)[0, 0] == pytest.approx(
        1e-6
    )
    with pytest.raises(InputError, match="bad gave -1"):
        Deployment(
            load_scenario("enterprise", overrides | {"channel.path_loss.function": "bad"})
        ).gain(point_m)
