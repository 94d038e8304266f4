"""`reproduce`: a paper's results from our own simulation, beside the published ones."""

import importlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..models.errors import InputError, unknown
from ..simulator.folders import new_folder, write_summary
from .plots import house_style, save_figures
from .statistics import Estimate
from .studies import STUDIES
from .tables import as_html, as_text, write_csv
from .workers import Progress, Workers


@dataclass(frozen=True, repr=False)
class Study:
    name: str
    rows: pd.DataFrame  # item, published, ours, ci95
    tables: dict[str, pd.DataFrame]  # for reading, by title
    figures: dict[str, Figure]
    data: dict[str, pd.DataFrame] = field(default_factory=dict)  # the numbers behind the figures

    def __repr__(self) -> str:
        return as_text(self.tables)

    def _repr_html_(self) -> str:
        return as_html(self.tables)


def row(item: str, published: float | None, ours: float | Estimate) -> dict[str, Any]:
    mean, ci95 = ours if isinstance(ours, Estimate) else (float(ours), np.nan)
    return {"item": item, "published": published, "ours": mean, "ci95": ci95}


def readable(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Rows as a table of text."""
    return pd.DataFrame(
        {
            "Item": entry["item"],
            "Published": "" if entry["published"] is None else f"{entry['published']:g}",
            "Ours": str(Estimate(entry["ours"], entry["ci95"]))
            if entry["ci95"] >= 0
            else f"{entry['ours']:.4g}",
        }
        for entry in rows
    )


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as JSON can hold them: what is missing or infinite is None."""
    finite = table.replace([np.inf, -np.inf], np.nan)
    return list(finite.astype(object).where(finite.notna(), None).to_dict("records"))


def reproduce(
    name: str,
    *,
    quick: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run one study, or "all", on all cores unless `jobs` says otherwise.

    `quick` takes fewer and shorter runs. `out` names a folder for the tables and figures.
    """
    if name != "all" and name not in STUDIES:
        raise InputError(unknown("study", name, [*STUDIES, "all"]))
    workers = Workers(jobs, progress, cluster)
    if out is None:
        return _conduct(name, quick, workers)
    with new_folder(Path(out), overwrite) as folder:
        study = _conduct(name, quick, workers)
        save_figures(study.figures, folder, "png", "pdf")
        for file_name, table in {"rows": study.rows, **study.data}.items():
            write_csv(table, folder / f"{file_name}.csv")
        tables = {title: records(table) for title, table in study.tables.items()}
        content = {"study": name, "quick": quick, "rows": records(study.rows), "tables": tables}
        write_summary(folder, "study", content)
    return study


def _conduct(name: str, quick: bool, workers: Workers) -> Study:
    studies: list[Study] = []
    with workers, house_style():
        for part in STUDIES if name == "all" else [name]:
            module = importlib.import_module(f".studies.{part.replace('-', '_')}", __package__)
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
