import functools
import json
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from rrmsim.experiments.studies import admission
from rrmsim.experiments.studies.femto import figures as femto_figures, study as femto
from rrmsim.simulator import run


@pytest.fixture(autouse=True)
def no_raw_mathtext(monkeypatch, rrmsim):
    def checked(figure, path, save=Figure.savefig, **options):
        save(figure, path, **options)
        assert not [text for text in figure.findobj(Text) if "$" in text.get_text()], path

    monkeypatch.setattr(Figure, "savefig", checked)


@pytest.mark.parametrize(("study", "figures"), [("dra", 6), ("admission", 15), ("calibration", 1)])
@pytest.mark.long
def test_a_study_gives_its_rows_and_figures(rrmsim, monkeypatch, study, figures):
    trip = functools.cache(admission._trip)  # Two seeds show as much here as six.
    monkeypatch.setattr(admission, "_trip", lambda policy, n: trip(policy, n % 2) | {"seed": n})
    rows = json.loads(
        rrmsim("reproduce", study, "--quick", "--jobs", 1, "--out", "s", "--json")[1]
    )["rows"]
    assert all(row["ours"] is not None for row in rows)
    assert len(list(Path("s").glob("*.png"))) == figures
    assert rrmsim("report", "s")[0] == 0
    if study == "calibration":
        gaps_db = [abs(row["ours"] - row["published"]) for row in rows if row["published"]]
        assert (len(rows), len(gaps_db)) == (30, 15) and max(gaps_db) < 2
    if study == "admission":
        assert [(r["published"], r["ours"]) for r in rows if "fitted" in r["item"]] == [(27, 26)]


@pytest.mark.long
@pytest.mark.filterwarnings("error:.*has no effect")
def test_the_femto_study_has_all_its_entries_and_figures(rrmsim, monkeypatch):
    def briefly(*arguments, overrides, **options):
        return run(*arguments, overrides=overrides | {"duration_s": 0.5}, **options)

    for module in (femto, femto_figures):
        monkeypatch.setattr(module, "run", briefly)
    rows = json.loads(
        rrmsim("reproduce", "femto", "--quick", "--jobs", 1, "--out", "s", "--json")[1]
    )["rows"]
    entries = {
        row["item"]: row["published"] for row in rows if row["item"].endswith("users: outage_pct")
    }
    assert len(entries) == 18 and entries["random, 8 users: outage_pct"] == 19.87
    assert {f"figure-{n}.png" for n in range(2, 8)} <= {file.name for file in Path("s").iterdir()}


@pytest.mark.parametrize(
    ("study", "item"), [("eicic", "difference from none"), ("slices", "change")]
)
def test_the_studies_of_slot_decisions_give_paired_intervals(rrmsim, monkeypatch, study, item):
    def briefly(*arguments, overrides=(), **options):
        return run(*arguments, overrides=dict(overrides) | brief, **options)

    brief = {"duration_s": 0.06, "warmup_s": 0, "channel.fading": False, "layout.cells": 1}
    monkeypatch.setattr(f"rrmsim.experiments.studies.{study}.run", briefly)
    printed = rrmsim("reproduce", study, "--quick", "--jobs", 1, "--out", "s", "--json")[1]
    paired = [row for row in json.loads(printed)["rows"] if item in row["item"]]
    assert len(paired) >= 4 and any(row["ci95"] for row in paired)
    assert len(list(Path("s").glob("*.png"))) == 1
