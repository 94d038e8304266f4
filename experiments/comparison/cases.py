"""One replication of a comparison: packed here, and run by any worker without a shared disk."""

import pickle
import tempfile
import traceback
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...models.errors import InputError, ScenarioWarning, StrategyError, out_of_memory
from ...schedulers.registry import Lineup
from ...simulator.results.result import Result
from ...simulator.running import simulate
from ...simulator.scenario.paths import gather, unpack
from ...simulator.scenario.schema import Scenario
from ...simulator.world.channels import load_function
from .fingerprints import code_digest, digest, engine_digest
from .pickling import pickled_whole

QUANTILES = np.linspace(0, 1, 101)
_TIME_STEPS = 150
_MAX_ROWS = 20_000
_TRACES = ["network", "users", "connections"]

Record = dict[str, Any]
"""A run's `summary` and `curves`, or its `error`."""


@dataclass(frozen=True)
class Case:
    """One strategy at one point of a sweep."""

    scheduler: str
    point: Mapping[str, Any]
    key: str  # changes with the scenario, its data, the strategies and rrmsim itself
    parcel: bytes

    @classmethod
    def pack(cls, point: Mapping[str, Any], scenario: Scenario, lineup: Lineup) -> "Case":
        portable, files = gather(scenario)
        strategies = {place: pick.strategy for place, pick in sorted(lineup.picks.items())}
        # Strategies count by what they are, not by how or from where they were named.
        settings = portable.model_dump(exclude={"scheduler", "strategy"})
        loss = scenario.channel.path_loss and load_function(scenario.channel.path_loss)
        key = digest(settings, code_digest((files, strategies, loss)), engine_digest())
        try:
            parcel = pickled_whole((portable, files, lineup))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"strategy {lineup.label} cannot be sent to a worker: {error}"
            ) from None
        return cls(lineup.label, point, key, parcel)


def replicate(parcel: bytes, replication: int, engine: str) -> Record:
    """Never raises, so that one failure costs no other run."""
    told_already = warnings.catch_warnings(action="ignore", category=ScenarioWarning)
    try:
        if engine != engine_digest():
            raise InputError("the worker has another version of rrmsim; install the same on all")
        portable, files, lineup = pickle.loads(parcel)
        with tempfile.TemporaryDirectory(prefix="rrmsim-") as folder, told_already:
            scenario = unpack(portable, files, Path(folder))
            probes = scenario.probes.model_copy(update={"traces": _TRACES})
            scenario = scenario.model_copy(
                update={"seed": scenario.seed + replication, "probes": probes}
            )
            result = simulate(scenario, lineup, folder=Path(folder))
            return {"summary": result.summary, "curves": _curves(result)}
    except Exception as error:
        own = error.__cause__ if isinstance(error, StrategyError | InputError) else error
        if isinstance(own, MemoryError):
            return {"error": out_of_memory(own), "traceback": ""}
        return {
            "error": str(error),
            "traceback": "".join(traceback.format_exception(own)) if own else "",
        }


def _curves(result: Result) -> dict[str, list[float]]:
    """What the report draws, small enough to keep for every run."""
    warmup_s, network = result.scenario.warmup_s, result.traces["network"]
    steps = network.groupby(np.arange(len(network)) * _TIME_STEPS // len(network)).mean()
    curves = {
        name: steps[name].tolist() for name in ("time_s", "unserved_users", "throughput_mbps")
    }
    for trace, time, column in (
        ("users", "time_s", "sinr_db"),
        ("connections", "end_s", "uncapped_kbps"),
    ):
        rows = result.traces.sample(trace, _MAX_ROWS)
        values = rows.loc[rows[time] >= warmup_s, column].to_numpy() if len(rows) else np.zeros(0)
        values = values[np.isfinite(values)]
        curves[column] = np.quantile(values, QUANTILES).tolist() if len(values) else []
    return curves
