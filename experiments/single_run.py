"""One run, saved with its figures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..schedulers.loading.schemes import Scheme
from ..simulator.results.folders import new_folder
from ..simulator.results.result import write_result
from ..simulator.running import simulate_into
from ..simulator.scenario.schema import Scenario
from .figures.figure_workers import FigureWorkers
from .figures.tables import write_traces_as_csv


def run_into(
    out: Path,
    scenario: Scenario,
    scheme: Scheme,
    progress: Callable[[str, float], None],
    *,
    overwrite: bool,
    figures: bool,
    csv: bool,
    film: bool,
    column: bool,
) -> dict[str, Any]:
    with FigureWorkers() as workers:
        if figures:
            workers.get_ready()
        with new_folder(out, overwrite) as folder:
            progress("Simulating", 0.0)
            result = simulate_into(folder, scenario, scheme, (), partial(progress, "Simulating"))
            if figures:
                workers.save(result, folder, column)
            if film:
                from .figures.cells import animate

                animate(result, folder / "cells.gif")
            if csv:
                write_traces_as_csv(result.traces, folder)
            write_result(folder, result)
    return result.summary
