"""The three places where a strategy acts: in a cell, over the network, and at admission."""

import typing
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import pydantic

from ..models.errors import InputError
from ..models.validation import STRICT, explain, key, plain
from .views import Allocation, Cell, Network, Plan, Request

parameter = key


class Timer(NamedTuple):
    """Calls `action` with the strategy's view, and applies what it returns."""

    action: Callable[[Any], Any]
    period_s: float
    up_to_s: float | None = None  # if given, each wait is uniform between the two


class Strategy:
    """Annotated class attributes are parameters: validated, listed, settable and sweepable."""

    place: ClassVar[str]

    def __init__(self, **parameters: Any) -> None:
        model = parameter_model(type(self))
        try:
            vars(self).update(model(**plain(parameters)))
        except pydantic.ValidationError as error:
            raise InputError("\n".join(text for _, text in explain(error, model))) from None


class CellScheduler(Strategy):
    """Shares one cell's subchannels and power among its users. Each cell has its own copy."""

    place = "cell"
    period_s: float = parameter(0.1, "Time between runs", ge=1e-6)

    def start(self, cell: Cell) -> None:
        """Set up state, before any user arrives."""

    def timers(self) -> Sequence[Timer]:
        return [Timer(self.schedule, self.period_s)]

    def schedule(self, cell: Cell) -> Allocation | None:
        """The new allocation, or None to keep the present one.

        Besides its timer, this runs first whenever the cell's users, mask or budget have changed,
        and at the start. The cell may be empty.
        """
        raise NotImplementedError(f"{type(self).__name__} must define schedule(self, cell)")

    def receive(self, cell: Cell, sender: int, message: Any) -> Allocation | None:
        """Take a message from another cell."""
        return None


class NetworkStrategy(Strategy):
    """Hands masks and power budgets to the cells."""

    place = "network"
    schedules_cells: ClassVar[bool] = False
    """If true, cell schedulers rest, and `plan` also runs whenever a cell's users change."""
    period_s: float = parameter(1.0, "Time between plans", ge=1e-6)

    def start(self, network: Network) -> Plan | None:
        """Set up state, and give the plan that the run starts with."""
        return None

    def timers(self) -> Sequence[Timer]:
        return [Timer(self.plan, self.period_s)]

    def plan(self, network: Network) -> Plan | None:
        raise NotImplementedError(f"{type(self).__name__} must define plan(self, network)")


class AdmissionPolicy(Strategy):
    """Accepts or refuses connections. One copy serves all cells."""

    place = "admission"

    def start(self, network: Network) -> None:
        """Set up state, before any user arrives."""

    def admit(self, cell: Cell, request: Request) -> bool:
        raise NotImplementedError(f"{type(self).__name__} must define admit(self, cell, request)")


def parameter_model(strategy: type[Strategy]) -> type[pydantic.BaseModel]:
    """The schema of a strategy's parameters."""
    fields: dict[str, Any] = {
        name: (hint, getattr(strategy, name))
        for name, hint in typing.get_type_hints(strategy, include_extras=True).items()
        if hasattr(strategy, name)
        and not name.startswith("_")
        and typing.get_origin(hint) is not ClassVar
    }
    return pydantic.create_model(strategy.__name__, __config__=STRICT, **fields)
