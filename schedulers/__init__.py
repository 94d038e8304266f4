"""The interface that strategies are written against, and the built-in ones to derive from."""

from typing import TYPE_CHECKING, Any

from .registry import BUILT_IN, find
from .slot import Slot
from .slot_scheduler import SlotScheduler
from .strategy import AdmissionPolicy, CellScheduler, NetworkStrategy, Timer, parameter
from .views import Allocation, Cell, Network, Plan, Request

if TYPE_CHECKING:
    from .admission import AdmitAll, FixedCap
    from .auraa import AuRaa
    from .central import Central
    from .coraa import CoRaa
    from .dra import Dra
    from .fixed_reuse import FixedReuse
    from .formulas.exp_pf import ExpPf
    from .formulas.log_rule import LogRule
    from .formulas.m_lwdf import MLwdf
    from .fractional_reuse import SoftReuse, StrictReuse
    from .guard import Guard
    from .im import InterferenceMinimisation
    from .joint import Joint
    from .load_balance import LoadBalance
    from .nlm import NetworkListening
    from .planned_admission import PlannedAdmission
    from .power_balance import DraPower, PowerBalance
    from .random_assignment import RandomAssignment
    from .shares import DemandShare, MaxRate, ProportionalFair, RoundRobin
    from .sleep import Sleep
    from .stolyar import Stolyar

__all__ = [
    "AdmissionPolicy",
    "AdmitAll",
    "Allocation",
    "AuRaa",
    "Cell",
    "CellScheduler",
    "Central",
    "CoRaa",
    "DemandShare",
    "Dra",
    "DraPower",
    "ExpPf",
    "FixedCap",
    "FixedReuse",
    "Guard",
    "InterferenceMinimisation",
    "Joint",
    "LoadBalance",
    "LogRule",
    "MLwdf",
    "MaxRate",
    "Network",
    "NetworkListening",
    "NetworkStrategy",
    "Plan",
    "PlannedAdmission",
    "PowerBalance",
    "ProportionalFair",
    "RandomAssignment",
    "Request",
    "RoundRobin",
    "Sleep",
    "Slot",
    "SlotScheduler",
    "SoftReuse",
    "Stolyar",
    "StrictReuse",
    "Timer",
    "parameter",
]


def __getattr__(name: str) -> Any:
    """Built-in strategies load on first use, since each brings its own solvers."""
    for known, home in BUILT_IN.items():
        if home.endswith(f":{name}"):
            return find(known)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
