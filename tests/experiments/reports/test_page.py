from pathlib import Path

import numpy as np
import pandas as pd

from rrmsim.experiments import compare, load_comparison, report
from rrmsim.experiments.reports.charts import draw_comparison
from rrmsim.simulator.world.deployment import Deployment

SHORT = {"duration_s": 3, "layout.rows": 1}


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    def plugin(cell):
        return None

    plugin.__name__ = name = r"=_a<b>$\oops$&"
    overrides = SHORT | {"name": "<script>$x^$", "traffic.users_per_cell": 10}
    found = compare(
        "enterprise", ["im", plugin], replications=2, overrides=overrides, jobs=1, out=tmp_path
    )
    page = report(tmp_path).read_text()
    for text in (page, found._repr_html_()):
        assert "&lt;b&gt;" in text and "<b>" not in text and "<script" not in text
    assert page.count(" src=") == page.count(' src="data:') >= 7 and "href=" not in page
    assert set(pd.read_csv(tmp_path / "runs.csv")["scheduler"]) == {"im", f"'{name}"}
    assert (
        r"=\_a\textless{}b\textgreater{}\$\textbackslash{}oops\$\&"
        in (tmp_path / "ranking.tex").read_text()
    )
    assert (tmp_path / "ranking.pdf").read_bytes().startswith(b"%PDF")


def test_every_table_says_what_was_inherited_in_words(rrmsim):
    schemes = ("--scheduler", "round-robin", "--scheduler", "round-robin+none")
    options = ("--set", "duration_s=1", "--replications", 2, "--jobs", 1, "--out", "c")
    _, out, _ = rrmsim("compare", "hotspot", *schemes, "--label", "R3", "--label", "R1", *options)
    page = Path("c/report.html").read_text("utf-8")
    tables = [
        Path(f"c/{name}.tex").read_text("utf-8")
        for name in ("ranking", "differences", "metrics", "line-ups")
    ]
    for text in (out, page, *tables):
        assert "R3 (inherits fixed-reuse)" in text and "R1 (inh" not in text
        assert "unserved_pct" not in text.replace("\\", "")
    assert page.index(load_comparison("c").finding()) < page.index("<table")
    assert "Site distance (m) & 433" in Path("c/parameters.tex").read_text("utf-8")
    network = draw_comparison(found := load_comparison("c"), Deployment(found.scenario))["network"]
    (path,) = (line for line in network.axes[0].lines if line.get_label() == "Crowd's path")
    assert path.get_xydata()[-1].tolist() == [1732, 750]
    assert Path("c/ranking.png").exists()
    rrmsim(
        "compare", "hotspot", *schemes, *options, "--metric", "handovers"
    )  # of which there are none
    assert not Path("c/ranking.png").exists()


def test_error_bars_of_a_percentage_stay_within_0_and_100():
    metrics = {"m_pct": lambda result: [1, 99][result.summary["seed"]]}
    options = {"sweep": {"traffic.users_per_cell": [1, 2]}, "overrides": SHORT, "jobs": 1}
    found = compare(
        "enterprise", ["im"], replications=2, metrics=metrics, metric="m_pct", **options
    )
    figures = draw_comparison(found, Deployment(found.scenario))
    for name, axis in (("ranking", 0), ("sweep-1", 1)):
        bars = np.array(figures[name].axes[0].collections[0].get_segments())
        assert set(bars[..., axis].flat) == {0, 100}
