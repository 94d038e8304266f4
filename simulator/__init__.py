"""Scenarios, runs and results."""

from ..models.errors import InputError, ScenarioWarning, StrategyError
from .loading import load_scenario
from .probes import Probe, Snapshot
from .results import Result, load_result
from .running import run
from .scenario import Scenario

__all__ = [
    "InputError",
    "Probe",
    "Result",
    "Scenario",
    "ScenarioWarning",
    "Snapshot",
    "StrategyError",
    "load_result",
    "load_scenario",
    "run",
]
