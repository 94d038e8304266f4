import functools
import tomllib
from pathlib import Path

import numpy as np
import pytest

from rrmsim.experiments import check, compare
from rrmsim.schedulers import SlotScheduler
from rrmsim.schedulers.loading.catalogue import BUILT_IN, find
from rrmsim.simulator import Scenario, ScenarioWarning, load_scenario, run
from rrmsim.simulator.preparation import prepare
from rrmsim.simulator.scenario.loading import PRESETS, preset_names
from rrmsim.simulator.world.deployment import Deployment
from rrmsim.simulator.world.unused_keys.rules import (
    BY_RATE,
    RULES,
    WITHOUT_HYSTERESIS,
    WITHOUT_MESSAGES,
    Facts,
)

BRIEF = {"duration_s": 0.3, "probes.traces": [], "cqi.settling_rounds": 2}
FILES = {
    "sites.csv": "x,y,z,power_dbm,az,tilt,hpbw,gain\n0,0,9,20,0,3,60,9\n300,0,9,20,0,3,60,9",
    "lone.csv": "x,y\n0,0",
    "map.csv": "x,y,a_loss_db,b_loss_db\n0,0,90,99\n9,0,99,90",
    "mcs.csv": "sinr_db,bits\n0,1\n9,2",
    "walls.csv": "x1,y1,x2,y2,loss_db\n9,0,9,30,9",
    "bler.csv": "mcs,sinr_db,bler\n1,-9,0.6\n1,30,0.5",
    "load.csv": "step,load\n0,9\n1,2",
    "tracks.csv": "t,id,x,y\n0,a,5,5\n1,a,50,30",
    "loss.py": "def path_loss_db(distance_m): return 60 + distance_m / 9",
}
SLOW = ("outage_s", "window_s")  # longer than these runs; the engine's tests show their effect
CURVE = {"sinr_db": 0, "bits": 1, "bler": [[-3, 0.9], [3, 0]]}
CASES = [
    ("enterprise", {}),
    ("enterprise", {"channel.gain_map": "map.csv", "link.mcs_file": "mcs.csv"}),
    ("enterprise", {"layout.sites": "sites.csv", "link.mcs": [CURVE]}),
    ("enterprise", {"layout.sites": "lone.csv", "channel.path_loss": "loss.py"}),
    ("enterprise", {"channel.shadowing_db": 0, "mobility.model": "waypoint"}),
    ("enterprise", {"traffic.load_trace": {"path": "load.csv", "scale": 1}}),
    (
        "enterprise",
        {"traffic": {"users_per_cell": 0, "fixed_users": [{"x_m": 1, "y_m": 1, "demand_kbps": 9}]}},
    ),
    ("enterprise", {"traffic.users_per_cell": 0, "mobility.trace": "tracks.csv"}),
    ("train", {"channel": {"model": "rma", "indoor_share": 0.5}}),
    ("hotspot", {"layout.columns": 2}),
    ("train", {"channel.model": "uma"}),
    ("indoor-office", {"layout.columns": 1}),
    ("dual-stripe", {}),
    ("lte-mixed", {"traffic.users_per_cell": 2, "cqi.interference": "pilots"}),
    ("umi", {"layout.cells": 3, "channel.outer_wall_db": 20, "traffic.users_per_cell": 1}),
    ("lte-macro", {"layout.cells": 3, "mimo.columns": 2, "duration_s": 0.05}),
    ("itu-umi", {"layout.cells": 1, "channel.indoor_share": 1, "duration_s": 0.03}),
    (
        "lte-macro",
        {"layout.cells": 1, "traffic.flow": {"kind": "voip", "uplink": True}, "radio.tdd": "DU"}
        | {"uplink.access": "instant"},
    ),
]
OTHER_VALUES = {
    "mimo.matrix_interferers": 1,
    "channel.model": "umi", "channel.path_loss": "loss.py", "channel.floor_plan": "walls.csv",
    "channel.walls": [{"x1_m": 5, "y1_m": -9, "x2_m": 5, "y2_m": 9, "loss_db": 9}],
    "channel.loss_at_1m_db": 50, "layout.kind": "hex", "layout.cells": 7, "layout.wrap": True,
    "layout.margin_m": [3, 3], "layout.disc_radius_m": 99, "layout.sectors": 2,
    "link.table": "lte", "link.mcs": [{"sinr_db": 3, "bits": 0.7}], "link.mcs_file": "mcs.csv",
    "link.bler_file": "bler.csv", "radio.symbol_rate_kbaud": 99, "mobility.crs": "EPSG:4326",
    "mobility.path_m": [], "traffic.arrivals": "poisson", "traffic.classes": [{"bulk": 2}],
    "traffic.load_trace": "load.csv", "traffic.flow": "voip", "cqi.interference": "pilots",
    "slots.latency_ms": 9, "slots.round_trip_ms": 2, "slots.harq_processes": 1,
    "link.outer_loop": False, "link.gap_db": 3, "link.max_qam": 64, "link.model": "shannon",
    "radio.spacing_khz": 60, "radio.resource_blocks": 7, "radio.group_size": 5,
    "channel.doppler_at_ghz": 3, "channel.fading_step_ms": 3, "channel.fading_step_khz": 200,
    "mobility.step_ms": 30, "slots.combining": "incremental",
    "channel.doppler_from_speed": False, "channel.indoor_decorrelation": "outdoor",
    "layout.femto_closed": True, "cqi.cycle_slots": 3, "slots.max_users": 1,
    "slots.first_subchannel": "lowest", "mimo.row_spacing": 3, "mimo.receiver": "mrc",
    "mimo.max_rank": 1, "channel.outer_wall_db": 9, "channel.rice": True,
    "channel.angular_spread": True, "channel.floors": 3, "channel.cars": True,
    "radio.tdd": "DSU", "radio.special_symbols": [6, 4, 4], "mimo.user_polarisations": 1,
    "uplink.receive_antennas": 2, "uplink.scheduler": "max-rate", "uplink.access": "instant",
    "uplink.request_delay_ms": 9, "uplink.report_delay_ms": 9, "uplink.grant_delay_ms": 9,
    "radio.control_symbols": 1,
}  # fmt: skip


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_text(content)


