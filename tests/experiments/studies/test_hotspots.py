import numpy as np
import pandas as pd
import pytest

from rrmsim.experiments import reproduce
from rrmsim.experiments.studies import hotspots
from rrmsim.simulator import run


def test_the_study_has_all_its_cases_and_figures(monkeypatch):
    def briefly(preset, scheme, *, overrides, seed):
        small = {"duration_s": 1.5, "layout.columns": 3, "layout.rows": 1}
        small["traffic.demand_kbps"] = 1200
        small |= {key: 1.2 for key in overrides if key.endswith("bound_every_s")}
        return run(preset, scheme, overrides=overrides | small, seed=seed)

    monkeypatch.setattr(hotspots, "run", briefly)
    study = reproduce("hotspots", quick=True, jobs=1)
    assert set(study.figures) == {"crowd", "stadium", "day"}
    assert np.isfinite(study.rows["ours"].iloc[1:]).all()
    rows, runs = study.rows.set_index("item")["ours"], study.data["runs"]
    assert {"reuse 1", "fixed-reuse", "ffr", "sfr"} < set(runs.query("case == 'crowd'")["strategy"])
    means = runs.query("case == 'overload'").groupby("strategy")["unserved_pct"].mean()
    difference = means["reuse 1"] - means["fixed-reuse"]
    assert rows["overload, reuse 1: less fixed-reuse"] == pytest.approx(difference) != 0
    assert rows["night, cells awake: bound"] <= rows["night, cells awake: sleep"] < 3


def test_the_interval_of_a_ratio_covers_the_truth():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        whole = pd.Series(rng.normal(10, 2, 8))
        ratio = hotspots._ratio(0.4 * whole + rng.normal(0, 0.5, 8), whole)
        covered += abs(ratio.mean - 0.4) < ratio.ci95
    assert 368 <= covered <= 392
