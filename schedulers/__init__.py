"""The interface that strategies are written against, and the built-in ones to derive from."""

from typing import TYPE_CHECKING, Any

from .api.slot import Slot
from .api.strategy import (
    AdmissionPolicy,
    CellScheduler,
    NetworkStrategy,
    SlotScheduler,
    Timer,
    parameter,
)
from .api.views import Allocation, Cell, Network, Plan, Request
from .loading.catalogue import BUILT_IN, find

if TYPE_CHECKING:
    from .admission.admit_all import AdmitAll
    from .admission.fixed_cap import FixedCap
    from .admission.planned import PlannedAdmission
    from .cell.auraa import AuRaa
    from .cell.coraa import CoRaa
    from .cell.demand_share import DemandShare
    from .cell.fractional_reuse import SoftReuse, StrictReuse
    from .cell.guard import Guard
    from .cell.im import InterferenceMinimisation
    from .cell.nlm import NetworkListening
    from .cell.random_assignment import RandomAssignment
    from .cell.stolyar import Stolyar
    from .network.central import Central
    from .network.dra import Dra
    from .network.fixed_reuse import FixedReuse
    from .network.joint import Joint
    from .network.load_balance import LoadBalance
    from .network.power_balance import DraPower, PowerBalance
    from .network.sleep import Sleep
    from .slot.exp_pf import ExpPf
    from .slot.log_rule import LogRule
    from .slot.m_lwdf import MLwdf
    from .slot.max_rate import MaxRate
    from .slot.proportional_fair import ProportionalFair
    from .slot.round_robin import RoundRobin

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