def value_of(scenario, key):
    return functools.reduce(getattr, key.split("."), scenario)


def nudged(scenario, key):
    value = value_of(scenario, key)
    return value + 1 if isinstance(value, int) else 0.6 * value or 0.5


def outcome(scenario):
    summary = run(scenario).summary
    return {
        key: value for key, value in summary.items() if not key.endswith("_s") and "cpu" not in key
    }


@pytest.mark.parametrize(("preset", "overrides"), CASES)
def test_a_key_that_is_called_unused_changes_no_result(preset, overrides):
    scenario = load_scenario(preset, BRIEF | overrides)
    unused = [key for key in Deployment(scenario).unused_keys([scenario]) if key.count(".") == 1]
    changes = {
        key: OTHER_VALUES[key] if key in OTHER_VALUES else nudged(scenario, key) for key in unused
    }
    if "layout.kind" not in changes and scenario.layout.kind != "hex":
        changes.pop("layout.wrap", None)  # which only a lattice may have
    changes = {"layout.cells": scenario.layout.cells} | changes
    changed = load_scenario(
        load_scenario(scenario, changes), {"layout.cells": changes["layout.cells"]}
    )
    assert len(unused) > 10 and outcome(changed) == outcome(scenario)


def test_every_strategy_is_sorted():
    assert BUILT_IN.keys() - WITHOUT_MESSAGES == {"coraa", "guard"}
    assert BUILT_IN.keys() - WITHOUT_HYSTERESIS == {"load-balance", "sleep"}


@pytest.mark.parametrize("name", sorted(BUILT_IN))
def test_the_strategies_are_sorted_rightly(name):
    small = {"layout": {"columns": 2, "rows": 1}, "traffic.users_per_cell": 3}
    if issubclass(find(name), SlotScheduler) and name not in BY_RATE:
        small["mode"] = "slots"
    scenario, _ = prepare("hotspot", name, overrides=BRIEF | small)
    unused = [
        (WITHOUT_MESSAGES, "backhaul.loss", 1),
        (WITHOUT_HYSTERESIS, "handover.hysteresis_db", 40),
        (BY_RATE, "link.table", "lte"),
    ]
    changes = {key: value for names, key, value in unused if name in names}
    found = outcome(scenario)
    assert outcome(load_scenario(scenario, changes)) == found


def test_the_cases_try_every_rule():
    tried = set()
    for preset, overrides in CASES:
        found = Deployment(scenario := load_scenario(preset, overrides))
        facts = Facts(found.layout, found._channels[0], found.fixed_users, [scenario], found.cells)
        tried |= {rule for rule in RULES if rule.holds(scenario, facts)}
    assert [rule[:3] for rule in RULES if rule not in tried] == []


