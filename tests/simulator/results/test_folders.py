import signal
import subprocess
import time
from pathlib import Path

from helpers import COMMAND
from rrmsim.simulator import load_result, run

SHORT = ("--set", "duration_s=2")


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


def test_a_killed_commands_folder_is_cleared_but_not_a_running_ones(tmp_path):
    arguments = ["run", "enterprise", "--set", "duration_s=1e5", "--out", "one"]
    with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path) as process:
        while process.poll() is None and not (traces := list(tmp_path.glob(".*/*.parquet"))):
            time.sleep(0.05)
        try:
            run("enterprise", overrides={"duration_s": 1}, out=tmp_path / "two")
            assert traces[0].exists()
        finally:
            process.kill()
    run("enterprise", overrides={"duration_s": 1}, out=tmp_path / "one")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["one", "two"]
