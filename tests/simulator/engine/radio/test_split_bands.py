import numpy as np
import pytest

from rrmsim.experiments.learning.users import joined, wideband_sinr
from rrmsim.schedulers import CoRaa, Guard, Plan
from rrmsim.simulator import Simulation, run
from rrmsim.simulator.world.deployment import Deployment

SMALL = {"layout.cells": 1, "layout.wrap": False, "tiers.pico.per_cell": 2}
LARGE = {"tiers.pico.per_cell": 5}  # 126 cells, so users have far fields
APART = {"layout.band": [0, 0.5], "tiers.pico.band": [0.5, 1]}
WITHIN = {"tiers.pico.band": [0.5, 1]}


def started(keys, scheduler="demand-share", plan=None):
    keys = {"duration_s": 1, "traffic.users_per_cell": 3, "channel.fading": False} | keys
    simulation = Simulation("hetnet", scheduler, overrides=keys)
    if plan:
        simulation.apply(plan)
    simulation.advance(0.02)
    return simulation


def rsrp_mw(simulation, cell):
    """[user, subchannel] from the cell itself and from all others, each on its own band."""
    network = simulation.network
    band = Deployment(simulation.scenario).band
    sent_mw = band * (network.nominal_power_mw * ~network.asleep / band.sum(axis=1))[:, None]
    own_mw = np.outer(cell.mean_gain[:, cell.index], sent_mw[cell.index])
    return own_mw, cell.mean_gain @ sent_mw - own_mw


@pytest.mark.parametrize(
    ("keys", "plan", "error"),
    [
        (SMALL | APART, None, 1e-6),
        (SMALL | WITHIN, Plan(asleep=np.arange(9) == 1), 1e-6),
        (LARGE | APART, None, 0.05),
    ],
)
def test_the_wideband_sinr_counts_reference_signals_in_the_cells_band(keys, plan, error):
    simulation = started(keys, plan=plan)
    network, expected = simulation.network, []
    for cell in (cell for cell in network.cells if len(cell.users)):
        own_mw, other_mw = (mw[:, cell.mask].mean(axis=1) for mw in rsrp_mw(simulation, cell))
        expected += list(own_mw / (other_mw + cell.noise_mw))
    home, mean_gain, sinr = joined(network, "mean_gain", "wideband_sinr")
    assert home.max() >= 3 and sinr == pytest.approx(expected, rel=error)
    assert wideband_sinr(network, home, mean_gain) == pytest.approx(sinr)


def test_reports_by_reference_signals_count_each_cell_on_its_own_band():
    keys = SMALL | APART | {"mode": "slots", "cqi.interference": "pilots"}
    simulation = started(keys, "proportional-fair")
    cells = [cell for cell in simulation.network.cells if len(cell.users)]
    assert cells[0].index < 3 <= cells[-1].index
    for cell in cells:
        expected_mw = rsrp_mw(simulation, cell)[1]
        assert cell.interference_mw == pytest.approx(expected_mw, rel=1e-6, abs=0)


@pytest.mark.parametrize(("low", "widths"), [(0.5, {3}), (0.9, {1})])
def test_fixed_reuse_splits_each_cells_own_band(low, widths):
    keys = SMALL | {"layout.band": [0, 0.5], "tiers.pico.band": [low, 1]}
    network = started(keys, "demand-share+fixed-reuse").network
    mask = np.array([cell.mask for cell in network.cells])
    assert mask[:3].sum(axis=0).tolist() == [1] * 8 + [0] * 9
    assert set(mask[3:].sum(axis=1)) == widths
    assert (np.unique(mask[3:], axis=0).sum(axis=0) == network.band[3]).all()


@pytest.mark.parametrize("base", [CoRaa, Guard])
@pytest.mark.parametrize("bands", [APART, WITHIN])
def test_a_message_names_only_subchannels_that_both_cells_have(base, bands):
    shared = []

    class Listening(base):
        def receive(self, cell, sender, message):
            shared.append(cell.bands[[cell.index, sender]][:, message.subchannels].all())
            return super().receive(cell, sender, message)

    keys = {"duration_s": 1, "traffic": {"users_per_cell": 8, "demand_kbps": 200}}
    run("hetnet", Listening, overrides=SMALL | bands | keys | {"layout.cells": 3})
    assert len(shared) > 10 and all(shared)


@pytest.mark.parametrize("band", [[0, 0.5], [0.95, 1]])
def test_a_band_without_the_short_group_keeps_its_budget(band):
    """The last of the 17 subchannels has 2 resource blocks, and the others have 3."""
    keys = {"mode": "slots", "duration_s": 0.1, "radio.standard": "lte", "layout.band": band}
    keys |= {"layout.columns": 1, "layout.rows": 1, "traffic.users_per_cell": 4}
    power_dbm = run("enterprise", "max-rate", overrides=keys).summary["mean_cell_power_dbm"]
    assert power_dbm == pytest.approx(20 + 10 * np.log10(2 * 17 / 50) * (band[0] > 0))
