"""Who sits where: the arrays behind the air and the reports, and how users enter and leave them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import simpy
from scipy.constants import speed_of_light

from ...models import fading
from ...models.arrays import Floats, Ints, Records, bind, lean_kernel
from ...models.units import from_db
from ...schedulers.slot import Slot
from ..scenario.flows import Flow
from ..world.deployment import Deployment
from ..world.streams import Purpose, stream
from . import air, cqi
from .clock import US_PER_S, to_us
from .pilots import Pilots
from .seats import Seats
from .windows import Windows, window_us

_ALWAYS_EXACT = 40  # cells: up to here, leaving weak links out would save little
_SETTLED = 0.01  # of interference plus noise
_INAUDIBLE = 1e-6  # of the noise: the most that all the sources left out of a sum could add


@dataclass(slots=True, eq=False)
class User:
    """One connection, from its request to the end of its holding time."""

    id: int
    point_m: Floats
    mean_gain: Floats  # [cell]
    demand_kbps: float
    arrival_us: int
    cell: int
    flow: Flow
    speed_mps: float
    seat: int | None = None  # None once refused, dropped or gone
    came_from: int = -1  # the cell before its last handover
    came_us: int = 0
    # By how much the best pilot led when a strategy chose this cell. Only a further lead of the
    # hysteresis makes the engine hand over, or it would undo the choice at once.
    lead: float = 1.0
    finished: simpy.Event | None = None  # for one that stays until its file is delivered

    def finish(self) -> None:
        if self.finished and not self.finished.triggered:
            self.finished.succeed()


class State:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        scenario, cells = deployment.scenario, deployment.cells
        channel, subchannels = scenario.channel, scenario.radio.subchannels
        self.pilots = Pilots(deployment)
        self.seated: list[list[User]] = [[] for _ in range(cells)]
        self.cells = np.zeros(cells, air.CELL)
        self.cells["budget_mw"] = deployment.power_mw
        self.mask = deployment.band.copy()
        self.power_limit_mw = self.mask * (deployment.power_mw / self.mask.sum(axis=1))[:, None]
        self.sent_mw = self._lay_out_sent_mw()
        self.strong_ratio = from_db(-channel.strong_within_db) if cells > _ALWAYS_EXACT else 0.0
        self._near, self._is_near = (
            np.zeros((cells, cells), np.int64),
            np.zeros((cells, cells), bool),
        )
        self._delays = fading.delay_phasors(
            subchannels,
            1e3 * scenario.radio.subchannel_khz,
            1e-9 * channel.delay_spread_ns,
            channel.delay_sets if channel.fading else 1,
        )
        self.windows = Windows(self.cells) if window_us(scenario) else None
        self.seats = Seats.empty(scenario, cells, max(int(scenario.traffic.users_per_cell), 1))
        self._bind_kernels()

    def _lay_out_sent_mw(self) -> Floats:
        """[cell, subchannel], in the order in which the kernels go through it."""
        return np.zeros(self.mask.shape[::-1]).T

    def _grow(self) -> None:
        old, room = self.seats, self.seats.room
        self.seats = Seats.empty(self.deployment.scenario, len(self.cells), room + room // 2 + 1)
        for new_array, old_array in zip(self.seats, old, strict=True):
            new_array[:, :room] = old_array
        self._bind_kernels()

    def _bind_kernels(self) -> None:
        seats, deployment, scenario = self.seats, self.deployment, self.deployment.scenario
        self.air = air.Air(
            cells=self.cells,
            mask=self.mask,
            sent_mw=self.sent_mw.T,
            users=seats.users,
            demand_kbps=seats.demand_kbps,
            throughput_kbps=seats.throughput_kbps,
            grants=seats.grants,
            interference_mw=seats.interference_mw,
            gain=seats.gain.transpose(2, 0, 1, 3),
            near=self._near,
            change_mw=np.zeros(self.mask.shape[1]),
            noise_mw=deployment.noise_mw,
            link=deployment.link,
            windowed=bool(self.windows),
        )
        self._bind_air()
        if self.windows:
            self.windows.use(self.air)
        self._integrate = bind(air.integrate_cells, [self.air], 0, 0, 0)
        with_gains = [self.air, seats.mean_gain]
        least_gain = _INAUDIBLE * deployment.noise_mw / float(deployment.max_power_mw.sum())
        self._find_near = bind(
            air.find_near, [*with_gains, self._is_near, self.strong_ratio, least_gain], 0
        )
        reports = cqi.Reports(
            cells=self.cells,
            gain=self.air.gain,
            interference_mw=_merge_last_axes(seats.interference_mw),
            in_flight=_merge_last_axes(seats.in_flight.transpose(2, 3, 0, 1, 4)),
            reported_gain=_merge_last_axes(seats.reported_gain),
            reported_mw=_merge_last_axes(seats.reported_mw),
            gains_change=scenario.channel.fading or scenario.has_movement,
        )
        self._exchange = bind(cqi.exchange, [reports], 0, True, 0.0)

    def _bind_air(self) -> None:
        with_gains = [self.air, self.seats.mean_gain]
        self.transmit = bind(air.transmit, [self.air], 0, self.seats.grants[0], 0)
        self.refresh = bind(air.refresh, with_gains, 0)
        self._sum_interference = bind(air.sum_interference, with_gains, 0, 0)

    def exchange_reports(self, slot: int, measure: bool, weight: float) -> None:
        self._exchange(slot, measure, weight)

    def demand_kbps(self, flow: Flow) -> float | None:
        """A flow's own rate. Fluid mode has no packets, and so no use for it."""
        return None

    def release(self, user: User, was_lost: bool, now_us: int) -> None:
        """A user's holding time or the run has ended."""

    def heard_mw(self, user: User) -> Floats:
        """[cell] the pilots with their biases."""
        return user.mean_gain * self.pilots.attraction_mw

    def slot(self) -> Slot | None:
        """What a slot scheduler sees."""
        return None

    def set_weight(self, user: User, weight: float) -> None:
        raise NotImplementedError("only slot mode has weights")

    def interrupt(self, user: User, now_us: int, until_us: int) -> None:
        """The user receives nothing until `resume` is called then."""
        self.seats.users["deaf_until_us"][user.cell, user.seat] = until_us
        self.resume(user, now_us)

    def resume(self, user: User, now_us: int) -> None:
        self.transmit(
            user.cell, self.seats.grants[user.cell, : len(self.seated[user.cell])], now_us
        )

    def integrate_all(self, now_us: int) -> None:
        self._integrate(0, len(self.cells), now_us)

    def close_window(self, now_us: int) -> None:
        self.integrate_all(now_us)
        if self.windows:
            self.windows.close(lambda: [user.id for own in self.seated for user in own], now_us)

    def seat(self, user: User, now_us: int) -> None:
        """Connect a user to its cell."""
        at = self._take_seat(user, now_us)
        self.seats.users[at] = 0
        totals = self.seats.users[at]
        totals["short_since_us"], totals["window_us"], totals["stay_us"] = air.MET, now_us, now_us
        self._draw_channel(user, at)
        self._first_report(*at)

    def reseat(self, user: User, cell: int, now_us: int) -> None:
        """Move a user to another cell, with its fading and its totals."""
        old, was = self.seats, (user.cell, user.seat)
        channel = old.gain[was].copy(), old.phasors[was].copy(), old.turns[was].copy()
        totals = self.unseat(user, now_us, for_good=False)
        user.cell = cell
        at, seats = self._take_seat(user, now_us), self.seats
        seats.users[at], (seats.gain[at], seats.phasors[at], seats.turns[at]) = totals, channel
        self._first_report(*at)

    def unseat(self, user: User, now_us: int, for_good: bool = True) -> np.void:
        """Disconnect a user, silence its grants, and give its USER totals."""
        cell, seated = user.cell, self.seated[user.cell]
        assert user.seat is not None
        self._integrate(cell, cell + 1, now_us)
        if self.windows:
            end_stay = self.windows.leave if for_good else self.windows.hand_over
            end_stay(user.id, cell, user.seat, now_us)
        totals: np.void = self.seats.users[cell, user.seat].copy()
        last = seated.pop()
        if last is not user:
            self.seats.copy_seat(cell, len(seated), user.seat)
            seated[user.seat], last.seat = last, user.seat
        user.seat = None
        self.cells["users"][cell] -= 1
        self.transmit(cell, self.seats.grants[cell, : len(seated)], now_us)
        return totals

    def restrict(self, cell: int, limit_mw: Floats, budget_mw: float, now_us: int) -> None:
        """Change a cell's subchannels and budget, and cut its grants down to fit them."""
        self.power_limit_mw[cell], mask = limit_mw, limit_mw > 0
        self.mask[cell], self.cells["budget_mw"][cell] = mask, budget_mw
        grants = self.seats.grants[cell, : len(self.seated[cell])].copy()
        grants["share"] *= mask
        if (power_mw := (grants["share"] * grants["power_mw"]).sum()) > budget_mw:
            grants["power_mw"] *= budget_mw / power_mw
        self.transmit(cell, grants, now_us)

    def count_lost(self, user: User, change: int, now_us: int) -> None:
        self._integrate(user.cell, user.cell + 1, now_us)
        own = self.cells[user.cell]
        own["lost"] += change
        own["lost_kbps"] = own["lost_kbps"] + change * user.demand_kbps if own["lost"] else 0.0

    def relocate(self, users: list[User], points_m: Floats, gain: Floats, now_us: int) -> None:
        for user, point_m, mean_gain in zip(users, points_m, gain, strict=True):
            user.point_m, user.mean_gain = point_m, mean_gain
        at: Any = [user.cell for user in users], [user.seat for user in users]
        self.seats.point_m[at], self.seats.mean_gain[at] = points_m, gain
        for cell in set(at[0]):
            self._find_near(cell)
        if self.deployment.scenario.channel.fading:
            self.fade(now_us, turn=False)
        else:
            self.seats.gain[at] = gain[..., None]
            self.refresh(now_us)

    def fade(self, now_us: int, turn: bool = True) -> None:
        """Work out the faded gains, after moving the fading on by one step."""
        seats = self.seats
        _fade(
            self.cells,
            turn,
            self._delays,
            seats.id,
            seats.mean_gain,
            seats.phasors,
            seats.turns,
            self.air.gain,
        )
        self.refresh(now_us)

    def report_at_once(self, cell: int) -> bool:
        """Replace a cell's averages by the truth. True if that moves any by much."""
        seats, rows = self.seats, (cell, slice(len(self.seated[cell])))
        before_mw = seats.reported_mw[rows] + self.deployment.noise_mw
        for seat in range(len(self.seated[cell])):
            self._first_report(cell, seat)
        ratio = (seats.reported_mw[rows] + self.deployment.noise_mw) / before_mw
        return bool((np.abs(ratio - 1) > _SETTLED).any())

    def _take_seat(self, user: User, now_us: int) -> tuple[int, int]:
        at = cell, seat = user.cell, len(self.seated[user.cell])
        if seat == self.seats.room:
            self._grow()
        self._integrate(cell, cell + 1, now_us)
        user.seat = seat
        self.seated[cell].append(user)
        self.cells["users"][cell] += 1
        seats = self.seats
        seats.id[at], seats.point_m[at] = user.id, user.point_m
        seats.demand_kbps[at], seats.mean_gain[at] = user.demand_kbps, user.mean_gain
        seats.grants[at], seats.throughput_kbps[at] = 0, 0.0
        self._find_near(cell)
        return at

    def _draw_channel(self, user: User, at: tuple[int, int]) -> None:
        seats, scenario = self.seats, self.deployment.scenario
        if not scenario.channel.fading:
            seats.gain[at][:, 0] = seats.mean_gain[at]
            return
        moving_hz = user.speed_mps * scenario.radio.carrier_ghz * 1e9 / speed_of_light
        seats.phasors[at], seats.turns[at] = fading.draw_paths(
            stream(scenario.seed, Purpose.FADING, user.id),
            len(self.cells),
            max(scenario.channel.doppler_hz, moving_hz * scenario.channel.doppler_from_speed),
            to_us(scenario.channel.fading_step_ms / 1e3) / US_PER_S,
        )
        fading.faded_gain(
            seats.mean_gain[at], seats.phasors[at], self._delays, seats.gain[at], user.id
        )

    def _first_report(self, cell: int, seat: int) -> None:
        """A user measures its channel as it connects, so the average never starts from nothing."""
        seats, at = self.seats, (cell, seat)
        self._sum_interference(cell, seat)
        seats.reported_gain[at] = seats.in_flight[at][:, 0] = seats.gain[at][cell]
        seats.reported_mw[at] = seats.in_flight[at][:, 1] = seats.interference_mw[at]


def _merge_last_axes(array: Floats) -> Floats:
    return array.reshape(*array.shape[:-2], -1)


@lean_kernel
def _fade(
    cells: Records,
    turn: bool,
    delays: Floats,
    ids: Ints,
    mean_gain: Floats,
    phasors: Floats,
    turns: Floats,
    gain: Floats,
) -> None:
    for cell in range(len(cells)):
        for seat in range(cells[cell]["users"]):
            if turn:
                fading.advance(phasors[cell, seat], turns[cell, seat])
            fading.faded_gain(
                mean_gain[cell, seat],
                phasors[cell, seat],
                delays,
                gain[:, cell, seat],
                ids[cell, seat],
            )
