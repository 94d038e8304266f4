"""One run, saved with its figures."""

from functools import partial
from pathlib import Path
from typing import Any

from ..schedulers.registry import Lineup
from ..simulator.folders import new_folder
from ..simulator.results import write_result
from ..simulator.running import simulate
from ..simulator.scenario import Scenario
from .cell_figures import animate
from .plots import save_figures
from .run_figures import draw
from .tables import write_traces_as_csv
from .workers import Progress


def run_into(
    out: Path,
    scenario: Scenario,
    lineup: Lineup,
    progress: Progress,
    *,
    overwrite: bool,
    csv: bool,
    film: bool,
) -> dict[str, Any]:
    with new_folder(out, overwrite) as folder:
        result = simulate(scenario, lineup, (), folder, partial(progress, "Simulating"))
        save_figures(draw(result), folder, "png")
        if film:
            animate(result, folder / "cells.gif")
        if csv:
            write_traces_as_csv(result.traces, folder)
        write_result(folder, result)
    return result.summary
