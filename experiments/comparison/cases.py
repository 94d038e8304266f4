"""One replication of a comparison: packed here, and run by any worker without a shared disk."""

import contextlib
import math
import numbers
import pickle
import tempfile
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...models.support.errors import (
    InputError,
    RunWarning,
    ScenarioWarning,
    SlowWarning,
    StrategyError,
    out_of_memory,
)
from ...schedulers.loading.schemes import Scheme
from ...simulator.engine.metrics.probes import Probe
from ...simulator.results.result import Result
from ...simulator.scenario.paths import gather, unpack
from ...simulator.scenario.reads import Reads, fingerprint
from ...simulator.scenario.schema import Scenario
from ...simulator.simulation import simulate
from ...simulator.world.deployment import Deployment
from ...simulator.world.propagation.own_path_loss import load_function
from .curves import TRACES, curves_of
from .execution.attachments import Attachments, Mirror
from .execution.fingerprints import ObjectDigest, digest, engine_digest
from .execution.pickling import pickled_whole, unpickled

Record = dict[str, Any]
"""A run's `summary`, `metrics` and `curves`, or its `error`. Also its `notes`, the files that its
plugins `read`, and any `doubt` whether those are all that it depended on."""


@dataclass(frozen=True)
class Measures:
    """The user's own, for every run."""

    metrics: Mapping[str, Callable[[Result], Any]] = field(default_factory=dict)
    probes: Sequence[Probe] = ()


@dataclass
class Case:
    """One scheme at one point of a sweep."""

    scheduler: str  # its label
    scheme: Scheme
    point: Mapping[str, Any]
    key: str  # changes with the scenario, its data, the strategies and rrmsim itself
    pickled: bytes
    holdings: ObjectDigest
    attachments: Attachments | None  # None if it runs no code of the user's

    @classmethod
    def pack(
        cls,
        label: str,
        point: Mapping[str, Any],
        scenario: Scenario,
        scheme: Scheme,
        measures: Measures,
    ) -> "Case":
        portable, files = gather(scenario)
        strategies = {role: pick.strategy for role, pick in scheme.picks.items()}
        # Strategies count by what they are, not by how or from where they were named.
        settings = portable.model_dump(exclude={"scheduler", "strategy", "metric"})
        for keys in (*settings["slices"].values(), settings["uplink"]):
            del keys["scheduler"]
        losses = list(map(load_function, scenario.path_losses))
        held = ObjectDigest((strategies, losses, measures))
        key = digest(settings, ObjectDigest(files).digest, held.digest, engine_digest())
        try:
            pickled = pickled_whole((portable, files, scheme, measures))
        except (TypeError, pickle.PicklingError) as error:
            others = ", a metric or a probe" * (measures != Measures())
            raise InputError(
                f"strategy {scheme.label}{others} cannot be sent to a worker: {error}"
            ) from None
        # What a path loss names beside itself is among the scenario's files already.
        named = (ObjectDigest((strategies, measures)) if losses else held).named_files()
        attachments = Attachments(tuple(named)).with_files(named) if held.folders else None
        return cls(label, scheme, point, key, pickled, held, attachments)


def replicate(
    pickled: bytes, attachments: Attachments | None, replication: int, engine: str
) -> Record:
    """Never raises, so that one failure costs no other run."""
    record: Record = {}
    try:
        if engine != engine_digest():
            raise InputError("the worker has another version of rrmsim; install the same on all")
        with (
            tempfile.TemporaryDirectory(prefix="rrmsim-") as scratch,
            _noting(record, tell_if_slow=not replication),
        ):
            if attachments is None:
                record |= _run(unpickled(pickled, str), replication, Path(scratch))
            else:
                _run_watched(record, pickled, attachments, replication, Path(scratch))
    except Exception as error:
        own = _cause(error)
        if isinstance(own, MemoryError):
            return {"error": out_of_memory(own), "traceback": ""}
        trace = "".join(traceback.format_exception(own)) if own else ""
        record |= {"error": str(error), "traceback": trace}
    return record


def _cause(error: BaseException) -> BaseException | None:
    return error.__cause__ if isinstance(error, StrategyError | InputError) else error


@contextlib.contextmanager
def _noting(record: Record, tell_if_slow: bool) -> Iterator[None]:
    """Keep a run's warnings in its record. Those of its scenario were told before any run."""

    def sort(message: Any, category: type[Warning], *where: Any) -> None:
        if issubclass(category, RunWarning) and category is not SlowWarning:
            record.setdefault("notes", []).append(str(message))
        else:
            show(message, category, *where)

    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        warnings.simplefilter("always", RunWarning)
        warnings.simplefilter("always" if tell_if_slow else "ignore", SlowWarning)
        show, warnings.showwarning = warnings.showwarning, sort  # type: ignore[assignment]
        yield


def _run_watched(
    record: Record, pickled: bytes, attachments: Attachments, replication: int, scratch: Path
) -> None:
    """Also if the run fails, the record gets the files that it read or missed."""
    with attachments.unpacked(scratch) as mirror, Reads() as reads:
        named = Reads()
        for path in attachments.named:
            named.add(mirror.relocate(path))
        try:
            record |= _run(unpickled(pickled, mirror.relocate), replication, scratch)
        except Exception as error:
            if isinstance(missed := _cause(error), FileNotFoundError) and not missed.filename:
                # NumPy looks before it opens, so its message is the only sign.
                reads.add(str(Path(str(missed).removesuffix(" not found.")).absolute()))
            raise
        finally:
            record |= _files_used(named, reads, mirror, scratch)


def _files_used(named: Reads, reads: Reads, mirror: Mirror, scratch: Path) -> Record:
    ours, read = (str(scratch), str(scratch.resolve())), {}
    for path, found in (named.read | reads.read).items():
        if path not in reads.written and not (original := mirror.original(path)).startswith(ours):
            read[original] = found if fingerprint(path) == found else "changed during the run"
    rewritten = reads.written & reads.read.keys()
    return {"read": read, "doubt": "changes a file that it reads" if rewritten else reads.unseen}


def _run(contents: Any, replication: int, folder: Path) -> Record:
    portable, files, scheme, measures = contents
    scenario = unpack(portable, files, folder)
    traces = [*TRACES, *(scenario.probes.traces if measures.metrics else ())]
    probes = scenario.probes.model_copy(update={"traces": traces})
    scenario = scenario.model_copy(update={"seed": scenario.seed + replication, "probes": probes})
    result = simulate(Deployment(scenario), scheme, measures.probes, folder)
    metrics = {name: _measure(name, how, result) for name, how in measures.metrics.items()}
    return {"summary": result.summary, "metrics": metrics, "curves": curves_of(result)}


def _measure(name: str, metric: Callable[[Result], Any], result: Result) -> float | None:
    try:
        value = metric(result)
    except Exception as error:
        own = error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
        raise InputError(f"metric {name}: {type(error).__name__}: {error}") from own
    value = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(value, numbers.Real | np.bool_ | None):
        raise InputError(f"metric {name} must give one number, not a {type(value).__name__}")
    return float(value) if value is not None and math.isfinite(value) else None
