"""`report`: one HTML page that needs nothing else, with figures and tables beside it."""

import base64
import html
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd

from ...models.errors import InputError
from ...simulator.results.folders import read_summary, write_summary, write_whole
from ...simulator.results.result import load_result
from ..comparison.outcome import METRICS, Comparison, load_comparison
from ..comparison.statistics import Estimate
from ..comparison.store import locked
from ..figures.runs import draw
from ..figures.style import house_style, save_figures
from ..figures.tables import as_html, write_csv, write_latex
from .charts import draw_comparison

PAGE = "report.html"
_MAX_FAILURES_SHOWN = 20


def report(folder: str | os.PathLike[str]) -> Path:
    """Write the report of a comparison, a run or a study into its folder. Gives the page."""
    read_summary(Path(folder))
    with locked(Path(folder), lambda what, done: None):
        return write_report(Path(folder))


def write_report(folder: Path) -> Path:
    stored = read_summary(folder)
    if stored["kind"] == "check":
        raise InputError(f"{folder} holds only maps; a report needs a run, a comparison or a study")
    with tempfile.TemporaryDirectory(prefix="rrmsim-") as scratch, house_style():
        made = Path(scratch)
        compose = {"comparison": _comparison, "run": _run, "study": _study}[stored["kind"]]
        title, body = compose(folder, stored, made)
        template = (Path(__file__).parent / PAGE).read_text(encoding="utf-8")
        fields = {"title": html.escape(title), "version": html.escape(stored["package_version"])}
        (made / PAGE).write_text(Template(template).substitute(fields, body=body), encoding="utf-8")
        names = [file.name for file in made.iterdir()]
        if clashes := [n for n in names if (folder / n).exists() and n not in stored["files"]]:
            raise InputError(f"{folder / clashes[0]} is in the report's way; move it elsewhere")
        write_summary(folder, stored["kind"], stored, [*stored["files"], *names])
        for name in names:
            write_whole(folder / name, (made / name).read_bytes())
    return folder / PAGE


def _comparison(folder: Path, stored: dict[str, Any], made: Path) -> tuple[str, str]:
    found = load_comparison(folder)
    figures, tables = draw_comparison(found), found.tables()
    save_figures(figures, made, "png", "pdf")
    runs = found.runs.drop(columns=["counters", "strategies"], errors="ignore")
    for name, table in {
        "runs": runs,
        "means": found.means,
        "differences": found.differences,
    }.items():
        write_csv(table, made / f"{name}.csv")
    metrics = _all_metrics(found)
    for name, table in [
        *zip(("ranking", "differences"), tables.values(), strict=False),
        ("metrics", metrics),
    ]:
        write_latex(table, made / f"{name}.tex")
    scenario = found.scenario
    duration, warmup = (
        "as swept" if key in found.sweep_keys else f"{getattr(scenario, key):g} s"
        for key in ("duration_s", "warmup_s")
    )
    lead = (
        f"{stored['replications']} replications; duration {duration}, warm-up {warmup}. "
        "Within a replication, every strategy meets the same users and "
        "channels. Intervals are Student's, each at 95 % by itself."
    )
    body = [
        f"<p>{lead}</p>",
        _failures(found.failures),
        as_html(tables),
        _gallery(made / f"{name}.png" for name in figures),
        as_html({"All metrics (* differs significantly from the baseline)": metrics}),
        f"<h2>To repeat it</h2><pre>{html.escape(stored['command'])}</pre>",
    ]
    return f"Comparison on {scenario.name}", "\n".join(body)


def _all_metrics(found: Comparison) -> pd.DataFrame:
    """A row for each metric and a column for each scheduler, over the whole sweep."""
    index = ["metric", "scheduler"]
    means, differences = (
        t.drop_duplicates(index, keep="last") for t in (found.means, found.differences)
    )
    starred = set(
        differences[differences["verdict"].isin(["lower", "higher"])].set_index(index).index
    )
    cells = {
        (metric, scheduler): f"{Estimate(mean, ci95)}{' *' * ((metric, scheduler) in starred)}"
        for metric, scheduler, mean, ci95 in means[[*index, "mean", "ci95"]].itertuples(index=False)
    }
    rows = [[metric, *(cells.get((metric, s), "") for s in found.schedulers)] for metric in METRICS]
    return pd.DataFrame(rows, columns=["metric", *found.schedulers])


def _failures(failures: pd.DataFrame) -> str:
    if failures.empty:
        return ""
    table = failures.drop(columns="traceback").head(_MAX_FAILURES_SHOWN)
    traces = "".join(
        f"<pre>{html.escape(t)}</pre>" for t in failures["traceback"].unique()[:3] if t
    )
    return (
        f'<div class="failed">{as_html({f"{len(failures)} runs are missing": table})}{traces}</div>'
    )


def _run(folder: Path, stored: dict[str, Any], made: Path) -> tuple[str, str]:
    result = load_result(folder)
    figures = draw(result)
    save_figures(figures, made, "png", "pdf")
    title = f"{result.scenario.name} with {result.summary['scheduler']}"
    repeat = "<h2>To repeat it</h2><pre>rrmsim run scenario.toml</pre>"
    return title, result._repr_html_() + _gallery(made / f"{name}.png" for name in figures) + repeat


def _study(folder: Path, stored: Mapping[str, Any], made: Path) -> tuple[str, str]:
    tables = {title: pd.DataFrame(rows) for title, rows in stored["tables"].items()}
    images = [file for file in folder.glob("*.png") if file.name in stored["files"]]
    command = f"rrmsim reproduce {stored['study']}{' --quick' * stored['quick']}"
    body = as_html(tables) + _gallery(sorted(images, key=lambda file: (len(file.name), file.name)))
    return (
        f"Study {stored['study']}",
        f"{body}<h2>To repeat it</h2><pre>{html.escape(command)}</pre>",
    )


def _gallery(images: Iterable[Path]) -> str:
    tags = []
    for image in images:
        data = image.read_bytes()
        wide = ' class="wide"' * (int.from_bytes(data[16:20]) > 1250)  # a PNG's width
        source = f"data:image/png;base64,{base64.b64encode(data).decode()}"
        tags.append(f'<img{wide} alt="{html.escape(image.stem)}" src="{source}">')
    return f'<h2>Figures</h2><div class="gallery">{"".join(tags)}</div>'
