"""Who sits where: the arrays behind the air and the reports, and how users enter and leave them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..models import fading
from ..models.arrays import Complexes, Floats, Records, lean_kernel, unchecked
from ..models.units import from_db
from ..schedulers.views import GRANT
from . import air, cqi
from .clock import to_us
from .deployment import Deployment
from .streams import Purpose, stream

_ALWAYS_EXACT = 40  # cells: up to here, leaving weak links out would save little


@dataclass(slots=True, eq=False)
class User:
    """One connection, from its request to the end of its holding time."""

    id: int
    point_m: Floats
    mean_gain: Floats  # [cell]
    demand_kbps: float
    arrival_us: int
    cell: int
    seat: int | None = None  # None once refused, dropped or gone
    came_from: int = -1  # the cell before its last handover
    came_us: int = 0


class State:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        scenario, cells = deployment.scenario, deployment.cells
        channel, subchannels = scenario.channel, scenario.radio.subchannels
        self.seated: list[list[User]] = [[] for _ in range(cells)]
        self.cells = np.zeros(cells, air.CELL)
        self.cells["budget_mw"] = deployment.power_mw
        self.mask = np.ones((cells, subchannels), bool)
        self.power_limit_mw = self.mask * deployment.power_mw[:, None] / subchannels
        self.sent_mw = np.zeros((cells, subchannels))
        self._near = np.zeros((cells, cells), bool)
        self.strong_ratio = from_db(-channel.strong_within_db) if cells > _ALWAYS_EXACT else 0.0
        self._delays = fading.delay_phasors(
            subchannels, 1e3 * scenario.radio.subchannel_khz, 1e-9 * channel.delay_spread_ns
        )
        paths = fading.PATHS * channel.fading
        shapes: dict[str, tuple[tuple[int, ...], Any]] = {
            "id": ((), np.int64),
            "point_m": ((2,), float),
            "users": ((), air.USER),
            "demand_kbps": ((), float),
            "throughput_kbps": ((), float),
            "grants": ((subchannels,), GRANT),
            "interference_mw": ((subchannels,), float),
            "mean_gain": ((cells,), float),
            "gain": ((cells, subchannels if channel.fading else 1), float),
            "phasors": ((cells, paths), complex),
            "turns": ((cells, paths), complex),
            "in_flight": ((cqi.reports_in_flight(scenario.cqi), 2, subchannels), float),
            "reported_gain": ((subchannels,), float),
            "reported_mw": ((subchannels,), float),
        }
        seats = max(int(scenario.traffic.users_per_cell), 1)
        self._install({k: np.zeros((cells, seats, *shape), t) for k, (shape, t) in shapes.items()})

    def _install(self, seats: dict[str, NDArray[Any]]) -> None:
        """Take up a new set of [cell, seat, …] arrays."""
        self.seats = seats
        self.read_only = {name: read_only(array) for name, array in seats.items()}
        self.air = air.Air(
            self.cells,
            self.mask,
            self.sent_mw,
            near=self._near,
            strong_ratio=self.strong_ratio,
            change_mw=np.zeros(self.mask.shape[1]),
            noise_mw=self.deployment.noise_mw,
            link=self.deployment.link,
            **{name: seats[name] for name in air.Air._fields if name in seats},
        )
        self._transmit = unchecked(air.transmit, self.air, 0, seats["grants"][0], 0)
        names = ("gain", "interference_mw", "in_flight", "reported_gain", "reported_mw")
        reports: list[Any] = [self.cells, *(seats[name] for name in names)]
        self.exchange_reports: Callable[[int, bool, float], None]
        self.exchange_reports = partial(unchecked(cqi.exchange, *reports, 0, True, 0.0), *reports)

    def transmit(self, cell: int, grants: Records, now_us: int) -> tuple[int, int, int]:
        """`air.transmit`, for an array of GRANT with a row for each of the cell's users."""
        return self._transmit(self.air, cell, np.ascontiguousarray(grants), now_us)

    def seat(self, user: User, now_us: int) -> None:
        """Connect a user to its cell."""
        at = self._take_seat(user, now_us)
        self.seats["users"][at] = (air.MET, 0.0, 0.0, 0)
        self._draw_channel(user.id, at)
        self._first_report(*at)

    def reseat(self, user: User, cell: int, now_us: int) -> None:
        """Move a user to another cell, with its fading and its totals."""
        kept: dict[str, Any] = {
            name: self.seats[name][user.cell, user.seat].copy()
            for name in ("gain", "phasors", "turns")
        }
        kept["users"] = self.unseat(user, now_us)
        user.cell = cell
        at = self._take_seat(user, now_us)
        for name, value in kept.items():
            self.seats[name][at] = value
        self._first_report(*at)

    def _take_seat(self, user: User, now_us: int) -> tuple[int, int]:
        at = cell, seat = user.cell, len(self.seated[user.cell])
        if seat == self.seats["id"].shape[1]:
            self._install({name: _widen(array) for name, array in self.seats.items()})
        air.integrate(self.air, cell, now_us)
        user.seat = seat
        self.seated[cell].append(user)
        self.cells["users"][cell] += 1
        seats = self.seats
        seats["id"][at], seats["point_m"][at] = user.id, user.point_m
        seats["demand_kbps"][at], seats["mean_gain"][at] = user.demand_kbps, user.mean_gain
        seats["grants"][at], seats["throughput_kbps"][at] = 0, 0.0
        return at

    def unseat(self, user: User, now_us: int) -> np.void:
        """Disconnect a user, silence its grants, and give its USER totals."""
        cell, seated = user.cell, self.seated[user.cell]
        assert user.seat is not None
        air.integrate(self.air, cell, now_us)
        totals: np.void = self.seats["users"][cell, user.seat].copy()
        last = seated.pop()
        if last is not user:
            for array in self.seats.values():
                array[cell, user.seat] = array[cell, len(seated)]
            seated[user.seat], last.seat = last, user.seat
        user.seat = None
        self.cells["users"][cell] -= 1
        self.transmit(cell, self.seats["grants"][cell, : len(seated)], now_us)
        return totals

    def restrict(self, cell: int, limit_mw: Floats, budget_mw: float, now_us: int) -> None:
        """Change a cell's subchannels and budget, and cut its grants down to fit them."""
        self.power_limit_mw[cell], mask = limit_mw, limit_mw > 0
        self.mask[cell], self.cells["budget_mw"][cell] = mask, budget_mw
        grants = self.seats["grants"][cell, : len(self.seated[cell])].copy()
        grants["share"] *= mask
        if (power_mw := (grants["share"] * grants["power_mw"]).sum()) > budget_mw:
            grants["power_mw"] *= budget_mw / power_mw
        self.transmit(cell, grants, now_us)

    def count_lost(self, cell: int, change: int, now_us: int) -> None:
        air.integrate(self.air, cell, now_us)
        self.cells["lost"][cell] += change

    def relocate(self, users: list[User], points_m: Floats, gain: Floats, now_us: int) -> None:
        for user, point_m, mean_gain in zip(users, points_m, gain, strict=True):
            user.point_m, user.mean_gain = point_m, mean_gain
        at: Any = [user.cell for user in users], [user.seat for user in users]
        self.seats["point_m"][at], self.seats["mean_gain"][at] = points_m, gain
        if self.deployment.scenario.channel.fading:
            self.fade(now_us, turn=False)
        else:
            self.seats["gain"][at] = gain[..., None]
            air.refresh(self.air, now_us)

    def fade(self, now_us: int, turn: bool = True) -> None:
        """Work out the faded gains, after moving the fading on by one step."""
        names = ("mean_gain", "phasors", "turns", "gain")
        _fade(self.cells, turn, self._delays, *(self.seats[name] for name in names))
        air.refresh(self.air, now_us)

    def _draw_channel(self, user_id: int, at: tuple[int, int]) -> None:
        seats, scenario = self.seats, self.deployment.scenario
        if not scenario.channel.fading:
            seats["gain"][at][:, 0] = seats["mean_gain"][at]
            return
        seats["phasors"][at], seats["turns"][at] = fading.draw_paths(
            stream(scenario.seed, Purpose.FADING, user_id),
            len(self.cells),
            scenario.channel.doppler_hz,
            to_us(scenario.channel.fading_step_ms / 1e3) / 1e6,
        )
        fading.faded_gain(
            seats["mean_gain"][at], seats["phasors"][at], self._delays, seats["gain"][at]
        )

    def _first_report(self, cell: int, seat: int) -> None:
        """A user measures its channel as it connects, so the average never starts from nothing."""
        seats, at = self.seats, (cell, seat)
        air.sum_interference(self.air, cell, seat)
        seats["reported_gain"][at] = seats["in_flight"][at][:, 0] = seats["gain"][at][cell]
        seats["reported_mw"][at] = seats["in_flight"][at][:, 1] = seats["interference_mw"][at]


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A live view of the array. Unlike the writeable flag, this cannot be switched back."""
    memory = memoryview(array.reshape(-1).view(np.uint8).data).toreadonly()
    return np.frombuffer(memory, array.dtype).reshape(array.shape)


def _widen(array: NDArray[Any]) -> NDArray[Any]:
    cells, seats, *rest = array.shape
    return np.concatenate([array, np.zeros((cells, seats // 2 + 1, *rest), array.dtype)], axis=1)


@lean_kernel
def _fade(
    cells: Records,
    turn: bool,
    delays: Complexes,
    mean_gain: Floats,
    phasors: Complexes,
    turns: Complexes,
    gain: Floats,
) -> None:
    for cell in range(len(cells)):
        for seat in range(cells[cell]["users"]):
            for source in range(len(cells) if turn else 0):
                for path in range(fading.PATHS):
                    phasors[cell, seat, source, path] *= turns[cell, seat, source, path]
            fading.faded_gain(mean_gain[cell, seat], phasors[cell, seat], delays, gain[cell, seat])
