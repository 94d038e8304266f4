import numpy as np
import pytest

from rrmsim.schedulers import Plan
from rrmsim.simulator import Probe, Simulation, load_scenario, run
from rrmsim.simulator.engine.slotted.measuring import Measuring
from rrmsim.simulator.world.deployment import Deployment

SMALL = {"layout.cells": 3, "duration_s": 0.8, "traffic.users_per_cell": 5, "probes.traces": []}
WIDE = {  # ten equal users on groups of 5.76 MHz
    "mode": "slots",
    "duration_s": 1.5,
    "warmup_s": 0.5,
    "layout": {"columns": 1, "rows": 1, "power_dbm": -20},
    "radio": {"standard": "nr", "bandwidth_mhz": 100},
    "channel": {"shadowing_db": 0, "wall_loss_db": 0, "fading": True, "doppler_hz": 11},
    "cqi": {"period_ms": 2, "delay_ms": 1, "averaging": 1},
    "traffic": {"users_per_cell": 0, "holding_s": 1e9, "fixed_users": [{"x_m": 1, "y_m": 1}] * 10},
}

RARE = {"kind": "poisson", "packets_per_s": 0.5, "packet_bytes": 3000}
LOST_AT_ONCE = {"traffic.classes": [{"flow": RARE | {"delay_budget_ms": 3, "drop_late": True}}]}


def mbps(overrides, scheduler=None, preset="lte-full-buffer"):
    return run(preset, scheduler, overrides=overrides).summary["uncapped_mbps"]


@pytest.mark.parametrize("mode", ["slots", "fluid"])
@pytest.mark.parametrize("speed_kmh", [3, 30, 120])
def test_the_default_step_gives_what_a_step_of_one_slot_does(speed_kmh, mode):
    keys = SMALL | {"mode": mode, "mobility": {"model": "waypoint", "speed_mps": speed_kmh / 3.6}}
    assert mbps(keys) == pytest.approx(mbps(keys | {"channel.fading_step_ms": 1}), rel=0.05)


def test_fast_users_get_less_than_those_who_stand():
    moving = {"mobility": {"model": "waypoint", "speed_mps": 33.3}}
    fast = mbps(SMALL | moving)
    assert fast < 0.7 * mbps(SMALL)
    by_hand = {"channel": {"doppler_hz": 222.15, "doppler_from_speed": False}}
    assert fast == pytest.approx(mbps(SMALL | moving | by_hand), rel=0.02)


def test_a_vehicle_that_stops_fades_as_those_who_stand():
    group = {"users": 1, "path_m": [[9, 9], [10, 9]], "speed_mps": 2}
    overrides = {"duration_s": 1, "channel": {"fading": True, "doppler_hz": 0}}
    overrides["traffic"] = {"users_per_cell": 0, "holding_s": 1e9, "groups": [group]}
    probe = Probe("gain", lambda now: {"gain": now.gain[0, 0, 0]}, 0.03)
    gain = run("enterprise", overrides=overrides, probes=[probe]).traces["gain"]
    assert gain.query("time_s < 0.5")["gain"].is_unique
    assert gain.query("time_s > 0.5")["gain"].nunique() == 1


def test_a_change_of_speed_makes_no_jump_in_the_fading(tmp_path):
    (tmp_path / "t.csv").write_text("t,id,x_m,y_m\n0,a,5,5\n3,a,5.3,5\n4,a,5.5,5")
    overrides = {
        "duration_s": 3.5,
        "mobility.trace": {"path": tmp_path / "t.csv", "coordinates": "metres"},
    }
    overrides |= {"channel": {"fading": True, "doppler_hz": 0, "shadowing_db": 0}}
    overrides |= {"traffic.users_per_cell": 0}
    probe = Probe("gain", lambda now: dict(zip("abcdefghi", now.gain[0, :, 0], strict=True)), 0.01)
    gain = run("enterprise", overrides=overrides, probes=[probe]).traces["gain"].iloc[:, 1:]
    assert 0.02 < (gain.diff().abs() / gain.mean()).max(axis=None) < 0.5


@pytest.mark.parametrize("mode", ["slots", "fluid"])
def test_opportunism_pays_less_as_the_delay_spread_grows(mode):
    def gain(spread_ns):
        keys = WIDE | {"mode": mode, "channel.delay_spread_ns": spread_ns}
        fair, even = (
            mbps(keys, f"{name}(period_s=0.004)", "enterprise")
            for name in ("proportional-fair", "round-robin")
        )
        return fair / even

    assert [gain(40), gain(363), gain(1000)] == pytest.approx([2.0, 1.5, 1.3], abs=0.17)


def test_with_a_sample_in_each_block_groups_fade_as_their_blocks_do():
    def gain(group_size):
        keys = WIDE | {"channel.delay_spread_ns": 1000, "radio.group_size": group_size}
        simulation = Simulation("enterprise", "round-robin", overrides=keys)
        simulation.advance(0.1)
        return simulation.snapshot().gain[:, 0]

    by_block = np.split(gain(1), range(16, 273, 16), axis=1)
    assert gain(16) == pytest.approx(np.transpose([own.mean(1) for own in by_block]), rel=1e-3)


def test_shannons_rate_on_a_wide_subchannel_is_the_mean_over_its_parts():
    def total(subchannels):
        keys = WIDE | {"mode": "fluid", "link.model": "shannon", "channel.delay_spread_ns": 2000}
        keys["radio"] = {"subchannels": subchannels, "subchannel_khz": 2880 / subchannels}
        return mbps(keys, "round-robin", "enterprise")

    assert total(1) == pytest.approx(total(16), rel=1e-4)


