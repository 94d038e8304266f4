"""What shortens the wait, or shows it."""

import json
import logging
from pathlib import Path

import numba
import pytest

from rrmsim.experiments.cli import terminal
from rrmsim.models.support.progress_bars import progress_bars

BRIEF = ["enterprise", "--set", "duration_s=2"]
PAIR = ["--scheduler", "im", "--scheduler", "nlm", "--replications", 2, "--jobs", 1]


@pytest.mark.parametrize(
    ("command", "kept"),
    [
        (["run", *BRIEF], "users.parquet"),
        (["check", *BRIEF], "coverage.csv"),
        (["compare", *BRIEF, *PAIR], "report.html"),
    ],
)
def test_no_figures_leaves_out_the_figures_alone(rrmsim, command, kept):
    assert rrmsim(*command, "--no-figures", "--out", "bare")[0] == 0
    files = json.loads(Path("bare/summary.json").read_text())["files"]
    assert kept in files and Path("bare", kept).exists()
    assert not [*Path("bare").glob("*.png"), *Path("bare").glob("*.pdf")]


@pytest.mark.parametrize("on_a_terminal", [False, True])
def test_only_a_terminal_names_the_kernel_being_compiled(monkeypatch, capsys, on_a_terminal):
    monkeypatch.setattr(terminal.Console, "is_terminal", on_a_terminal)
    monkeypatch.setenv("TERM", "xterm")

    def doubled(x):
        return 2 * x

    with progress_bars():
        assert numba.njit(doubled)(2) == 4
        assert logging.getLogger("rrmsim.kernels").isEnabledFor(logging.WARNING) != on_a_terminal
    assert ("Compiling for first use: doubled" in capsys.readouterr().err) == on_a_terminal
