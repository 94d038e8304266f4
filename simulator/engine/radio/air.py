"""All that the rest of the engine knows of an air interface.

An air interface turns what cells decide into what users receive. It adds the bits to the totals in
the tables, and keeps the columns `gain` and `interference_mw`, from which users make their reports.
"""

from collections.abc import Mapping
from typing import Any, Literal, Protocol

from ....models.support.arrays import Floats, Ints, Records
from ....schedulers.api.slot import Slot
from ....schedulers.api.views import Shares
from ..tables.users import User

Departure = Literal["handover", "completed", "outage", "handover_drop"]


class Queues(Protocol):
    """What strategies can see and set of users' queues, and the verdicts on them."""

    @property
    def slices(self) -> Mapping[str, Shares]: ...
    def view(self) -> Slot: ...
    def set_weights(self, user: User, weights: Floats) -> None: ...
    def set_min_share(self, name: str, shares: Floats) -> None: ...

    def judge(self, users: Ints) -> None:
        """These users' windows end. Put what their flows had and lacked into the user table."""


class AirInterface(Protocol):
    @property
    def queues(self) -> Queues | None:
        """None if it has no packets."""

    def start(self) -> None:
        """Start its SimPy processes."""

    def join(self, user: User) -> None:
        """The user has entered the tables, as it arrives or in a handover. Measure for it."""

    def leave(self, user: User, why: Departure) -> None:
        """The user is about to leave the tables."""

    def release(self, user: User) -> None:
        """The user's holding time or the run has ended. It may never have joined."""

    def move(self, users: Ints) -> None:
        """The links of these users have changed."""

    def grant(self, cell: int, grants: Records) -> int:
        """Replace a cell's grants, unless they break a rule. Gives its index in BROKEN_RULES."""

    def silence(self, cells: Ints) -> None:
        """These cells have gone to sleep. No measurement from now on may hear them."""

    def integrate(self, first: int, stop: int) -> None:
        """Bring the totals of these cells and of their users up to the present."""

    def measure(self, users: Ints) -> None:
        """Work out afresh what these users would report now."""

    def prepare_reports(self) -> None:
        """All users are about to make their periodic reports."""

    def observe(self, users: Ints) -> None:
        """Someone will look at these users' true channels. That must change no result."""

    def summary(self) -> dict[str, Any]:
        """Its own part of the run's summary. Call this once every user is released."""
