"""Tables as files."""

import re
from pathlib import Path

import pandas as pd

from ..simulator.results import Traces

_FORMULA = re.compile(r"\s*[=+\-@]")


def write_csv(table: pd.DataFrame, path: Path, append: bool = False) -> None:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude="number"):
        safe[column] = safe[column].map(_as_text)
    safe.to_csv(path, index=False, mode="a" if append else "w", header=not append)


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_traces_as_csv(traces: Traces, folder: Path) -> None:
    for name in traces:
        for number, batch in enumerate(traces.batches(name)):
            write_csv(batch, folder / f"{name}.csv", append=number > 0)
