"""Scenarios, runs and results."""

from ..models.support.errors import InputError, ScenarioWarning, StrategyError
from .engine.metrics.probes import Probe
from .engine.metrics.snapshot import Snapshot
from .results.result import Result, load_result
from .scenario.loading import load_scenario
from .scenario.schema import Scenario
from .simulation import Simulation, run

__all__ = [
    "InputError",
    "Probe",
    "Result",
    "Scenario",
    "ScenarioWarning",
    "Simulation",
    "Snapshot",
    "StrategyError",
    "load_result",
    "load_scenario",
    "run",
]
