import numpy as np
import pytest
from pytest import approx

from rrmsim.models.channel import m2135, tr38901
from rrmsim.models.units import to_db
from rrmsim.simulator import load_scenario
from rrmsim.simulator.world.deployment import Deployment

FAR_M = np.array([500.0, 1e3, 3e3])


@pytest.mark.parametrize(
    ("model", "los", "at_1km_db", "per_decade_db"),
    [
        ("itu-inh", True, 89.5, 16.9),
        ("itu-inh", False, 147.4, 43.3),
        ("itu-umi", False, 140.7, 36.7),
    ],
)
def test_losses_are_the_usual_forms_for_2_ghz(model, los, at_1km_db, per_decade_db):
    ours = m2135.path_loss_db(model, los, FAR_M, 10.0, 1.5, 2.0)
    assert ours == approx(at_1km_db + per_decade_db * np.log10(FAR_M / 1e3), abs=0.1)


@pytest.mark.parametrize("los", [True, False])
@pytest.mark.parametrize(("model", "site_m"), [("uma", 25.0), ("rma", 35.0)])
def test_far_from_a_macro_site_they_are_those_of_tr_38901(model, site_m, los):
    link = los, FAR_M, site_m, 1.5, 2.0
    later_db = tr38901.path_loss_db(model, *link)
    assert m2135.path_loss_db(f"itu-{model}", *link) == approx(later_db, abs=0.1)


@pytest.mark.parametrize("model", m2135.ENVIRONMENTS)
def test_loss_rises_without_a_step_and_sight_grows_rarer(model):
    ground_m = np.geomspace(10, 5e3, 4000)
    steps_db = np.diff(m2135.path_loss_db(model, True, ground_m, 10.0, 1.5, 2.5))
    assert np.abs(steps_db).max() < 0.2 and (steps_db > 0).mean() > 0.999
    likely = m2135.los_probability(model, ground_m, np.array(1.5))
    assert likely[0] == approx(1) and likely[-1] <= 0.5 and np.diff(likely).max() < 0.01


def test_a_car_costs_the_same_towards_every_cell_and_only_outdoors():
    points_m = np.random.default_rng(0).uniform(-600, 600, (3000, 2))

    def cost_db(indoor_share):
        keys = {"channel.indoor_share": indoor_share, "layout.cells": 3}
        worlds = (load_scenario("itu-uma", keys | {"channel.cars": own}) for own in (False, True))
        return to_db(np.divide(*(Deployment(own).gain(points_m) for own in worlds)))

    outdoors = cost_db(0)
    assert np.ptp(outdoors, axis=1).max() < 1e-6 and outdoors.min() > -1e-6
    assert np.percentile(outdoors, [16, 50, 84]) == approx([4, 9, 14], abs=0.6)
    assert (cost_db(0.5) > 1e-6).mean() == approx(0.5 * (outdoors > 1e-6).mean(), abs=0.05)


@pytest.mark.parametrize("rural", [m2135.ENVIRONMENTS["itu-rma"], tr38901.ENVIRONMENTS["rma"]])
def test_rural_shadowing_in_line_of_sight_grows_beyond_the_breakpoint(rural):
    """That is at 880 m for these heights and 800 MHz."""
    los, ground_m = np.array([True, True, False]), np.array([860.0, 900, 900])
    assert list(tr38901.shadowing_db(rural, los, ground_m, 35.0, 1.5, 0.8)) == [4, 6, 8]
