"""The interface that strategies are written against, and the built-in ones to derive from."""

from typing import TYPE_CHECKING, Any

from .api.plan import Plan
from .api.request import Request
from .api.slot import Slot, SlotPlan
from .api.strategy import (
    AdmissionPolicy,
    CellScheduler,
    NetworkStrategy,
    SlotScheduler,
    Timer,
    parameter,
)
from .api.views import Allocation, Cell, Network
from .loading.catalogue import BUILT_IN, find

if TYPE_CHECKING:
    from .admission.admit_all import AdmitAll as AdmitAll
    from .admission.fixed_cap import FixedCap as FixedCap
    from .admission.planned import PlannedAdmission as PlannedAdmission
    from .cell.auraa import AuRaa as AuRaa
    from .cell.coraa import CoRaa as CoRaa
    from .cell.demand_share import DemandShare as DemandShare
    from .cell.fractional_reuse import SoftReuse as SoftReuse, StrictReuse as StrictReuse
    from .cell.guard import Guard as Guard
    from .cell.im import InterferenceMinimisation as InterferenceMinimisation
    from .cell.nlm import NetworkListening as NetworkListening
    from .cell.random_assignment import RandomAssignment as RandomAssignment
    from .cell.stolyar import Stolyar as Stolyar
    from .network.central import Central as Central
    from .network.dra import Dra as Dra
    from .network.fixed_reuse import FixedReuse as FixedReuse
    from .network.joint import Joint as Joint
    from .network.load_balance import LoadBalance as LoadBalance
    from .network.power_balance import DraPower as DraPower, PowerBalance as PowerBalance
    from .network.sleep import Sleep as Sleep
    from .slot.eicic import Eicic as Eicic
    from .slot.equal_shares import EqualShares as EqualShares
    from .slot.exp_pf import ExpPf as ExpPf
    from .slot.log_rule import LogRule as LogRule
    from .slot.m_lwdf import MLwdf as MLwdf
    from .slot.max_rate import MaxRate as MaxRate
    from .slot.proportional_fair import ProportionalFair as ProportionalFair
    from .slot.round_robin import RoundRobin as RoundRobin
__all__ = ["AdmissionPolicy", "CellScheduler", "NetworkStrategy", "SlotScheduler", "Timer"]
__all__ += ["Allocation", "Cell", "Network", "Plan", "Request", "Slot", "SlotPlan", "parameter"]
__all__ += [home.partition(":")[2] for home in BUILT_IN.values()]


def __getattr__(name: str) -> Any:
    """Built-in strategies load on first use, since each brings its own solvers."""
    for known, home in BUILT_IN.items():
        if home.endswith(f":{name}"):
            return find(known)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """So that completion and `help` show the names that have not been loaded yet."""
    return sorted({*globals(), *__all__})
