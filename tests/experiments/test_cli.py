import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from rrmsim.experiments import check
from rrmsim.simulator import load_result, run

SHORT = ("--set", "duration_s=2")
DRA = '{"cells": [[0, 0], [1, 0]], "available": 9, "group_size": %d, "demand": %s}'
COMMAND = [sys.executable, "-c", "from rrmsim.experiments.cli import main; main()"]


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


@pytest.mark.parametrize(
    ("toml", "arguments", "message"),
    [
        ("[trafic]\n", (), "a.toml: unknown key 'trafic'; did you mean 'traffic'?"),
        ("demand_kbps = 1", (), "did you mean 'traffic.demand_kbps'?"),
        ("extends = 'enterprize'", (), "a.toml: unknown preset 'enterprize'; did you mean 'enterp"),
        ("extends = 'a.toml'", (), "circle"),
        ("extends = 'b.toml'", (), "b.toml: No such file"),
        ("extends = 3", (), "extends must be"),
        ("duration_s = ", (), "a.toml: not valid TOML"),
        ("duration_s = nan", (), "duration_s is nan"),
        ("duration_s = true", (), "duration_s is True"),
        ("format_version = 99", (), "newer rrmsim"),
        ("x = " + "[" * 5000, (), "nesting"),
        ("scheduler = 'aura'", (), "a.toml: unknown strategy 'aura'; did you mean 'auraa'?"),
        ("[strategy.coraa]\nmargn_db = 1", (), "did you mean 'margin_db'?"),
        ("", ("--scheduler", "auraa(margin_db=-1)"), "margin_db is -1"),
        ("", ("--scheduler", "im+nlm"), "one place"),
        ("", ("--set", "traffic.demand_kbps=-5"), "traffic.demand_kbps is -5"),
        ("", ("--set", "traffic.holding_s=inf"), "finite"),
        ("", ("--set", "traffic=3"), "table"),
        ("", ("--set", "duration_s"), "KEY=VALUE"),
        ("", ("--set", "layout.min_distance_m=99"), "no room"),
        ("", ("--set", "radio.symbol_rate_kbaud=400"), "more than subchannel_khz"),
        (
            "",
            ("--set", "layout.rows=1000", "--set", "layout.columns=1000"),
            "cells, over the limit",
        ),
        ("", ("--seed", "-1"), "seed is -1"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_input_exits_with_2_and_names_the_cause(rrmsim, toml, arguments, message):
    Path("a.toml").write_text(toml)
    status, out, err = rrmsim("run", "a.toml", *arguments, "--json")
    assert (status, out) == (2, "")
    assert message in err
    assert not list(Path().glob("results/*"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_saved_on_windows_load(rrmsim, encoding):
    Path("a.toml").write_bytes('name = "Büro"\r\n[layout]\r\nrows = 1\r\n'.encode(encoding))
    found = json.loads(rrmsim("check", "a.toml", "--json")[1])
    assert (found["name"], found["cells"]) == ("Büro", 3)


def test_nothing_is_overwritten_unasked(rrmsim):
    command = ("run", "enterprise", *SHORT, "--out", "one")
    assert rrmsim(*command, "--csv")[0] == 0
    Path("one/notes.txt").write_text("mine")
    assert rrmsim(*command)[0] == rrmsim("new", "scenario", "one/notes.txt")[0] == 2
    assert rrmsim(*command, "--overwrite", "--seed", 5)[0] == 0
    assert load_result("one").summary["seed"] == 5
    assert Path("one/notes.txt").read_text() == "mine"
    assert not Path("one/users.csv").exists()


def test_ctrl_c_leaves_no_file(tmp_path):
    arguments = ["run", "enterprise", "--set", "duration_s=1e5", "--out", "one"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, preexec_fn=restore) as process:
        while process.poll() is None and not list(tmp_path.glob(".*/*.parquet")):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "typer" in done.stderr
    assert not any(name in done.stderr for name in ("numpy", "numba", "scipy", "pandas"))


def test_solve_answers_in_the_shape_that_it_was_asked(rrmsim):
    problem = {"unit_power_mw": [[1, 2], [50, 60]], "demand_kbps": [250, 250], "cap_mw": [9, 9]}
    Path("one.json").write_text(json.dumps(problem))
    Path("two.json").write_text(json.dumps([problem, problem]))
    answer = json.loads(rrmsim("solve", "rap", "one.json")[1])
    assert answer["users"] == [{"mcs": 2, "subchannels": [0]}, None]
    assert answer["total_power_mw"] == pytest.approx(10**0.574)
    assert len(json.loads(rrmsim("solve", "rap", "two.json", "--method", "ilp")[1])) == 2


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("rap", '{"unit_power_mw": [[1, NaN]], "demand_kbps": [1]}', "unit_power_mw[0][1] is nan"),
        (
            "rap",
            '[{"unit_power_mw": [[-1]], "demand_kbps": [1]}]',
            "problem 0: unit_power_mw[0][0]",
        ),
        ("rap", '{"unit_power_mw": [[1], [1, 2]], "demand_kbps": [1, 1]}', "shaped"),
        ("rap", '{"unit_power_mw": [[1]], "demand_kbps": [1, 1]}', "2 users"),
        ("rap", '{"unit_power_mw": [[1]], "demand": [1]}', "did you mean 'demand_kbps'"),
        ("rap", '{"a": 1, "a": 2}', "twice"),
        ("dra", DRA % (5, "[1, 1]"), "not rhombic (i² + ij + j²); take 4 or 7"),
        ("dra", DRA % (3, "[1]"), "demand must be shaped 2 cells"),
        ("dra", DRA % (3, "[1, -1]"), "demand[1] is -1"),
        ("dra", DRA % (3, '[1, 1], "torus": [[2, 0], [0, 1]]'), "too small for reuse 3"),
        ("power", '{"users": [40]}', "13"),
        ("joint", '{"gain": [[[1], [1]]]}', "2 users are more than 1 cells × 1 channels"),
        ("joint", '{"gain": [[[-1]]]}', "gain[0][0][0] is -1"),
        ("joint", '{"gain": [[[NaN]]]}', "gain[0][0][0] is nan"),
        ("joint", '{"gain": [[[1]]], "mean_gain": [[1, 1]]}', "mean_gain must be shaped"),
        ("admission", '{"gain_std": 90, "max_outage_ratio": 0.01}', "out of reach"),
        ("admission", '{"gain_samples": [1, -1], "alpha": 0.5}', "gain_samples[1] is -1"),
        ("admission", '{"alpha": 0.5, "max_outage_ratio": 0.1}', "exactly one"),
        ("rap", "[1,", "not valid JSON"),
    ],
)
def test_a_bad_problem_is_named(rrmsim, kind, text, message):
    Path("p.json").write_text(text)
    status, _, err = rrmsim("solve", kind, "p.json")
    assert status == 2
    assert "p.json" in err and message in err


def test_columns_and_rows_hold_on_a_preset_that_counts_its_cells():
    assert check("umi", {"layout.columns": 3, "layout.rows": 3})["cells"] == 27
