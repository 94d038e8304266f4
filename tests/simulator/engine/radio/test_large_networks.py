import copy
import tracemalloc

import numpy as np
import pytest

from rrmsim.schedulers import AdmissionPolicy, CellScheduler, Plan
from rrmsim.simulator import Probe, Simulation, load_scenario, run
from rrmsim.simulator.scenario import limits
from rrmsim.simulator.scenario.limits import state_gb
from rrmsim.simulator.world.deployment import Deployment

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
def test_interference_is_within_the_stated_error_of_the_exact_sum(preset, overrides, monkeypatch):
    monkeypatch.setattr(limits, "_WEAK_SHARE", 0.0)  # The next test adds that error.
    found_db = errors_db(preset, overrides)
    assert found_db.max() > 1e-9  # or this network would be too small to tell
    assert found_db.mean() < 0.02 and found_db.quantile(0.99) < 0.3


@pytest.mark.parametrize("sites", [7, 61])
def test_with_weak_interferers_at_their_mean_a_far_field_adds_nothing_to_their_error(sites):
    keys = {"layout.cells": sites, "traffic.users_per_cell": 2, "duration_s": 0.8, "seed": 11}
    found_db = errors_db("lte-full-buffer", keys)
    assert 0.02 < found_db.mean() < 0.3 and found_db.quantile(0.99) < 1.5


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


CITY = {"layout": {"columns": 28, "rows": 28}, "traffic.users_per_cell": 1, "probes.traces": []}
DRIVING = {"mobility": {"model": "waypoint", "speed_mps": 30}, "traffic.hotspots": []}


def test_in_a_city_movers_keep_true_links_and_hand_over_as_among_all_cells():
    keys = CITY | DRIVING | {"duration_s": 0.7, "traffic.users_per_cell": 0.5}
    found_db = errors_db("hotspot", keys)
    assert found_db.mean() < 0.03 and found_db.quantile(0.99) < 0.3
    keys["traffic.users_per_cell"] = 0
    keys["traffic.groups"] = [{"users": 3, "path_m": [[0, 0], [9000, 7000]], "speed_mps": 3000}]
    keys |= {"duration_s": 4, "mobility": {"step_ms": 5}, "handover.time_to_trigger_ms": 10}
    tiled, exact = (
        run("hotspot", overrides=keys | {"channel.strong_within_db": db}).summary
        for db in (30, 1000)
    )
    assert tiled["handovers"] == exact["handovers"] > 30


@pytest.mark.parametrize("scheduler", ["coraa", "guard", "auraa+fixed-cap"])
def test_nothing_is_kept_or_worked_out_for_every_cell_of_a_city(scheduler, monkeypatch):
    monkeypatch.delattr(Deployment, "gain")
    keys = CITY | DRIVING | {"duration_s": 0.12, "cqi.settling_rounds": 1, "mobility.step_ms": 100}
    result = run("enterprise", scheduler, overrides=keys)
    assert result.summary["throughput_mbps"] > 100
    own = result.strategies["cell"][400]
    kept = [*vars(own).values(), *(v for part in vars(own).values() for v in _members(part))]
    assert max(max(v.shape) for v in kept if isinstance(v, np.ndarray) and v.ndim == 2) < 300


def _members(part):
    return getattr(part, "__dict__", {}).values()


@pytest.mark.parametrize("overrides", [{}, FLOOR])
def test_nearby_gains_are_the_mean_gains_of_the_strongest_cells(overrides):
    simulation = Simulation("enterprise", overrides=overrides | DRIVING)
    for _ in range(2):
        simulation.advance(0.05)
        cell = simulation.network.cells[4]
        kept = cell.nearby_gain > 0
        assert cell.nearby_gain[kept] == pytest.approx(cell.mean_gain[:, cell.nearby][kept])
        assert cell.nearby_gain.sum(axis=1) == pytest.approx(cell.mean_gain.sum(axis=1))


@pytest.mark.parametrize("scheduler", ["coraa", "guard"])
def test_schedulers_that_know_only_nearby_cells_do_as_well_as_with_all(scheduler):
    keys = FLOOR | {"duration_s": 3, "traffic.users_per_cell": 6, "traffic.holding_s": 1e9}
    few, every = (
        run("enterprise", scheduler, overrides=keys | {"channel.strong_within_db": db}).summary
        for db in (30, 1000)
    )
    assert few["throughput_mbps"] == pytest.approx(every["throughput_mbps"], rel=0.01)
    assert few["signalling_kbps_per_cell"] == pytest.approx(
        every["signalling_kbps_per_cell"], rel=0.15
    )


def test_an_admission_policy_finds_every_cells_gain_when_it_asks():
    requests = []

    class Keeps(AdmissionPolicy):
        def admit(self, cell, request):
            requests.append((cell.index, request))
            return True

    run("enterprise", Keeps, overrides=FLOOR | {"duration_s": 0.01, "traffic.users_per_cell": 1})
    for cell, request in requests[:9]:
        assert request.mean_gain.shape == (144,) and request.mean_gain.argmax() == cell
        assert (copy.deepcopy(request).mean_gain == request.mean_gain).all()


def test_a_long_set_up_shows_its_stages_and_a_short_one_does_not(capfd):
    run("enterprise", overrides={"duration_s": 0.01}, progress=True)
    assert capfd.readouterr().err.split() == ["Simulating…"]
    keys = CITY | {"duration_s": 0.01, "traffic.users_per_cell": 3, "cqi.settling_rounds": 3}
    run("enterprise", overrides=keys, progress=True)
    assert {"Placing users…", "Letting the cells settle…"} < {*capfd.readouterr().err.splitlines()}


def test_coraa_signals_no_more_for_movers_in_a_large_network():
    keys = FLOOR | {"duration_s": 2, "traffic.users_per_cell": 4, "mobility.model": "waypoint"}
    few, every = (
        run("enterprise", "coraa", overrides=keys | {"channel.strong_within_db": db}).summary
        for db in (30, 1000)
    )
    assert few["messages_per_cell_s"] == pytest.approx(every["messages_per_cell_s"], rel=0.15)


@pytest.mark.parametrize("moving", [{}, DRIVING])
def test_a_citys_users_find_far_cells_that_a_plan_favours(moving):
    keys = CITY | moving | {"traffic.users_per_cell": 0.2, "traffic.hotspots": []}
    keys |= {"handover": {"hysteresis_db": 0, "time_to_trigger_ms": 0}, "duration_s": 1}
    simulation = Simulation("hotspot", "demand-share+none", overrides=keys)
    simulation.advance(0.01)
    simulation.apply(Plan(bias_db=(bias_db := 70.0 * (np.arange(784) % 700 == 0))))
    simulation.advance(0.19)
    now = simulation.snapshot()
    assert now.cell.tolist() == (now.gain[..., 0] * 10 ** (bias_db / 10)).argmax(axis=1).tolist()


def test_in_a_sleeping_city_users_find_the_far_cell_that_they_see():
    keys = {"layout": {"cells": 397, "wrap": False}, "probes.traces": []}
    keys |= {"traffic.users_per_cell": 0.25, "handover.hysteresis_db": 0, "traffic.holding_s": 1e9}
    simulation = Simulation("umi", "demand-share+none", overrides=keys)
    simulation.advance(0.01)
    simulation.apply(Plan(asleep=(asleep := np.random.default_rng(0).random(3 * 397) > 0.02)))
    now = simulation.snapshot()
    assert len(now.cell) > 250
    assert now.cell.tolist() == (now.gain[..., 0] * ~asleep).argmax(axis=1).tolist()
