"""The absence of admission control."""

from ..api.request import Request
from ..api.strategy import AdmissionPolicy
from ..api.views import Cell


class AdmitAll(AdmissionPolicy):
    """Refuses nobody."""

    def admit(self, cell: Cell, request: Request) -> bool:
        return True
