"""Runs the examples in the docs. A block whose first line is `# name.ext` is saved as that file."""

import contextlib
import importlib
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from rrmsim.experiments import load_comparison
from rrmsim.experiments.figures import style
from rrmsim.schedulers import Cell, Network, Slot
from rrmsim.simulator import Simulation

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|toml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def save_nothing(figure, path, **options):
    if isinstance(path, str | Path):
        return Path(path).touch()
    return Figure.savefig(figure, path, **options)  # a frame of a film


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, rrmsim, monkeypatch):
    """Their figures are made, but not laid out or rendered, which other tests do."""
    monkeypatch.setattr(style, "_laid_out", lambda *_: contextlib.nullcontext())
    monkeypatch.setattr(style.InlineFigure, "savefig", save_nothing)
    if page.name == "inputs.md":
        shutil.copytree(ROOT / "docs" / "examples", ".", dirs_exist_ok=True)
    for language, code in blocks(page):
        if named := re.match(r"# (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {"__name__": "__main__"})
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                status, _, err = rrmsim(*arguments)
                assert (program, status) == ("rrmsim", 0), err
    if page.name == "tutorial.md":
        paired = load_comparison("study").differences.query("metric == 'unserved_pct'")
        assert set(paired["verdict"]) == {"lower"}
        assert "lower with Mine" in Path("study/report.html").read_text("utf-8")
    if page.name == "README.md":
        (folder,) = Path("results").iterdir()
        paired = load_comparison(folder).differences.query("metric == 'late_pct'").iloc[0]
        shown = re.search(r"^urgent.py +(\S+) ± (\S+) +lower$", page.read_text("utf-8"), re.M)
        assert paired["verdict"] == "lower"
        assert paired["mean"] == pytest.approx(float(shown[1]), abs=float(shown[2]))


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_scenario_reference_is_up_to_date():
    folder = ROOT / "docs" / "reference"
    assert runpy.run_path(folder / "make_scenario.py")["page"]() == (
        folder / "scenario.md"
    ).read_text("utf-8")


@pytest.mark.parametrize("package", ["simulator", "experiments", "schedulers"])
def test_the_reference_lists_just_the_public_names(package):
    text = (ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    table = text.split(f"## `rrmsim.{package}`\n\n")[1].split("\n\n")[0]
    module = importlib.import_module(f"rrmsim.{package}")
    first_column = " ".join(re.findall(r"^\| (`.*?) \|", table, re.M))
    assert sorted(re.findall(r"`(\w+)[^`]*`", first_column)) == sorted(module.__all__)
    assert all(getattr(module, name) for name in module.__all__)


@pytest.mark.parametrize("view", [Cell, Slot, Network])
def test_the_reference_lists_the_members_of_a_view(view):
    text = (ROOT / "docs" / "reference" / "python.md").read_text("utf-8")
    rows = re.search(rf"^\| `{view.__name__}` \|.*\n(\| \|.*\n)*", text, re.M)[0]
    members = {*dir(view), *view.__annotations__} - {"now_s", "rng", "share_step"}
    members -= set(dir(tuple)) if view is Slot else set()
    assert {name for name in members if name[0] != "_"} <= set(re.findall(r"`(\w+)", rows))


def test_the_citation_names_this_release():
    release = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {release}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_worked_example_of_learning_fits_its_scenario():
    """Its training needs PyTorch and minutes, so only what it assumes is checked."""
    folder = ROOT / "docs" / "learning"
    network = Simulation(folder / "crowd.toml").network
    cell_w = network.stations.idle_w + network.stations.slope * network.nominal_power_mw / 1e3
    assumed = re.search(r"^CELL_W = ([\d.]+)", (folder / "ppo.py").read_text("utf-8"), re.M)
    assert list(cell_w) == pytest.approx([float(assumed[1])] * 7)
