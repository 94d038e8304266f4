"""Who sits where, and whom each user listens to."""

import math
from collections.abc import Callable

import numpy as np

from ...models.arrays import Records, bind
from ...models.units import from_db
from ..scenario.limits import EXACT_CELLS
from ..world.deployment import Deployment
from ..world.reach import Reach
from . import air, listening
from .seats import Seats, taken_seats
from .user import User


class Seating:
    """`renewed` is called when arrays have been replaced, and `moved` when a user changes seats."""

    def __init__(
        self,
        deployment: Deployment,
        reach: Reach,
        cells: Records,
        renewed: Callable[[], None],
        moved: Callable[[User], None],
    ) -> None:
        self._deployment, self._reach, self._cells = deployment, reach, cells
        self._renewed, self._moved, scenario = renewed, moved, deployment.scenario
        self.seated: list[list[User]] = [[] for _ in cells]
        self.strong_ratio = from_db(-scenario.channel.strong_within_db) * (len(cells) > EXACT_CELLS)
        room = max(math.ceil(scenario.traffic.users_per_cell), 1)
        cells["first"], cells["room"], self._used = (
            room * np.arange(len(cells)),
            room,
            room * len(cells),
        )
        self.seats = Seats.empty(scenario, reach, self._used)
        self.listeners = np.zeros((len(cells), room * min(len(cells), 16) + 1), air.LISTENER)
        self._bind()

    def add(self, user: User) -> int:
        """Give the user a seat in its cell. It listens to nobody yet."""
        cell, seated = self._cells[user.cell], self.seated[user.cell]
        if len(seated) == cell["room"]:
            self._enlarge(user.cell)
        user.seat = seat = int(cell["first"]) + len(seated)
        seated.append(user)
        cell["users"] += 1
        return seat

    def remove(self, user: User) -> None:
        """The cell's last user takes its seat."""
        seat, seated, cell = user.seat, self.seated[user.cell], self._cells[user.cell]
        assert seat is not None
        self.stop_listening(seat)
        if (last := seated.pop()) is not user:
            seated[seat - cell["first"]] = last
            self._move(last, seat)
        cell["users"] -= 1
        user.seat = None

    def listen(self, seat: int) -> None:
        if not self._listen(seat):
            count = self.listeners.shape[1]
            larger = np.zeros((len(self._cells), 2 * count), air.LISTENER)
            for cell, listed in enumerate(
                self._cells["listeners"]
            ):  # The rest takes no memory yet.
                larger[cell, :listed] = self.listeners[cell, :listed]
            self.listeners = larger
            self._bind()
            self._renewed()

    def _move(self, user: User, seat: int) -> None:
        self.stop_listening(user.seat)
        self.seats.copy_from(self.seats, user.seat, seat)
        user.seat = seat
        self.listen(seat)
        self._moved(user)

    def _enlarge(self, cell: int) -> None:
        own = self._cells[cell]
        room = int(own["room"] + own["room"] // 2 + 1)
        if self._used + room > len(self.seats.id):
            own["room"] = room
            self._lay_out()
            return
        own["first"], own["room"], self._used = self._used, room, self._used + room
        for seat, user in enumerate(self.seated[cell], int(own["first"])):
            self._move(user, seat)

    def _lay_out(self) -> None:
        """New arrays, without the gaps that blocks have left, and with room at the end."""
        cells, old, before = self._cells, self.seats, taken_seats(self._cells)
        cells["first"], self._used = (
            cells["room"].cumsum() - cells["room"],
            int(cells["room"].sum()),
        )
        after = taken_seats(cells)
        self.seats = Seats.empty(self._deployment.scenario, self._reach, 3 * self._used // 2)
        self.seats.copy_from(old, before, after)
        new_seat = np.zeros(len(old.id), np.uint32)
        new_seat[before] = after
        for listeners, count in zip(self.listeners["seat"], cells["listeners"], strict=True):
            listeners[:count] = new_seat[listeners[:count]]
        self._bind()
        self._renewed()
        users = (user for seated in self.seated for user in seated)
        for user, seat in zip(users, after.tolist(), strict=True):
            user.seat = seat
            self._moved(user)

    def _bind(self) -> None:
        seats = self.seats
        own = listening.Listening(
            cells=self._cells,
            listeners=self.listeners,
            power_mw=self._deployment.power_mw,
            strong_ratio=float(self.strong_ratio),
            users=seats.users,
            source=seats.source,
            mean_gain=seats.mean_gain,
            gain=seats.gain,
            listed=seats.listed,
        )
        self._listen = bind(listening.listen, [own], 0)
        self.stop_listening = bind(listening.stop_listening, [own], 0)
