"""A cap on each cell's connections."""

from ..api.request import Request
from ..api.strategy import AdmissionPolicy, parameter
from ..api.views import Cell


class FixedCap(AdmissionPolicy):
    """Refuses a connection when the cell holds a fixed number."""

    max_users: int = parameter(8, "Connections that one cell may hold", ge=0, le=10**9)
    reserved: int = parameter(0, "How many of those are kept for handovers", ge=0, le=10**9)

    def admit(self, cell: Cell, request: Request) -> bool:
        return len(cell.users) + request.users <= self.max_users - self.reserved * (
            not request.handover
        )
