import csv
from pathlib import Path

import numpy as np
import pytest

from rrmsim.experiments.studies.calibration import PERCENTILES, PUBLISHED, samples_db
from rrmsim.models import dual_stripe, tr38901
from rrmsim.simulator import InputError, ScenarioWarning, load_scenario, run
from rrmsim.simulator.world.deployment import Deployment


def test_path_losses_match_those_on_which_ns3_and_crrm_agree():
    rows = list(csv.reader((Path(__file__).parent / "pathloss_38901.csv").read_text().splitlines()))
    assert len(rows) > 50
    for name, *numbers in rows[1:]:
        sight, carrier_ghz, ground_m, site_m, user_m, loss_db = map(float, numbers)
        model = {"InH": "indoor-office"}.get(name, name.lower())
        ours = tr38901.path_loss_db(model, sight > 0, ground_m, site_m, user_m, carrier_ghz)
        assert ours == pytest.approx(loss_db, abs=0.01)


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
