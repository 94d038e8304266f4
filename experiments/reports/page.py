"""`report`: one HTML page that needs nothing else, with figures and tables beside it."""

import base64
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ...models.support.errors import InputError
from ...simulator.results.folders import read_summary, write_summary, write_whole
from ...simulator.results.result import Result, load_result
from ...simulator.world.deployment import Deployment
from ..comparison.outcome import Comparison, load_comparison
from ..comparison.store import locked
from ..figures.labels import UPLINK, format_number, headings, headlines, quantity, summary_rows
from ..figures.latex import write_latex
from ..figures.runs import draw_run, subject_of
from ..figures.style import house_style, in_a_column, save_figures
from ..figures.tables import write_csv
from .charts import draw_comparison
from .parameters import scenario_table, scheme_table
from .replay import replay_section
from .templating import render

PAGE = "report.html"
_MAX_FAILURES_SHOWN = 20
_WIDE_PIXELS = 1250


class Image(NamedTuple):
    description: str
    png: bytes

    @property
    def is_wide(self) -> bool:
        return int.from_bytes(self.png[16:20]) > _WIDE_PIXELS

    @property
    def source(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass
class Page:
    """What the template shows, from top to bottom. Tables are by title."""

    title: str
    command: str
    finding: str = ""
    method: str = ""
    notes: list[str] = field(default_factory=list)
    failures: dict[str, pd.DataFrame] = field(default_factory=dict)
    tracebacks: list[str] = field(default_factory=list)
    results: dict[str, pd.DataFrame] = field(default_factory=dict)
    replay: str = ""  # as HTML
    images: list[Image] = field(default_factory=list)
    details: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, pd.DataFrame] = field(default_factory=dict)


def report(folder: str | os.PathLike[str], *, column: bool = False) -> Path:
    """Write the report of a comparison, a run or a study into its `folder`. Gives the page.

    With `column`, the figures of a comparison or a run are as wide as one column of a journal.
    """
    read_summary(Path(folder))
    with locked(Path(folder), lambda what, done: None):
        return write_report(Path(folder), column)


def write_report(folder: Path, column: bool = False, figures: bool = True) -> Path:
    """Without `figures`, a comparison's page has only its tables."""
    stored = read_summary(folder)
    if stored["kind"] == "check":
        raise InputError(f"{folder} holds only maps; a report needs a run, a comparison or a study")
    if stored["kind"] == "study" and column:
        raise InputError(f"{folder} holds a study, whose figures cannot be fitted to a column")
    with tempfile.TemporaryDirectory(prefix="rrmsim-") as scratch, house_style(column):
        made = Path(scratch)
        kinds: dict[str, Callable[..., Page]] = {
            "comparison": partial(_comparison, figures=figures),
            "run": _run,
            "study": _study,
        }
        compose = kinds[stored["kind"]]
        text = render(
            PAGE, **vars(compose(folder, stored, made)), version=stored["package_version"]
        )
        (made / PAGE).write_text(text, encoding="utf-8")
        names = [file.name for file in made.iterdir()]
        if clashes := [n for n in names if (folder / n).exists() and n not in stored["files"]]:
            raise InputError(f"{folder / clashes[0]} is in the report's way; move it elsewhere")
        write_summary(folder, stored["kind"], stored, [*stored["files"], *names])
        for name in names:
            write_whole(folder / name, (made / name).read_bytes())
    if stored["kind"] == "comparison":  # A leftover figure would show old results.
        for name in set(stored["files"]) - set(names):
            if Path(name).suffix in (".png", ".pdf", ".tex") and not name.startswith("input-"):
                (folder / Path(name).name).unlink(missing_ok=True)
    return folder / PAGE


