"""One run, saved with its figures."""

from functools import partial
from pathlib import Path
from typing import Any

from ..schedulers.registry import Lineup
from ..simulator.results.folders import new_folder
from ..simulator.results.result import write_result
from ..simulator.running import simulate_into
from ..simulator.scenario.schema import Scenario
from .comparison.workers import Progress
from .figures.cells import animate
from .figures.runs import draw
from .figures.style import save_figures
from .figures.tables import write_traces_as_csv


def run_into(
    out: Path,
    scenario: Scenario,
    lineup: Lineup,
    progress: Progress,
    *,
    overwrite: bool,
    csv: bool,
    film: bool,
    column: bool,
) -> dict[str, Any]:
    with new_folder(out, overwrite) as folder:
        progress("Simulating", 0.0)
        result = simulate_into(folder, scenario, lineup, (), partial(progress, "Simulating"))
        save_figures(draw(result, column=column), folder, "png", "pdf")
        if film:
            animate(result, folder / "cells.gif")
        if csv:
            write_traces_as_csv(result.traces, folder)
        write_result(folder, result)
    return result.summary
