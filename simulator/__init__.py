"""Scenarios, runs and results."""

from ..models.errors import InputError, ScenarioWarning, StrategyError
from .engine.probes import Probe, Snapshot
from .results.result import Result, load_result
from .running import Simulation, run
from .scenario.loading import load_scenario
from .scenario.schema import Scenario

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
