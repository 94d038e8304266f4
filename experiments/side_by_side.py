"""`compare`: strategies side by side, on common random numbers."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..models.support.progress import Progress
from ..models.support.progress_bars import showing
from ..schedulers.loading.schemes import Choice
from ..simulator.engine.metrics.probes import Probe
from ..simulator.results.result import Result
from ..simulator.scenario.loading import Source
from .comparison.cases import Measures
from .comparison.design import Design, Target
from .comparison.execution.workers import Workers
from .comparison.outcome import Comparison
from .comparison.sweeps import Sweep
from .reports.page import write_report


def compare(
    scenario: Source,
    schedulers: Sequence[Choice],
    *,
    labels: Sequence[str] | None = None,
    replications: int = 10,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    sweep: Sweep | None = None,
    metric: str | None = None,
    metrics: Mapping[str, Callable[[Result], float | None]] | None = None,
    probes: Sequence[Probe] = (),
    precision: float | None = None,
    max_replications: int = 200,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    figures: bool = True,
    progress: Progress | bool | None = None,
) -> Comparison:
    """Run several schemes on the same users and channels, and give means and paired differences.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`.
        schedulers: The schemes, each as for `run`, so that one may be a list. The first is the
            baseline.
        labels: A name for each, in tables and figures.
        replications: The runs of each scheme at each point of the sweep.
        seed: In place of the scenario's. Replication n, from 0, has this seed + n.
        overrides: Values by dotted key, such as `{"duration_s": 60}`.
        sweep: Lists of values by dotted key. Every combination is a point. Keys in a tuple move
            together: each of its values is one for all of them, or a tuple with one for each.
        metric: The one to rank by: by default the scenario's `metric`. Without one it is
            `unserved_pct`, or with packets the first that the scenario has of `late_pct`,
            `perceived_mbps` and `delay_p95_ms`.
        metrics: Your own by name, each a function from a run's `Result` to a number or None. They
            and the strategies' counters are averaged and paired like the built-in metrics.
        probes: Your own traces, for those functions to read.
        precision: If given, replications are added until every 95 % interval of `metric`, for means
            and differences alike, is within ± this, in the metric's unit.
        max_replications: Where `precision` gives up.
        jobs: Runs at a time; by default one for each core. With 1, they run in this process.
        cluster: The address of a Dask scheduler to run on.
        out: A folder. Each run is stored there as it finishes, the same call resumes or extends the
            comparison, and a report is written.
        overwrite: Whether to replace results of something else in that folder.
        figures: Whether that report has figures. `report` can add them later.
        progress: True for a bar, or a function of what is being done and its finished share.

    Returns:
        The `Comparison`. A run that failed is listed in its `failures`.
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
    with showing(progress) as shown, Workers(jobs, shown, cluster) as workers:
        return study.carry_out(
            target, workers, folder, overwrite, partial(write_report, figures=figures)
        )
