"""The gallery's scripts run in their quick form, and give the answers that their pages state."""

import runpy
import sys
import warnings
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import nbformat
import pytest

from rrmsim.simulator import ScenarioWarning

GALLERY = Path(__file__).parents[1] / "docs" / "gallery"
SCRIPTS = sorted(GALLERY.glob("*.py"))


def means(found, metric):
    """By scheme, a list over the sweep's points and then their mean."""
    own = found.means[found.means["metric"] == metric]
    return own.groupby("scheduler")["mean"].agg(list)


def first_scheduler(found, **_):
    late_pct = means(found, "late_pct")
    assert late_pct["urgent"][-1] < late_pct["proportional-fair"][-1] / 2


def femtocells(found, **_):
    unserved = means(found, "unserved_pct")
    assert unserved["coRAA"][-1] < unserved["auRAA"][-1] < unserved["IM"][-1]


def crowd(found, **_):
    assert found["Load balancing"].mean(axis=None) < found["Reuse 1"].mean(axis=None) / 2


def own_sites(users, result, **_):
    assert result.summary["cells"] == 7
    assert list(users["cause"].value_counts().index[:2]) == ["congestion", "link"]


def blanking(found, **_):
    edge_kbps = means(found, "p5_throughput_kbps")
    plain, blanked = edge_kbps["No blanking"], edge_kbps["3 blank slots in 8"]
    assert plain[1] < blanked[0] < plain[0] < blanked[1]


def slices(found, **_):
    for metric in ("video_late_pct", "data_throughput_mbps"):
        without, guaranteed, _ = means(found, metric).item()
        assert guaranteed < without


def antennas(found, **_):
    slow, fast = found["4 users, 2 layers"]["mean"].to_numpy() / found["1 user, 2 layers"]["mean"]
    assert slow > 1.3 * fast


def uplink_power(found, **_):
    (cell_1, edge_1), (cell, edge) = ([part["mean"].item() for part in found[a]] for a in (1, 0.6))
    assert cell > cell_1 and edge < edge_1


def learning_agent(found, **_):
    unserved = means(found, "unserved_pct")
    assert unserved["Learned"][0] < unserved["Nominal power"][0] / 2
    paired = found.differences.query("metric == 'unserved_pct' and scheduler == 'Learned'")
    assert list(paired["verdict"]) == ["lower"]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_the_quick_form_gives_the_answer(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, "--quick"])
    with warnings.catch_warnings(action="error", category=ScenarioWarning):
        names = runpy.run_path(script)
    plt.close("all")
    globals()[script.stem](**names)
    assert plt.imread(f"{script.stem}.png").std() > 0.05


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_the_notebook_is_that_of_the_script(script):
    """If this fails, run `make gallery`."""
    stored = nbformat.read(script.with_suffix(".ipynb"), as_version=4).cells
    assert [cell.source for cell in stored] == [cell.source for cell in jupytext.read(script).cells]
    assert ["image/png" in output.get("data", {}) for output in stored[-1].outputs] == [True]
    assert f"({script.stem}.ipynb)" in (GALLERY / "index.md").read_text("utf-8")
