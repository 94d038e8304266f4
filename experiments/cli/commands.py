"""The command line. Commands import what they need when they run, so that --help is instant."""

import re
import shlex
import sys
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ...models.support.progress_bars import progress_bars
from ..studies import STUDIES
from . import terminal

app = typer.Typer(
    help="A system-level simulator of OFDMA radio resource management.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

ScenarioName = Annotated[str, Argument(metavar="SCENARIO", help="A preset's name or a TOML file.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a key of the scenario.")
]
Seed = Annotated[int | None, Option(help="In place of the scenario's seed.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The results folder; by default a new one in results/.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in that folder.")]
Jobs = Annotated[int | None, Option(help="Runs at a time; by default one for each core.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Column = Annotated[bool, Option("--column", help="Fit the figures to one column of a journal.")]
Figures = Annotated[
    bool, Option(" /--no-figures", show_default=False, help="Save time by drawing nothing.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rrmsim {version('rrmsim')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_(
    files: Annotated[list[str] | None, Argument(help="Plugin files to show alone.")] = None,
    as_json: Json = False,
) -> None:
    """Show the presets, the strategies with their parameters, and the studies."""
    from ..inspection import catalogue

    with terminal.stdout_kept_clean():
        found = catalogue(files or ())
    if as_json:
        return terminal.print_json(found)
    for strategy in found["strategies"][-len(files or ()) :]:
        title = "{name} ({place}): {description}".format(**strategy)
        rows = [(f"  {p['name']}", p["default"], p["description"]) for p in strategy["parameters"]]
        terminal.print_table(title, None, rows)
    for kind in () if files else ("presets", "studies"):
        terminal.print_table(kind.title(), None, (entry.values() for entry in found[kind]))
    return None


@app.command()
def new(
    kind: Annotated[str, Argument(help="scenario, scheduler, slot-scheduler or slot-plan")],
    path: Annotated[Path, Argument(help="The file to write.")],
) -> None:
    """Write a short, commented, working starting point."""
    from ..inspection import new

    new(kind, path)
    against = "enterprise --scheduler im" if kind == "scheduler" else "lte-mixed --scheduler m-lwdf"
    trial = "run" if kind == "scenario" else f"compare {against} --scheduler"
    terminal.say(f"Wrote {path}. Try: rrmsim {trial} {shlex.quote(str(path))}")


@app.command()
def check(
    scenario: ScenarioName,
    settings: Settings = None,
    out: Out = None,
    overwrite: Overwrite = False,
    figures: Figures = True,
    as_json: Json = False,
) -> None:
    """Validate a scenario, show what was understood, and save its coverage maps."""
    from ..inspection import check

    out = out or _fresh_folder(f"check-{Path(scenario).stem}")
    with terminal.stdout_kept_clean(), progress_bars() as progress:
        progress("Checking", 0.0)
        found = check(scenario, _overrides(settings), out=out, overwrite=overwrite, figures=figures)
    terminal.say(f"The maps are in {out}")
    if as_json:
        return terminal.print_json(found)
    return terminal.print_check(found)


@app.command()
def run(
    scenario: ScenarioName,
    scheduler: Annotated[
        str | None, Option(metavar="S", help="Such as coraa, or 'auraa(margin_db=2)+fixed-cap'.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    out: Out = None,
    overwrite: Overwrite = False,
    csv: Annotated[bool, Option("--csv", help="Save the traces as CSV too.")] = False,
    animate: Annotated[bool, Option("--animate", help="Save users and cells as a GIF.")] = False,
    figures: Figures = True,
    column: Column = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario once, and save its summary, traces and figures."""
    from ...simulator.preparation import prepare
    from ...simulator.results.folders import new_folder
    from ...simulator.results.result import write_result
    from ...simulator.simulation import simulate_into
    from ..figures.figure_workers import FigureWorkers
    from ..figures.labels import summary_rows

    with terminal.stdout_kept_clean(), progress_bars() as progress:
        resolved, scheme = prepare(scenario, scheduler, seed, _overrides(settings))
        out = out or _fresh_folder(f"{resolved.name}-{scheme.label}")
        with FigureWorkers(figures) as workers, new_folder(out, overwrite) as folder:
            result = simulate_into(folder, resolved, scheme, (), progress)
            if figures:
                progress("Drawing the figures", 0.0)
                workers.save(result, folder, column)
            if animate:
                from ..figures import animation

                animation.animate(result, folder / "cells.gif")
            if csv:
                from ..figures.tables import write_traces_as_csv

                write_traces_as_csv(result.traces, folder)
            write_result(folder, result)
    if as_json:
        terminal.print_json(result.summary)
    else:
        terminal.print_table("Summary", ["Quantity", "Value", "Key"], summary_rows(result.summary))
    terminal.say(f"Results are in {out}")
    terminal.say(
        "`rrmsim explain` tells why its users were unserved, and `rrmsim report` replays it."
    )


@app.command()
def compare(
    scenario: ScenarioName,
    schedulers: Annotated[
        list[str],
        Option("--scheduler", metavar="S", help="Once for each. The first is the baseline."),
    ],
    labels: Annotated[
        list[str] | None, Option("--label", metavar="TEXT", help="A short name for each, in order.")
    ] = None,
    replications: Annotated[int, Option(help="Runs of each, on common random numbers.")] = 10,
    seed: Seed = None,
    settings: Settings = None,
    sweeps: Annotated[
        list[str] | None,
        Option(
            "--sweep",
            metavar="KEY=V1,V2",
            help="Try each value of a key. Keys between commas move together: A,B=[1,5],[2,9].",
        ),
    ] = None,
    warmup: Annotated[float | None, Option(help="Seconds at the start to leave out.")] = None,
    metric: Annotated[
        str | None, Option(help="A metric or a counter to rank by; by default one that suits.")
    ] = None,
    precision: Annotated[
        float | None, Option(help="Replicate until the metric's intervals are within ± this.")
    ] = None,
    max_replications: Annotated[int, Option(help="Where --precision gives up.")] = 200,
    figures: Figures = True,
    column: Column = False,
    jobs: Jobs = None,
    cluster: Cluster = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare strategies with confidence intervals, and write a report. Repeat it to resume."""
    from ..comparison.cases import Measures
    from ..comparison.design import Design, Target
    from ..comparison.execution.workers import Workers
    from ..comparison.sweeps import parse_sweeps
    from ..figures.labels import headings
    from ..figures.tables import records
    from ..reports.page import write_report

    overrides = _overrides(settings) | ({} if warmup is None else {"warmup_s": warmup})
    target = Target(replications, precision, max_replications)
    with terminal.stdout_kept_clean(), progress_bars() as progress:
        design = Design(
            scenario,
            [*schedulers],
            seed,
            overrides,
            parse_sweeps(sweeps or []),
            labels=labels or None,
            metric=metric,
            measures=Measures(),
        )
        design.command = shlex.join(["rrmsim", *sys.argv[1:]])
        out = out or _folder_for(f"compare-{design.scenario.name[:50]}-{design.key[:8]}")
        with Workers(jobs, progress, cluster) as workers:
            write = partial(write_report, column=column, figures=figures)
            found = design.carry_out(target, workers, out, overwrite, write)
    if as_json:
        parts = ("runs", "means", "differences", "failures")
        terminal.print_json({part: records(getattr(found, part)) for part in parts})
    else:
        terminal.print_frames(found.tables(), list(headings(found.sweep_keys).values()))
        terminal.print_text(found.finding())
    terminal.say(f"The report is {out / 'report.html'}")
    if len(failures := found.failures):
        first = failures.iloc[0]
        terminal.say(
            f"{first['traceback']}Error: {len(failures)} run(s) failed. First: {first['error']}"
        )
        raise typer.Exit(1)
    if not target.is_met(found):
        terminal.say(f"The precision was not reached in {target.most} replications.")


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="Of a comparison, a run or a study.")],
    column: Column = False,
    as_json: Json = False,
) -> None:
    """Write a results folder's HTML report, figures and tables."""
    from ..reports.page import report

    page = report(folder, column=column)
    if as_json:
        terminal.print_json({"report": str(page)})
    terminal.say(f"The report is {page}")


@app.command()
def explain(
    folder: Annotated[Path, Argument(metavar="DIR", help="The results of a run.")],
    user: Annotated[int | None, Option(metavar="N", help="Tell this user's story.")] = None,
    as_json: Json = False,
) -> None:
    """Tell why users were unserved: the worst users and cells, or one user's story."""
    from ..reports.explanation import explain

    text = explain(folder, user)
    if as_json:
        return terminal.print_json({"user": user, "explanation": text})
    return terminal.print_lines(text)


@app.command()
def reproduce(
    study: Annotated[str, Argument(help=f"{', '.join(STUDIES)} or all")],
    quick: Annotated[bool, Option("--quick", help="Fewer and shorter runs.")] = False,
    jobs: Jobs = None,
    cluster: Cluster = None,
    out: Out = None,
    overwrite: Overwrite = False,
    figures: Figures = True,
    as_json: Json = False,
) -> None:
    """Repeat a paper's study, and show our results beside the published ones."""
    from ..figures.tables import records
    from ..studies.reproducing import reproduce

    out = out or _fresh_folder(study)
    with terminal.stdout_kept_clean(), progress_bars() as progress:
        found = reproduce(
            study,
            quick=quick,
            jobs=jobs,
            cluster=cluster,
            out=out,
            overwrite=overwrite,
            figures=figures,
            progress=progress,
        )
    if as_json:
        terminal.print_json({"study": study, "quick": quick, "rows": records(found.rows)})
    else:
        terminal.print_frames(found.tables)
    terminal.say(f"Tables{' and figures' * figures} are in {out}")


@app.command()
def solve(
    kind: Annotated[str, Argument(help="rap, dra, power, joint or admission")],
    file: Annotated[Path, Argument(help="JSON with one problem, or a list of them.")],
    method: Annotated[str | None, Option(metavar="M", help="By default, the best.")] = None,
    as_json: Annotated[bool, Option("--json", hidden=True)] = True,
) -> None:
    """Solve a paper's optimisation problem without the engine, and print JSON."""
    from ..problems.solving import solve

    with terminal.stdout_kept_clean():
        answers = solve(kind, file, method)
    terminal.print_json(answers)


@app.command("compile")
def compile_() -> None:
    """Compile all kernels now, as for a cluster or a container, so that no run waits for them."""
    from ...models.support.jit import cache_folder
    from ..precompiling import compile_kernels

    folder = cache_folder()
    with terminal.stdout_kept_clean(), progress_bars() as progress:
        compile_kernels(progress)
    terminal.say(f"The kernels are in {folder}")


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    from ...schedulers.loading.parser import parse_setting

    return dict(map(parse_setting, settings or ()))


def _fresh_folder(name: str) -> Path:
    from ...simulator.results.folders import unused_path

    return unused_path(_folder_for(name))


def _folder_for(name: str) -> Path:
    return Path("results", re.sub(r"\W+", "-", name).strip("-")[:80] or "run")
