"""`reproduce`: a paper's results from our own simulation, beside the published ones."""

import importlib
import os
from pathlib import Path

import pandas as pd

from ...models.support.errors import InputError, unknown
from ...models.support.progress import Progress
from ...models.support.progress_bars import showing
from ...simulator.results.folders import new_folder, write_summary
from ..comparison.execution.workers import Workers
from ..figures.style import house_style, save_figures
from ..figures.tables import records, write_csv
from . import STUDIES
from .findings import Study


def reproduce(
    name: str,
    *,
    quick: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: Progress | bool | None = None,
) -> Study:
    """Repeat a study, and give our results beside the published ones.

    Args:
        name: One that `catalogue` lists, or "all".
        quick: Whether to take fewer and shorter runs.
        jobs: Runs at a time; by default one for each core.
        cluster: The address of a Dask scheduler to run on.
        out: A folder for the tables and figures.
        overwrite: Whether to replace earlier results in that folder.
        figures: Whether that folder gets the figures too.
        progress: True for a bar, or a function of what is being done and its finished share.
    """
    if name != "all" and name not in STUDIES:
        raise InputError(unknown("study", name, [*STUDIES, "all"]))
    with showing(progress) as shown:
        workers = Workers(jobs, shown, cluster)
        if out is None:
            return _conduct(name, quick, workers)
        with new_folder(Path(out), overwrite) as folder:
            _save(study := _conduct(name, quick, workers), folder, quick, figures)
    return study


def _save(study: Study, folder: Path, quick: bool, figures: bool) -> None:
    if figures:
        save_figures(study.figures, folder, "png", "pdf")
    for file_name, table in {"rows": study.rows, **study.data}.items():
        write_csv(table, folder / f"{file_name}.csv")
    tables = {title: records(table) for title, table in study.tables.items()}
    content = {"study": study.name, "quick": quick, "rows": records(study.rows), "tables": tables}
    write_summary(folder, "study", content)


def _conduct(name: str, quick: bool, workers: Workers) -> Study:
    studies: list[Study] = []
    with workers, house_style():
        for part in STUDIES if name == "all" else [name]:
            module = importlib.import_module(f".{part.replace('-', '_')}", __package__)
            studies.append(module.conduct(quick, workers))
    if name != "all":
        return studies[0]
    rows = [study.rows.assign(item=f"{study.name}: " + study.rows["item"]) for study in studies]
    return Study(
        name,
        pd.concat(rows, ignore_index=True),
        {f"{s.name}: {title}": table for s in studies for title, table in s.tables.items()},
        {f"{s.name}-{key}": figure for s in studies for key, figure in s.figures.items()},
        {f"{s.name}-{key}": table for s in studies for key, table in s.data.items()},
    )
