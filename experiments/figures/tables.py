"""Tables as files and pages, in which users' text stays text."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.support.printing import escaped_lines
from ...simulator.results.result import Traces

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


def as_text(tables: Mapping[str, pd.DataFrame]) -> str:
    return "\n\n".join(
        escaped_lines(f"{title}\n{table.to_string(index=False) if len(table) else 'none'}")
        for title, table in tables.items()
    )


def as_html(tables: Mapping[str, pd.DataFrame]) -> str:
    """The classes keep a notebook from reading $ as mathematics."""
    with pd.option_context("display.max_colwidth", None):
        return "".join(
            f'<section class="tex2jax_ignore mathjax_ignore"><h2>{html.escape(title)}</h2>'
            f'<div style="overflow-x: auto">{table.to_html(index=False, border=0)}</div></section>'
            for title, table in tables.items()
        )


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as JSON can hold them: what is missing or infinite is None."""
    finite = table.replace([np.inf, -np.inf], np.nan)
    return list(finite.astype(object).where(finite.notna(), None).to_dict("records"))