def test_reading_the_fading_changes_no_result():
    keys = SMALL | {"traffic.flow": "poisson", "mobility": {"model": "waypoint", "speed_mps": 1}}
    probe = Probe("look", lambda now: {"x": now.gain.sum() + now.sinr.sum()}, 0.0037)
    plain, watched = (run("lte-macro", overrides=keys, probes=p).summary for p in ([], [probe]))
    assert all(watched[key] == plain[key] for key in ("delay_mean_ms", "block_error_pct"))


@pytest.mark.long
def test_links_too_weak_to_fade_make_no_difference():
    """Beyond 112 cells, a user's weak links are a far field."""
    keys = SMALL | {"layout.cells": 61, "traffic.users_per_cell": 3, "duration_s": 0.25}
    assert mbps(keys) == pytest.approx(mbps(keys | {"channel.strong_within_db": 1000}), rel=0.02)


@pytest.mark.parametrize(
    ("preset", "overrides", "doppler_hz"),
    [
        ("lte-macro", {}, 5.6),
        ("lte-mixed", {"radio.carrier_ghz": 4}, 11.2),
        ("nr-xr", {"radio.carrier_ghz": 28}, 77),
        ("lte-macro", {"radio.carrier_ghz": 4, "channel.doppler_hz": 9}, 9),
        ("enterprise", {"channel.doppler_at_ghz": 1, "channel.doppler_hz": 9}, 18),
    ],
)
def test_a_stated_speed_keeps_its_doppler_true(preset, overrides, doppler_hz):
    at_once = load_scenario(preset, overrides)
    for scenario in (
        at_once,
        load_scenario(at_once),
        load_scenario(load_scenario(preset), overrides),
    ):
        assert Deployment(scenario).scenario.channel.doppler_hz == pytest.approx(doppler_hz)


IN_SLOTS = {"mode": "slots", "scheduler": "proportional-fair", "channel.fading": True}
IN_SLOTS |= {"duration_s": 0.5, "warmup_s": 0, "traffic.holding_s": 1e9, "probes.traces": []}


@pytest.mark.parametrize(
    ("preset", "scheduler", "keys"),
    [
        ("umi", None, {"layout.cells": 7}),
        ("hetnet", None, {"layout.cells": 3}),
        ("indoor-office", None, {}),
        ("hotspot", "proportional-fair+fixed-reuse", {"link.model": "mcs", "traffic.hotspots": []}),
    ],
)
def test_weak_interferers_that_keep_their_mean_gain_move_rates_by_little(preset, scheduler, keys):
    spared, exact = (
        run(preset, scheduler, overrides=IN_SLOTS | keys | own).summary
        for own in ({}, {"channel.strong_within_db": 1000})
    )
    assert spared["uncapped_mbps"] != exact["uncapped_mbps"]
    assert spared["uncapped_mbps"] == pytest.approx(exact["uncapped_mbps"], rel=0.015)
    assert spared["geomean_kbps"] == pytest.approx(exact["geomean_kbps"], rel=0.02)


def test_an_interferer_that_matters_on_one_subchannel_alone_still_fades():
    keys = IN_SLOTS | {"duration_s": 0.1, "channel.wall_loss_db": 0}
    simulation = Simulation("enterprise", overrides=keys)
    simulation.apply(Plan(power_limit_mw=10 * np.vstack([np.eye(8)[3], np.ones((8, 8))])))
    simulation.advance(0.05)
    now = simulation.snapshot()
    others = (np.arange(9) != now.cell[:, None])[..., None] * now.sent_mw
    mean_mw = Deployment(simulation.scenario).gain(now.point_m)[..., None] * others
    strong = (mean_mw > 0.05 * (mean_mw.sum(axis=1, keepdims=True) + now.noise_mw)).any(axis=2)
    assert strong[:, 0].any() and not strong.all()
    expected_mw = np.where(strong[..., None], now.gain * others, mean_mw).sum(axis=1)
    assert now.interference_mw == pytest.approx(expected_mw, rel=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"cqi": {"period_ms": 2, "delay_ms": 7}},
        {"duration_s": 3, "traffic.classes": [{"flow": {"kind": "ftp", "files_per_s": 1}}]},
        {"traffic.window_s": 0, "traffic.users_per_cell": 30},
        {"radio.tdd": "DDDSU", "mobility": {"model": "waypoint", "speed_mps": 20}},
        {"channel.fading": False},
        LOST_AT_ONCE | {"duration_s": 3, "traffic.holding_s": 50, "traffic.window_s": 0.2},
    ],
)
def test_reports_that_nobody_reads_are_skipped_and_that_changes_nothing(keys, monkeypatch):
    reports, measure = [], Measuring.measure

    def counting(self, users, **how):
        reports.append(len(users) * (not how))  # Probes have all users measure.
        measure(self, users, **how)

    monkeypatch.setattr(Measuring, "measure", counting)
    keys = {"duration_s": 1, "traffic.holding_s": 2} | keys
    keys["probes"] = {"period_s": 0.1, "traces": ["users", "grants"]}
    plain, wanted = run("lte-mixed", overrides=keys), sum(reports)
    watched = Simulation("lte-mixed", overrides=keys).finish()
    assert wanted < 0.85 * (sum(reports) - wanted)
    differing = {key for key, value in plain.summary.items() if value != watched.summary[key]}
    assert differing <= {"cpu_s", "strategy_cpu_s"}
    assert all(plain.traces[name].equals(watched.traces[name]) for name in plain.traces)
