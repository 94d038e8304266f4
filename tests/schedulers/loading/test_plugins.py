import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rrmsim.schedulers import CellScheduler
from rrmsim.simulator import StrategyError, run

SHORT = ("enterprise", "--set", "duration_s=1", "--set", "probes.traces=[]", "--json")
SEVERAL = """
from __future__ import annotations
from typing import Literal
from rrmsim.schedulers import CellScheduler, Plan
from helper import SHARE

def even(cell, scale: float = 1.0):
    print("chatter")
    return cell.allocate(scale * SHARE / len(cell.users))

def half_power(network):
    return Plan(budget_mw=network.nominal_power_mw / 2)

def four(cell, request):
    return len(cell.users) < 4

class Broken(CellScheduler):
    how: Literal["badly", "worse"] = "badly"

    def schedule(self, cell):
        return {}[self.how]
"""


@pytest.fixture
def several(rrmsim):
    Path("c++").mkdir()
    Path("c++/several.py").write_text(SEVERAL)
    Path("c++/helper.py").write_text("SHARE = 0.5")
    return "c++/several.py"


def test_functions_act_at_all_three_places_with_their_parameters(rrmsim, several):
    choice = f"{several}:even+{several}:half_power(period_s=0.001)+{several}:four"
    _, out, _ = rrmsim("run", *SHORT, "--scheduler", choice, "--set", "strategy.even.scale=0.5")
    summary = json.loads(out)
    assert summary["mean_users"] == pytest.approx(36)
    assert summary["mean_cell_power_dbm"] == pytest.approx(20 + 10 * np.log10(0.125), abs=0.02)
    assert "scale" in rrmsim("list", f"{several}:even")[1]


def test_a_scenario_finds_its_plugin_beside_itself(rrmsim, several):
    Path("c++/a.toml").write_text("scheduler = 'several.py:even'")
    assert rrmsim("run", "c++/a.toml", *SHORT[1:], "--out", "one")[0] == 0
    assert run("one/scenario.toml").summary["throughput_mbps"] > 0


def test_an_exception_shows_the_plugins_own_traceback(rrmsim, several):
    status, _, err = rrmsim("run", *SHORT, "--scheduler", several)
    assert status == 1
    assert 'several.py", line 21, in schedule' in err and "KeyError: 'badly'" in err
    assert "simpy" not in err and "control.py" not in err


@pytest.mark.parametrize(
    ("source", "choice", "message"),
    [
        ("", "p.py", "holds no strategy"),
        ("def a(cell): pass\ndef b(cell): pass", "p.py", "as in p.py:a"),
        ("def mine(cell): pass", "p.py:mnie", "did you mean 'mine'"),
        ("def mine(cell:", "p.py", "line 1"),
        ("def mine(cell, x=1.0): pass", "p.py(x=high)", "x is 'high'"),
        ("def mine(cell, x): pass", "p.py", "a default"),
        ("", "q.py", "No such file"),
    ],
)
def test_a_plugin_that_cannot_be_used_says_why(rrmsim, source, choice, message):
    Path("p.py").write_text(source)
    status, _, err = rrmsim("run", *SHORT, "--scheduler", choice)
    assert status == 2 and message in err


def test_an_entry_point_is_a_name(tmp_path):
    (tmp_path / "theirs.py").write_text("def idle(cell):\n    return None")
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1")
    (info / "entry_points.txt").write_text("[rrmsim.strategies]\nidle = theirs:idle")
    code = "from rrmsim.simulator import run; short = {'duration_s': 1}\n"
    code += "print(run('enterprise', 'idle', overrides=short).summary['unserved_pct'])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert float(
        subprocess.check_output([sys.executable, "-c", code], env=environment)
    ) == pytest.approx(100)


STYLES = {
    "dataclass": "    m: float = 1.0\n    top: float = float('inf')",
    "own init": "    def __init__(self, m=1.0):\n        self.m = m",
    "state": "    m: float = 1.0\n    x: np.ndarray | None = None\n    c: Unimported = None",
}


@pytest.mark.parametrize("style", STYLES)
def test_classes_may_be_written_in_any_usual_style(rrmsim, style):
    lines = [
        "from __future__ import annotations",
        "import dataclasses, numpy as np, rrmsim.schedulers",
        "@dataclasses.dataclass" * (style == "dataclass"),
        "class A(rrmsim.schedulers.CellScheduler):",
        STYLES[style],
        "    def schedule(self, cell): return cell.allocate(self.m / 8)",
    ]
    Path("a.py").write_text("\n".join(lines))
    _, out, _ = rrmsim("run", *SHORT, "--scheduler", "a.py(m=0.1, period_s=0.5)")
    assert json.loads(out)["mean_cell_power_dbm"] == pytest.approx(10)


def test_state_on_the_class_does_not_leak_between_runs():
    class Counting(CellScheduler):
        seen = []  # noqa: RUF012

        def schedule(self, cell):
            self.seen.append(cell.now_s)
            cell.count("seen", len(self.seen))

    first, second = (run("enterprise", Counting, overrides={"duration_s": 1}).summary for _ in "12")
    assert first["counters"] == second["counters"]


def test_a_plugin_may_cache_kernels_of_its_own(tmp_path):
    (tmp_path / "fast.py").write_text(
        "import numba\n@numba.njit(cache=True)\ndef _share(users):\n    return 1 / users\n"
        "def even(cell):\n    return cell.allocate(_share(len(cell.users)))"
    )
    first, again = (
        run("enterprise", str(tmp_path / "fast.py"), overrides={"duration_s": 1}) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert first.summary["throughput_mbps"] == again.summary["throughput_mbps"] > 0


def test_an_mcs_between_two_is_refused():
    with pytest.raises(StrategyError, match="whole number"):
        run("enterprise", lambda cell: cell.allocate(0.1, mcs=2.7), overrides={"duration_s": 1})


def test_a_rule_broken_late_in_a_run_ends_the_command(rrmsim):
    Path("late.py").write_text("def late(cell):\n    return cell.allocate(1.0 * (cell.now_s > 0))")
    status, _, err = rrmsim("run", *SHORT, "--scheduler", "late.py")
    assert status == 1 and "must not add up to more than 1" in err
