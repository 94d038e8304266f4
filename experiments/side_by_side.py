"""`compare`: strategies side by side, on common random numbers."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..schedulers.registry import Choice
from ..simulator.scenario.loading import Source
from .comparison.design import Design, Target
from .comparison.outcome import Comparison
from .comparison.workers import Progress, Workers
from .reports.page import write_report


def compare(
    scenario: Source,
    schedulers: Sequence[Choice],
    *,
    replications: int = 10,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    metric: str = "unserved_pct",
    precision: float | None = None,
    max_replications: int = 200,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Run each scheduler at each point of the sweep. Replication n has the seed `seed` + n.

    With `precision`, replications are added until every 95 % interval of `metric`, for means and
    differences alike, is within ± that. With `out`, each run is stored as it finishes, the same
    call resumes or extends the comparison, and a report is written. A run that fails is listed
    in `failures`.
    """
    study = Design(scenario, schedulers, seed, overrides, sweep)
    target = Target(replications, metric, precision, max_replications)
    folder = None if out is None else Path(out)
    with Workers(jobs, progress, cluster) as workers:
        return study.carry_out(target, workers, folder, overwrite, write_report)
