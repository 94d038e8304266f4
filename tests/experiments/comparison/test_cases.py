import importlib
from pathlib import Path

from rrmsim.experiments import compare
from rrmsim.experiments.comparison.cases import Case, Measures
from rrmsim.experiments.comparison.execution.fingerprints import engine_digest
from rrmsim.schedulers import CellScheduler
from rrmsim.simulator import run
from rrmsim.simulator.preparation import prepare

SHORT = {"duration_s": 3, "layout.rows": 1}
PLUGIN = (
    "import time\ndef even(cell, share=1.0):\n    return cell.allocate(share / len(cell.users))\n"
)
ARGUMENTS = ["compare", "enterprise", "--set", "duration_s=3", "--set", "layout.rows=1", "--json"]
ARGUMENTS += ["--scheduler", "im"]


def test_a_notebooks_class_keeps_seeing_its_global_variables():
    scope = {"__name__": "__main__", "CellScheduler": CellScheduler}
    exec("class Mine(CellScheduler):\n def schedule(self, c): return c.allocate(SHARE)", scope)
    carried = []
    for scope["SHARE"] in (0.1, 0.0):
        found = compare("enterprise", [scope["Mine"]], replications=1, overrides=SHORT, jobs=1)
        carried.append(found.runs["throughput_mbps"][0] > 0)
    assert carried == [True, False]


def test_an_imported_plugin_reaches_workers_that_cannot_import_it(tmp_path, monkeypatch):
    (tmp_path / "my_even.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    even = importlib.import_module("my_even").even
    (tmp_path / "my_even.py").unlink()
    found = compare("enterprise", [even], replications=1, overrides=SHORT, jobs=2)
    assert found.runs["throughput_mbps"][0] > 0


def test_a_path_loss_travels_with_its_modules_and_counts_by_its_data(rrmsim):
    Path("at_1m.py").write_text("DB = 37")
    Path("n.txt").write_text("30")
    Path("loss.py").write_text(
        "import numpy as np\nfrom at_1m import DB\nN = np.loadtxt('n.txt')\n"
        "def path_loss_db(distance_m):\n    return DB + N * np.log10(distance_m)"
    )
    options = [*ARGUMENTS[2:9], "--replications", 1, "--jobs", 1, "--out", "c"]
    assert rrmsim("compare", "enterprise", "--set", "channel.path_loss=loss.py", *options)[0] == 0
    Path("at_1m.py").unlink()
    assert rrmsim("compare", "c/scenario.toml", *options)[0] == 0
    Path("n.txt").write_text("60")
    assert "has changed" in rrmsim("compare", "c/scenario.toml", *options)[2]
    # The folder now holds the only copies of its inputs, and overwriting must not lose them.
    assert rrmsim("compare", "c/scenario.toml", *options, "--overwrite")[0] == 0
    assert Path("c/input-1.py").read_text() == Path("loss.py").read_text()


def test_a_tiers_path_loss_counts_by_its_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/loss.py").write_text(
        "import numpy as np\nN = np.loadtxt('n' + str(1))\n"
        "def path_loss_db(distance_m):\n    return 37 + N * np.log10(distance_m)"
    )
    keys = []
    for slope in ("30", "30", "60"):
        Path("n1").write_text(slope)
        run_of = prepare("hetnet", "im", overrides={"tiers.pico.channel.path_loss": "own/loss.py"})
        keys.append(Case.pack("im", {}, *run_of, Measures()).key)
    assert keys[0] == keys[1] != keys[2]


def test_stored_runs_depend_on_the_source_of_learning(monkeypatch):
    read = Path.read_bytes
    monkeypatch.setattr(
        Path, "read_bytes", lambda file: read(file) + b"#" * (file.name == "observations.py")
    )
    edited = engine_digest.__wrapped__()
    monkeypatch.undo()
    assert edited != engine_digest.__wrapped__()


def test_the_data_beside_a_path_loss_travel_with_it(tmp_path):
    (tmp_path / "n2.txt").write_text("30")
    (tmp_path / "at 1m.txt").write_text("37")
    (tmp_path / "loss.py").write_text(
        "import numpy as np, pathlib\nHERE = pathlib.Path(__file__).parent\n"
        "N = np.loadtxt(HERE / f'n{len(\"ab\")}.txt')\ndef path_loss_db(distance_m):\n"
        "    return np.loadtxt(HERE / 'at 1m.txt') + N * np.log10(distance_m)"
    )
    keys = SHORT | {"channel.path_loss": str(tmp_path / "loss.py")}
    found = compare("enterprise", ["im"], replications=1, overrides=keys, jobs=1)
    assert found.failures["error"].tolist() == []
    assert (
        found.runs["uncapped_mbps"][0]
        == run("enterprise", "im", overrides=keys).summary["uncapped_mbps"]
    )