def _comparison(folder: Path, stored: dict[str, Any], made: Path, figures: bool) -> Page:
    found = load_comparison(folder)
    deployment, results = Deployment(found.scenario), found.tables()
    runs = found.runs.drop(columns=["counters", "strategies"], errors="ignore")
    for name, table in {
        "runs": runs,
        "means": found.means,
        "differences": found.differences,
    }.items():
        write_csv(table, made / f"{name}.csv")
    metrics, schemes = found._wording.all_metrics(), scheme_table(found)
    parameters = scenario_table(deployment, _swept(stored))
    tables = dict(zip(("ranking", "differences"), results.values(), strict=False))
    tables |= {"metrics": metrics, "parameters": parameters, "line-ups": schemes}
    for name, table in tables.items():
        write_latex(table, made / f"{name}.tex")
    averaged = ", averaged over the sweep" * bool(found.sweep_keys)
    return Page(
        title=f"Comparison on {found.scenario.name}",
        command=stored["command"],
        finding=found.finding(),
        method=f"{stored['replications']} replications from seed {stored['seed']}. Within each, "
        "every scheme meets the same users and channels. Intervals are Student's, each at 95 % by "
        "itself. The warm-up is left out.",
        notes=found._notes,
        failures=_failures(found),
        tracebacks=[text for text in found.failures["traceback"].unique()[:3] if text],
        results=results,
        images=_images(draw_comparison(found, deployment), made) if figures else [],
        details={f"All metrics{averaged} (* differs significantly from the baseline)": metrics},
        settings={"The schemes": schemes, "The scenario": parameters},
    )


def _swept(stored: Mapping[str, Any]) -> dict[str, list[Any]]:
    points = [case["point"] for case in stored["cases"]]
    return {key: list({repr(p[key]): p[key] for p in points}.values()) for key in points[0]}


def _failures(found: Comparison) -> dict[str, pd.DataFrame]:
    table = found.failures.drop(columns="traceback").head(_MAX_FAILURES_SHOWN)
    table["scheduler"] = table["scheduler"].map(found._wording.names)
    title = f"{len(found.failures)} runs are missing"
    return {title: table.rename(columns=headings(list(table)))} if len(table) else {}


def _run(folder: Path, stored: dict[str, Any], made: Path) -> Page:
    result = load_result(folder)
    summary = pd.DataFrame(summary_rows(result.summary), columns=["Quantity", "Value", "Key"])
    summary = summary.drop(columns="Key")
    parameters = scenario_table(Deployment(result.scenario), {})
    write_latex(summary, made / "summary.tex")
    write_latex(parameters, made / "parameters.tex")
    figures = {quantity(key): result.summary[key] for key in _run_headlines(result)}
    said = (f"{what.in_a_sentence} {format_number(v)} {what.unit}" for what, v in figures.items())
    return Page(
        title=subject_of(result),
        command="rrmsim run scenario.toml",
        finding=f"This run gave {', '.join(said)}.",
        method="It is one seed, so it has no intervals. The warm-up is left out.",
        replay=replay_section(result),
        images=_images(draw_run(result, in_a_column()), made),
        details={"Summary": summary},
        settings={"The scenario": parameters},
    )


def _run_headlines(result: Result) -> Iterator[str]:
    """Of each direction that has flows."""
    summary, flows = result.summary, result.scenario.flows_in_use
    for own in sorted({UPLINK * flow.uplink for flow in flows} or {""}):
        first = "delay_p50_ms" if summary.get(f"{own}packets") else "unserved_pct"
        yield from (key for key in headlines(own + first)[:-1] if summary.get(key) is not None)


def _study(folder: Path, stored: Mapping[str, Any], made: Path) -> Page:
    files = [file for file in folder.glob("*.png") if file.name in stored["files"]]
    files.sort(key=lambda file: (len(file.name), file.name))
    return Page(
        title=f"Study {stored['study']}",
        command=f"rrmsim reproduce {stored['study']}{' --quick' * stored['quick']}",
        results={title: pd.DataFrame(rows) for title, rows in stored["tables"].items()},
        images=[Image(file.stem, file.read_bytes()) for file in files],
    )


def _images(figures: Mapping[str, Figure], made: Path) -> list[Image]:
    save_figures(figures, made, "png", "pdf")
    return [
        Image(" ".join(figure.get_suptitle().split()), (made / f"{name}.png").read_bytes())
        for name, figure in figures.items()
    ]
