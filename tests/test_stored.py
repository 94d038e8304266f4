"""Files of format version 1 must open in every release. Never rewrite `stored/`; add to it."""

import shutil
import tomllib
from pathlib import Path

import pytest

from rrmsim.experiments import load_comparison, report
from rrmsim.simulator import load_result, load_scenario, run

STORED = Path(__file__).parent / "stored" / "v1"


def assert_within(stored, loaded):
    for key, value in stored.items():
        if isinstance(value, dict):
            assert_within(value, loaded[key])
        else:
            assert loaded[key] == value


def test_a_scenario_keeps_every_key_and_runs():
    scenario = load_scenario(STORED / "run" / "scenario.toml")
    stored = tomllib.loads((STORED / "run" / "scenario.toml").read_text("utf-8"))
    assert Path(scenario.layout.sites.path).name == stored["layout"]["sites"].pop("path")
    assert_within(stored, scenario.model_dump(exclude_none=True))
    assert run(STORED / "scenario.toml").summary["cells"] == 3


def test_a_run_opens_whole():
    result = load_result(STORED / "run")
    assert set(result.traces) == {"network", "cells", "users", "connections"}
    assert len(result.traces["connections"]) == result.summary["connections"] > 0
    assert result.traces["network"]["users"].mean() == pytest.approx(result.summary["mean_users"])


def test_a_comparison_opens_whole_and_reports(tmp_path):
    found = load_comparison(shutil.copytree(STORED / "comparison", tmp_path / "c"))
    assert (len(found.runs), len(found.failures), found.schedulers) == (4, 0, ["im", "auraa"])
    assert "auraa" in report(tmp_path / "c").read_text("utf-8")
