"""What a run gives, in memory and on disk."""

import html
import io
import os
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from ...models.support.errors import InputError, unknown
from ..scenario.loading import load_scenario
from ..scenario.paths import gather
from ..scenario.schema import Scenario
from .folders import read_summary, write_summary, write_whole

if TYPE_CHECKING:
    import pandas as pd

_SCENARIO = "scenario.toml"


class Traces(Mapping[str, "pd.DataFrame"]):
    """Data frames by name, each read from its Parquet when it is asked for."""

    def __init__(self, parquet: Mapping[str, Path | bytes]) -> None:
        self._parquet = dict(parquet)

    def __getitem__(self, name: str) -> "pd.DataFrame":
        with self._open(name) as file:
            return file.read().to_pandas()

    def batches(self, name: str) -> Iterator["pd.DataFrame"]:
        """A long trace a piece at a time."""
        with self._open(name) as file:
            for group in range(file.num_row_groups):
                yield file.read_row_group(group).to_pandas()

    def sample(self, name: str, rows: int) -> "pd.DataFrame":
        """About so many rows, spread evenly over the trace."""
        with self._open(name) as file:
            if file.metadata.num_rows <= rows:
                return file.read().to_pandas()
            rng, share = np.random.default_rng(0), rows / file.metadata.num_rows
            groups = map(file.read_row_group, range(file.num_row_groups))
            return pa.concat_tables(
                g.filter(rng.random(len(g)) < share) for g in groups
            ).to_pandas()

    def _open(self, name: str) -> Any:
        if name not in self._parquet:
            raise KeyError(unknown("trace", name, self._parquet))
        source = self._parquet[name]
        try:
            return pq.ParquetFile(io.BytesIO(source) if isinstance(source, bytes) else source)
        except (OSError, ValueError) as error:
            raise InputError(f"trace {name} cannot be read: {error}") from None

    def __contains__(self, name: object) -> bool:
        return name in self._parquet

    def __iter__(self) -> Iterator[str]:
        return iter(self._parquet)

    def __len__(self) -> int:
        return len(self._parquet)

    def __repr__(self) -> str:
        return f"Traces({', '.join(self)})"


@dataclass(frozen=True)
class Result:
    """What one run gave.

    Attributes:
        scenario: The one that ran, with every key resolved.
        summary: Its results by name, with their units in the names, such as `unserved_pct`.
        traces: Data frames by name. `batches` and `sample` read a long one in parts.
        strategies: The objects as the run left them, by role: `strategies["cell"][3]` is that of
            cell 3. A folder does not store them.
    """

    scenario: Scenario
    summary: dict[str, Any]
    traces: Traces
    strategies: Mapping[str, list[Any]] = field(default_factory=dict, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """A result can always be pickled, if need be without its strategies."""
        try:
            pickle.dumps(self.strategies)
        except (pickle.PicklingError, TypeError, AttributeError):
            return vars(self) | {"strategies": {}}
        return vars(self)

    def __repr__(self) -> str:
        return f"Result({self.summary}, {self.traces})"

    def _repr_html_(self) -> str:
        shown = {k: f"{v:.4g}" if isinstance(v, float) else str(v) for k, v in self.summary.items()}
        del shown["strategies"]
        rows = "".join(f"<tr><td>{k}</td><td>{html.escape(v)}</td></tr>" for k, v in shown.items())
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    """A scenario with copies of its files, by name, so that a folder of them stands alone."""
    portable, files = gather(scenario)
    return files | {_SCENARIO: tomli_w.dumps(portable.model_dump(exclude_none=True)).encode()}


def write_scenario(folder: Path, files: Mapping[str, bytes]) -> Scenario:
    """Write `scenario_files`, and give the scenario that reads those copies."""
    for name, data in files.items():
        write_whole(folder / name, data)
    return load_scenario(folder / _SCENARIO)


def write_result(folder: Path, result: Result) -> None:
    """Complete a folder that has the scenario and the traces."""
    write_summary(folder, "run", {"summary": result.summary, "traces": list(result.traces)})


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open the results `folder` of one run."""
    folder = Path(folder).absolute()
    stored = read_summary(folder)
    if stored["kind"] != "run":
        raise InputError(f"{folder} holds a {stored['kind']}, not one run")
    traces = Traces({name: folder / f"{name}.parquet" for name in stored["traces"]})
    return Result(load_scenario(folder / _SCENARIO), stored["summary"], traces)
