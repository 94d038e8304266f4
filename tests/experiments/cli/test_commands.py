import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

from helpers import COMMAND
from rrmsim.simulator import load_result, run

SHORT = ("--set", "duration_s=2")


def test_a_new_scenario_checks_runs_and_loads_back(rrmsim):
    assert rrmsim("new", "scenario", "mine.toml")[0] == 0
    assert json.loads(rrmsim("check", "mine.toml", "--json")[1])["cells"] == 6
    arguments = ("--scheduler", "im", "--seed", 3, "--out", "one", "--csv", "--json")
    summary = json.loads(rrmsim("run", "mine.toml", *SHORT, *arguments)[1])
    result = load_result("one")
    assert result.summary == summary
    assert len(result.traces["cells"]) == len(pd.read_csv("one/cells.csv")) == 12
    assert run("one/scenario.toml").summary["throughput_mbps"] == summary["throughput_mbps"]
    assert Path("one/map.png").stat().st_size > 1000


def test_list_shows_presets_strategies_and_parameters(rrmsim):
    _, out, _ = rrmsim("list")
    assert all(word in out for word in ("enterprise", "coraa", "margin_db", "femto"))


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in done.stderr
    assert not any(name in done.stderr for name in ("numpy", "numba", "scipy", "pandas"))