def world(scenario):
    found = Deployment(scenario)
    points_m = found.draw_points(np.random.default_rng(0), 300)
    arrays = points_m, found.gain(points_m[:40]), found.power_mw, found.max_power_mw
    return found.noise_mw, [array.tobytes() for array in (*arrays, found.link.curve_kbps)]


@pytest.mark.parametrize("preset", preset_names())
@pytest.mark.long
def test_a_presets_number_that_is_called_used_changes_a_result(preset):
    scenario = load_scenario(preset, BRIEF | {"channel.mean_interference": False})  # for speed
    if preset == "power-torus":  # Its cells always send, so once settled no report has news.
        scenario = load_scenario(scenario, {"cqi.settling_rounds": 0})
    if scenario.has_mimo:  # for speed
        scenario = load_scenario(
            scenario, {"duration_s": 0.04, "warmup_s": 0, "traffic.users_per_cell": 3}
        )
    if scenario.has_uplink and scenario.layout.cells:  # likewise
        scenario = load_scenario(scenario, {"layout.cells": 1, "traffic.users_per_cell": 8})
    unused, before = Deployment(scenario).unused_keys([scenario]), world(scenario)
    written = tomllib.loads((PRESETS / f"{preset}.toml").read_text("utf-8"))
    keys = [
        f"{section}.{key}"
        for section in {rule.section for rule in RULES} - {"slices"}  # whose keys are names
        for key in written.get(section, ())
    ]
    without_effect = []
    for key in (
        key for key in keys if key not in unused and type(value_of(scenario, key)) in (int, float)
    ):
        value = value_of(scenario, key)
        other = {
            "layout.cells": 7 if value != 7 else 3,
            "cqi.averaging": 7,
            "mimo.polarisations": 1,
            "mimo.user_antennas": 2 if value != 2 else 1,
            "radio.control_symbols": 1,
            "uplink.max_power_dbm": -30,
            "uplink.alpha": 0.9,
            "mimo.max_users": 1,
            "cqi.delay_ms": 30,
            "traffic.holding_s": 0.2,
            "radio.bandwidth_mhz": 20 if value != 20 else 10,
            "radio.spacing_khz": 60,
            "channel.decorrelation_m": 2 * value,
            "layout.min_distance_m": 5 if scenario.layout.kind == "office" else 60,
            "layout.max_power_dbm": 43,
            "traffic.users_per_cell": 1,
            "radio.subchannel_khz": 1.5 * value,
        }
        changed = load_scenario(scenario, {key: other.get(key) or nudged(scenario, key)})
        if (
            key.split(".")[1] not in SLOW
            and world(changed) == before
            and outcome(changed) == outcome(scenario)
        ):
            without_effect.append(key)
    assert len(keys) > 3 and without_effect == []


def test_only_the_users_own_keys_are_told(tmp_path):
    told = "radio.carrier_ghz has no effect here: channel.loss_at_1m_db is 34.5"
    Path("s.toml").write_text('extends = "train"\nradio.carrier_ghz = 28')
    with pytest.warns(ScenarioWarning, match=told):
        run(load_scenario("s.toml", BRIEF), out="out")
    with pytest.warns(ScenarioWarning, match=told):
        compare(
            "train",
            ["max-rate"],
            overrides=BRIEF,
            sweep={"radio.carrier_ghz": [28]},
            replications=1,
            jobs=1,
        )
    assert check("out/scenario.toml")["warnings"] == []
    assert len(check("out/scenario.toml", {"antenna.tilt_deg": 3})["warnings"]) == 1
    assert check("train", {"channel.model": "uma", "traffic.hotspots": []})["warnings"] == []
    assert len(Deployment(Scenario(channel={"doppler_hz": 9.0})).warnings()) == 1
    assert load_scenario("train") == load_scenario("train", {"radio.carrier_ghz": 1.9})


@pytest.mark.parametrize(
    ("overrides", "told"),
    [
        ({"strategy.coraa.margin_db": 3}, "strategy.coraa has no effect"),
        ({"backhaul.loss": 0.1}, "send no messages"),
        ({"layout.sites": {"path": "lone.csv", "sheet": 2}}, "layout.sites.sheet has no effect"),
        (
            {"channel.gain_map": {"path": "map.csv", "transmit_dbm": 3}},
            "transmit_dbm has no effect",
        ),
    ],
)
def test_keys_of_strategies_and_of_files_are_told_too(overrides, told):
    (warning,) = check("enterprise", overrides)["warnings"]
    assert told in warning


@pytest.mark.parametrize("preset", preset_names())
def test_a_preset_gives_no_warning(preset):
    assert Deployment(scenario := load_scenario(preset)).warnings([scenario]) == []
