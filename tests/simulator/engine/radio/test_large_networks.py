import tracemalloc

import numpy as np
import pytest

from rrmsim.schedulers import CellScheduler
from rrmsim.simulator import Probe, Simulation, load_scenario, run
from rrmsim.simulator.scenario.limits import state_gb

FLOOR = {"layout": {"columns": 12, "rows": 12}}
MACRO = FLOOR | {"traffic.users_per_cell": 4, "traffic.hotspots": []}


def errors_db(preset, overrides, scheduler=None):
    """Of interference plus noise on granted subchannels, against the sum over all cells."""

    def error(now):
        others = np.arange(len(now.sent_mw)) != now.cell[:, None]
        exact_mw = (now.gain * others[..., None] * now.sent_mw).sum(axis=1)
        ratio = (now.interference_mw + now.noise_mw) / (exact_mw + now.noise_mw)
        return {"db": np.abs(10 * np.log10(ratio[now.grants["share"] > 0]))}

    overrides = {"duration_s": 2, "warmup_s": 0} | overrides
    result = run(preset, scheduler, probes=[Probe("error", error, 0.377)], overrides=overrides)
    return result.traces["error"].query("time_s > 0.5")["db"]


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("enterprise", {"layout": {"columns": 8, "rows": 8}}),
        ("enterprise", FLOOR),
        ("hotspot", MACRO),
        ("hotspot", MACRO | {"mobility": {"model": "waypoint", "speed_mps": 30}}),
        ("hetnet", {"layout.cells": 19, "duration_s": 1.2}),
        ("lte-macro", {"layout.cells": 61, "traffic.users_per_cell": 2, "duration_s": 0.8}),
    ],
)
def test_interference_is_within_the_stated_error_of_the_exact_sum(preset, overrides):
    found_db = errors_db(preset, overrides)
    assert found_db.max() > 1e-9  # or this network would be too small to tell
    assert found_db.mean() < 0.02 and found_db.quantile(0.99) < 0.3


def test_the_sum_can_be_made_exact():
    assert errors_db("enterprise", FLOOR | {"channel.strong_within_db": 1000}).max() < 1e-6


def test_a_scheduler_sees_every_cells_gain_though_few_are_kept():
    seen = {}

    class Looks(CellScheduler):
        def schedule(self, cell):
            seen.update(
                zip(cell.users, zip(cell.mean_gain, cell.wideband_sinr, strict=True), strict=True)
            )
            return cell.allocate(share=0)

    simulation = Simulation("hotspot", Looks, overrides=MACRO)
    simulation.advance(0.01)
    now = simulation.snapshot()
    gain, sinr = map(np.array, zip(*map(seen.get, now.user), strict=True))
    assert gain == pytest.approx(now.gain[..., 0], rel=1e-5)
    heard_mw = 1e4 * now.gain[..., 0] / 30
    own_mw = heard_mw[np.arange(len(gain)), now.cell]
    assert sinr == pytest.approx(own_mw / (heard_mw.sum(axis=1) - own_mw + now.noise_mw), rel=1e-3)


@pytest.mark.parametrize(
    ("preset", "overrides", "users"),
    [
        ("enterprise", FLOOR, 144 * 8),
        ("enterprise", FLOOR | {"channel.fading": True}, 144 * 8),
        (
            "hotspot",
            MACRO
            | {"traffic.groups": [{"users": 400, "path_m": [[0, 0], [9, 0]], "speed_mps": 1}]},
            144 * 4 + 400,
        ),
    ],
)
def test_the_estimate_of_the_state_is_within_a_factor_of_two(preset, overrides, users):
    Simulation(preset, overrides=overrides)  # Loads what any run needs.
    tracemalloc.start()
    try:
        simulation = Simulation(preset, overrides=overrides)
        simulation.advance(0.01)
        held_gb = tracemalloc.get_traced_memory()[0] / 1e9
    finally:
        tracemalloc.stop()
    assert 0.5 < state_gb(load_scenario(preset, overrides), 144, users) / held_gb < 2
