"""The interface that strategies are written against."""

from .strategy import AdmissionPolicy, CellScheduler, NetworkStrategy, Timer, parameter
from .views import Allocation, Cell, Network, Plan, Request

__all__ = [
    "AdmissionPolicy",
    "Allocation",
    "Cell",
    "CellScheduler",
    "Network",
    "NetworkStrategy",
    "Plan",
    "Request",
    "Timer",
    "parameter",
]
