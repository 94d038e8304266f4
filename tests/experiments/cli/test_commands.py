import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from helpers import COMMAND
from rrmsim.experiments import check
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


def test_a_run_without_figures_loads_neither_pandas_nor_unused_parts_of_scipy(tmp_path):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", "enterprise", *SHORT]
    for _ in range(2):  # To compile, numba loads a part of SciPy.
        done = subprocess.run([*command, "--no-figures"], capture_output=True, cwd=tmp_path)
    loaded = {line.rpartition(" ")[2] for line in done.stderr.decode().splitlines()}
    assert b"Summary" in done.stdout and "pyarrow.parquet" in loaded
    slow = {"pandas", "matplotlib", "networkx", "scipy.special", "scipy.spatial", "scipy.sparse"}
    assert not slow & loaded


def test_checks_estimate_grows_with_the_packets():
    flows = ({"kind": "poisson", "packets_per_s": per_s, "packet_bytes": 2} for per_s in (1, 1e5))
    few, many = (check("lte-macro", {"traffic.flow": flow})["estimate"] for flow in flows)
    assert many["run_cpu_s"] > 10 * few["run_cpu_s"]


def test_check_estimates_in_proportion_to_the_cells_and_the_duration(rrmsim):
    def estimate(side, duration_s):
        keys = {"layout": {"columns": side, "rows": side}, "duration_s": duration_s}
        return check("enterprise", keys)["estimate"]

    town, city = estimate(30, 10), estimate(60, 20)
    assert city["start_cpu_s"] / town["start_cpu_s"] == pytest.approx(4, rel=0.1)
    assert city["run_cpu_s"] / town["run_cpu_s"] == pytest.approx(8, rel=0.1)
    assert city["memory_gb"] > town["memory_gb"] > 0.25
    assert "start_cpu_s" in rrmsim("check", "enterprise", "--no-figures")[1]
