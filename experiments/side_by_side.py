"""`compare`: strategies side by side, on common random numbers."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..schedulers.registry import Choice
from ..simulator.engine.probes import Probe
from ..simulator.results.result import Result
from ..simulator.scenario.loading import Source
from .comparison.cases import Measures
from .comparison.design import Design, Target
from .comparison.outcome import Comparison
from .comparison.workers import Progress, Workers
from .reports.page import write_report


def compare(
    scenario: Source,
    schedulers: Sequence[Choice],
    *,
    labels: Sequence[str] | None = None,
    replications: int = 10,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    metric: str | None = None,
    metrics: Mapping[str, Callable[[Result], float | None]] | None = None,
    probes: Sequence[Probe] = (),
    precision: float | None = None,
    max_replications: int = 200,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Run each scheduler at each point of the sweep. Replication n has the seed `seed` + n.

    A scheduler may be a list, which is one line-up. `labels` name them in tables and figures.
    `metrics` are your own, each a function of a run's Result, which has the traces of `probes` too.
    They and the strategies' counters are averaged and paired like the built-in metrics. `metric`
    is the one to rank by: by default `unserved_pct`, or with packets `late_pct`, `perceived_mbps`
    or `delay_p95_ms`, the first that the scenario has.

    With `precision`, replications are added until every 95 % interval of `metric`, for means and
    differences alike, is within ± that. With `out`, each run is stored as it finishes, the same
    call resumes or extends the comparison, and a report is written. A run that fails is listed
    in `failures`.
    """
    measures = Measures(metrics or {}, tuple(probes))
    study = Design(
        scenario,
        schedulers,
        seed,
        overrides,
        sweep,
        labels=labels,
        metric=metric,
        measures=measures,
    )
    target = Target(replications, precision, max_replications)
    folder = None if out is None else Path(out)
    with Workers(jobs, progress, cluster) as workers:
        return study.carry_out(target, workers, folder, overwrite, write_report)
