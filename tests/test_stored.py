"""Stored files must open in every later release. Never rewrite `stored/`; add to it."""

import shutil
import tomllib
from pathlib import Path

import pytest

from rrmsim.experiments import load_comparison, report
from rrmsim.simulator import Scenario, load_result, load_scenario, run

STORED = Path(__file__).parent / "stored"
releases = pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda path: path.name)


def assert_within(stored, loaded):
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_within(value, loaded[key])
    elif isinstance(stored, list):
        for value, found in zip(stored, loaded, strict=True):
            assert_within(value, found)
    else:
        assert loaded == stored


@releases
def test_a_scenario_keeps_every_key_and_runs(stored):
    scenario = load_scenario(stored / "run" / "scenario.toml")
    keys = tomllib.loads((stored / "run" / "scenario.toml").read_text("utf-8"))
    assert Path(scenario.layout.sites.path).name == keys["layout"]["sites"].pop("path")
    assert (keys.pop("format_version"), scenario.format_version) == (int(stored.name[1:]), 2)
    assert_within(keys, scenario.model_dump(exclude_none=True))
    assert run(stored / "scenario.toml").summary["cells"] == 3


@releases
@pytest.mark.parametrize("file", ["scenario.toml", "run/scenario.toml"])
def test_a_scenario_repeats_its_figures(stored, file):
    then, now = load_result(stored / "run").summary, run(stored / file).summary
    numbers = {k: v for k, v in then.items() if isinstance(v, int | float) and "cpu" not in k}
    assert {key: now[key] for key in numbers} == pytest.approx(numbers, rel=1e-6, abs=1e-9)


@releases
def test_a_run_opens_whole(stored):
    result = load_result(stored / "run")
    assert set(result.traces) == {"network", "cells", "users", "connections"}
    assert len(result.traces["connections"]) == result.summary["connections"] > 0
    assert result.traces["network"]["users"].mean() == pytest.approx(result.summary["mean_users"])


@releases
def test_a_comparison_opens_whole_and_reports(stored, tmp_path):
    found = load_comparison(shutil.copytree(stored / "comparison", tmp_path / "c"))
    assert (len(found.runs), len(found.failures), found.schedulers) == (4, 0, ["im", "auraa"])
    assert "auraa" in report(tmp_path / "c").read_text("utf-8")


def in_format_1(name, **keys):
    return run("enterprise", name, overrides={"format_version": 1, "duration_s": 3} | keys).summary


@pytest.mark.parametrize("name", ["random", "nlm", "im"])
def test_format_1_keeps_the_first_releases_baselines(name):
    assert in_format_1(name)["unserved_pct"] == pytest.approx(33.8981, rel=1e-3)


@pytest.mark.parametrize(("name", "power_dbm"), [("stolyar", -33.9071), ("auraa", -40.9162)])
def test_format_1_keeps_the_first_releases_power_control(name, power_dbm):
    """With more users, ties between equal subchannels go by the processor's rounding."""
    found = in_format_1(name, traffic={"users_per_cell": 1})
    assert found["mean_cell_power_dbm"] == pytest.approx(power_dbm, abs=1e-3)


def test_in_format_1_the_caps_of_coraa_never_bind():
    assert in_format_1("coraa")["unserved_pct"] == in_format_1("auraa")["unserved_pct"] > 10


def test_migration_yields_to_what_a_user_wrote(tmp_path):
    (tmp_path / "a.toml").write_text("extends = 'enterprise'\nstrategy.auraa.margin_db = 3")
    (tmp_path / "b.toml").write_text("extends = 'a.toml'\nformat_version = 1")
    scenario = load_scenario(tmp_path / "b.toml")
    assert [scenario.strategy[name]["margin_db"] for name in ("auraa", "coraa")] == [3, 1]
    assert scenario.traffic.window_s == Scenario(format_version=1).traffic.window_s == 0
    assert load_scenario(tmp_path / "a.toml").traffic.window_s == 0.4


def test_a_run_in_slots_opens_whole_and_repeats_but_for_its_corrections():
    """Its fading is now sampled more finely, and packets that still wait count in its delays."""
    then, now = load_result(STORED / "v2/slots"), run(STORED / "v2/slots/scenario.toml")
    assert {"grid", "delays"} <= set(then.traces)
    for key, moved in {"packets": 0, "uncapped_mbps": 0.02, "block_error_pct": 0.2}.items():
        assert now.summary[key] == pytest.approx(then.summary[key], rel=moved)
