import json
import shutil
from pathlib import Path

import pytest

from rrmsim.experiments import compare
from rrmsim.experiments.comparison.cases import Case, Measures, replicate
from rrmsim.experiments.comparison.execution import pickling
from rrmsim.experiments.comparison.execution.attachments import Attachments
from rrmsim.experiments.comparison.execution.fingerprints import engine_digest
from rrmsim.simulator import InputError, ScenarioWarning
from rrmsim.simulator.preparation import prepare

KEYS = {"duration_s": 0.3, "layout.rows": 1}
PLUGIN = """
import functools, os, pathlib, numpy as np
HERE = pathlib.Path(__file__).parent
@functools.cache
def _duty(index):
    return float({})
def mine(cell):
    return cell.allocate(_duty(cell.index) * cell.mask / len(cell.users))
"""
WAYS_TO_READ = [
    "(HERE / 'duty0.txt').read_text()",
    "np.loadtxt(HERE / f'duty{index}.txt')",
    "open(os.path.join(os.path.dirname(__file__), f'duty{index}.txt')).read()",
    "open(f'own/duty{index}.txt').read()",
    "open('ABSOLUTE/duty0.txt').read()",
    "sorted(HERE.glob('*.txt'))[index].read_text()",
]


@pytest.fixture
def plugin(rrmsim, monkeypatch):
    monkeypatch.setattr("rrmsim.experiments.side_by_side.write_report", lambda *_, **__: None)

    def write(way):
        Path("own").mkdir()
        Path("own/mine.py").write_text(
            PLUGIN.format(way.replace("ABSOLUTE", str(Path("own").absolute())))
        )
        set_duty(1.0)

    return write


def set_duty(duty):
    for cell in range(3):
        Path(f"own/duty{cell}.txt").write_text(str(duty))


def power_dbm(**options):
    found = compare(
        "enterprise", ["own/mine.py"], replications=2, overrides=KEYS, jobs=1, **options
    )
    assert found.failures["error"].tolist() == []
    return found.runs["mean_cell_power_dbm"].round(3).tolist()


def stored_runs():
    return {file: file.stat().st_mtime_ns for file in Path().glob("c/runs/*")}


@pytest.mark.parametrize("way", WAYS_TO_READ)
def test_runs_are_reused_only_while_the_files_they_read_are_the_same(plugin, way):
    plugin(way)
    assert power_dbm(out="c") == [20, 20]
    before = stored_runs()
    assert power_dbm(out="c") == [20, 20] and stored_runs() == before
    set_duty(0.1)
    with pytest.raises(InputError, match=r"duty\d.txt has changed"):
        power_dbm(out="c")
    assert stored_runs() == before and power_dbm(out="c", overwrite=True) == [10, 10]


@pytest.mark.parametrize("way", WAYS_TO_READ)
@pytest.mark.parametrize("change", [lambda: set_duty(0.1), lambda: shutil.rmtree("own")])
def test_every_run_gets_the_files_as_the_first_met_them(plugin, way, change):
    plugin(way)
    once = iter([change])
    assert power_dbm(progress=lambda _, done: done and next(once, int)()) == [20, 20]


def test_where_it_cannot_be_sure_it_runs_anew(plugin, monkeypatch):
    plugin("os.environ['DUTY']")
    monkeypatch.setenv("DUTY", "1")
    assert power_dbm(out="c") == [20, 20]
    monkeypatch.setenv("DUTY", "0.1")
    with pytest.warns(ScenarioWarning, match="uses environ .* run anew"):
        assert power_dbm(out="c") == [10, 10]


def test_a_plugins_log_is_no_input(plugin):
    plugin("open('log.txt', 'a').write('x')")
    for _ in range(2):
        assert power_dbm(out="c") == [20, 20]
    assert Path("log.txt").read_text() == "x" * 6
    assert all(not any(json.loads(f.read_text())["read"].values()) for f in stored_runs())


def on_windows(path):
    return "D:" + str(path).replace("/", "\\")


@pytest.mark.parametrize("way", [*WAYS_TO_READ, "pathlib.Path(RELATIVE).read_text()"])
def test_files_sent_from_windows_open_here(plugin, monkeypatch, way):
    """All that is sent has its paths as Windows would have written them."""

    def held(_, thing):
        found = usual(_, thing)
        absolute = found and found[1].startswith(b"/")
        return (found[0], on_windows(found[1].decode()).encode()) if absolute else found

    plugin(way)
    with Path("own/mine.py").open("a") as file:
        file.write("RELATIVE = pathlib.Path('own', 'duty0.txt')")
    set_duty(0.1)
    usual = pickling._Pickler.persistent_id
    monkeypatch.setattr(pickling._Pickler, "persistent_id", held)
    case = Case.pack("mine", {}, *prepare("enterprise", "own/mine.py", None, KEYS), Measures())
    own = case.attachments.with_files([str(Path("own").absolute())])
    prints, files = ({on_windows(p): v for p, v in d.items()} for d in (own.prints, own.files))
    sent = Attachments(tuple(map(on_windows, own.named)), on_windows(own.home), prints, files)
    shutil.rmtree("own")
    record = replicate(case.pickled, sent, 0, engine_digest())
    assert record["summary"]["mean_cell_power_dbm"] == pytest.approx(10, abs=1e-3)
    assert on_windows(Path("own/duty0.txt").absolute()) in record["read"]
    assert sent.differing(record["read"]) == []
