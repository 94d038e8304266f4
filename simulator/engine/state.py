"""The arrays behind the air and the reports, and how users enter and leave them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...models.arrays import Floats, Ints, Records, bind
from ...schedulers.slot import Slot
from ..scenario.flows import Flow
from ..scenario.sampling import fading_step_us
from ..world.deployment import Deployment
from ..world.reach import Links, Reach
from . import air, cqi, receiving
from .fading import Fading
from .pilots import Pilots
from .seating import Seating
from .seats import taken_seats
from .user import User
from .windows import Windows, window_us

_SETTLED = 0.01  # of interference plus noise


class State:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment, scenario = deployment, deployment.scenario
        self.reach = Reach(deployment)
        self.pilots = Pilots(deployment, self.reach)
        self.cells = np.zeros(deployment.cells, air.CELL)
        self.cells["budget_mw"] = deployment.power_mw
        self.mask = deployment.band.copy()
        self.power_limit_mw = self.mask * (deployment.power_mw / self.mask.sum(axis=1))[:, None]
        self.source_mw = np.zeros((self.reach.sources, scenario.radio.subchannels))
        self.sent_mw = self.source_mw[: deployment.cells]  # [cell, subchannel] power × share
        self.windows = Windows(self.cells) if window_us(scenario) else None
        self._fades, self._fading = scenario.channel.fading, Fading(scenario)
        self._every_gain: dict[int, Floats] = {}  # by cell, for as long as its users stay
        self._seating = Seating(deployment, self.reach, self.cells, self._bind_kernels, self._moved)
        self.seated, self.strong_ratio = self._seating.seated, self._seating.strong_ratio
        self._bind_kernels()

    def _bind_kernels(self) -> None:
        seats = self.seats = self._seating.seats
        deployment, scenario = self.deployment, self.deployment.scenario
        self.air = air.Air(
            cells=self.cells,
            mask=self.mask,
            sent_mw=self.source_mw,
            listeners=self._seating.listeners,
            users=seats.users,
            demand_kbps=seats.demand_kbps,
            throughput_kbps=seats.throughput_kbps,
            grants=seats.grants,
            interference_mw=seats.interference_mw,
            source=seats.source,
            gain=seats.gain,
            own_fading=seats.own_fading,
            change_mw=np.zeros(self.mask.shape[1]),
            noise_mw=deployment.noise_mw,
            link=deployment.link,
            fades=self._fades,
            fluid=True,
            windowed=bool(self.windows),
        )
        self._fading.use(seats)
        self._bind_air()
        if self.windows:
            self.windows.use(self.air)
        self._integrate = bind(air.integrate_cells, [self.air], 0, 0, 0)
        reports = cqi.Reports(
            cells=self.cells,
            users=seats.users,
            own_fading=seats.own_fading,
            interference_mw=seats.interference_mw.ravel(),
            in_flight=seats.in_flight.transpose(1, 2, 0, 3).reshape(-1, 2, seats.reported_mw.size),
            reported_gain=seats.reported_gain.ravel(),
            reported_mw=seats.reported_mw.ravel(),
            gains_change=scenario.channel.fading or scenario.has_movement,
        )
        self._restart = bind(cqi.restart, [reports], 0, 0, 0.0)
        self._exchange = bind(cqi.exchange, [reports], 0, True, 0.0)

    def _receivers(self) -> receiving.Receivers:
        deployment, seats, fades = self.deployment, self.seats, self._fading.fades
        return receiving.Receivers(
            fades=fades,
            cells=self.cells,
            limit_mw=self.power_limit_mw,
            sinr=np.zeros(fades.shares.shape[1]),
            link=deployment.block_link,
            by_capacity=deployment.link.shannon_khz > 0,
            noise_mw=deployment.noise_mw,
            grants=seats.grants,
            interference_mw=seats.interference_mw,
            own_fading=seats.own_fading,
        )

    # Slot mode does these in its own way.

    def _bind_air(self) -> None:
        self.transmit = bind(air.transmit, [self.air], 0, self.seats.grants, 0)
        self._refresh = bind(air.refresh, [self.air], 0)
        self._sum_interference = bind(air.sum_interference, [self.air], 0)
        if self._fades:
            fixed = [self._receivers(), self.source_mw, self.seats.gain]
            self._fade = bind(receiving.fade, fixed, 0, 0)

    def _update_gains(self, only: int, now_us: int) -> None:
        """Of one seat, or for -1 of all."""
        if self._fades:
            self._fade(only, now_us)

    def _link_gains(self, seats: Any) -> Floats:
        """[user, link, subchannel] in a new array."""
        return np.array(self.seats.gain[seats])

    def _moved(self, user: User) -> None:
        """The user has another seat."""

    def refresh(self, now_us: int) -> None:
        self.reach.fill_zones(self.source_mw)
        self._refresh(now_us)

    def exchange_reports(self, slot: int, measure: bool, weight: float) -> None:
        self._exchange(slot, measure, weight)

    def demand_kbps(self, flow: Flow) -> float | None:
        """A flow's own rate. Fluid mode has no packets, and so no use for it."""
        return None

    def discard(self, user: User, now_us: int) -> None:
        """The user is about to be dropped, and all that waits for it is lost."""

    def release(self, user: User, was_lost: bool, now_us: int) -> None:
        """A user's holding time or the run has ended."""

    def slot(self) -> Slot | None:
        """What a slot scheduler sees."""
        return None

    def set_weight(self, user: User, weight: float) -> None:
        raise NotImplementedError("only slot mode has weights")

    def interrupt(self, user: User, now_us: int, until_us: int) -> None:
        """The user receives nothing until `resume` is called then."""
        self.seats.users["deaf_until_us"][user.seat] = until_us
        self.resume(user, now_us)

    def resume(self, user: User, now_us: int) -> None:
        self.transmit(user.cell, self.grants(user.cell), now_us)

    # Looking

    def seats_of(self, cell: int) -> slice:
        seated = self.seated[cell]
        return slice(seated[0].seat, seated[-1].seat + 1) if seated else slice(0)  # type: ignore[operator]

    def grants(self, cell: int) -> Records:
        return self.seats.grants[self.seats_of(cell)]

    def links(self, user: User) -> Links:
        return Links(self.seats.source[user.seat], self.seats.mean_gain[user.seat])

    def mean_gain(self, cell: int) -> Floats:
        """[user, cell] for one cell's users, if not all links are kept. It follows their moves."""
        if cell not in self._every_gain:
            self._every_gain[cell] = self.deployment.gain(self.seats.point_m[self.seats_of(cell)])
        return self._every_gain[cell]

    def true_gain(self, seats: Any) -> Floats:
        """[user, cell, subchannel] in a new array. Without fading, the last axis is one long."""
        own, near, of_links = self.seats, self.reach.cell_links, self._link_gains(seats)
        if self.reach.is_whole:
            return of_links
        gain = self.deployment.gain(own.point_m[seats])[..., None].repeat(of_links.shape[2], axis=2)
        gain[np.arange(len(gain))[:, None], own.source[seats, :near]] = of_links[:, :near]
        return gain

    def reception(self, seats: Ints) -> tuple[Floats, Floats]:
        """[user, subchannel] the own gain as the receiver has it, and the interference.

        Without fading, the gain's last axis is one long.
        """
        own, gain = self.seats, self.seats.users["gain"][seats, None]
        interference_mw = np.maximum(own.interference_mw.take(seats, axis=0), 0.0)
        return gain * own.own_fading[seats] if self._fades else gain, interference_mw

    # Changing

    def integrate_all(self, now_us: int) -> None:
        self._integrate(0, len(self.cells), now_us)

    def close_window(self, now_us: int) -> None:
        self.integrate_all(now_us)
        if self.windows:
            self.windows.close(lambda: [user.id for own in self.seated for user in own], now_us)

    def seat(self, user: User, links: Links, now_us: int) -> None:
        """Connect a user to its cell."""
        seat = self._take_seat(user, now_us)
        self.seats.users[seat] = 0
        totals = self.seats.users[seat]
        totals["short_since_us"] = air.MET
        totals["since_us"] = totals["window_us"] = totals["stay_us"] = now_us
        if self._fades:
            self._fading.draw(user, now_us)
        self._tune_in(user, seat, links, now_us)

    def reseat(self, user: User, cell: int, now_us: int) -> None:
        """Move a user to another cell, with its fading and its totals."""
        old, links = self.seats, Links._make(map(np.copy, self.links(user)))
        fading = old.paths[user.seat].copy(), old.doppler[user.seat].copy()
        totals = self.unseat(user, now_us, for_good=False)
        user.cell = cell
        seat, seats = self._take_seat(user, now_us), self.seats
        seats.users[seat], (seats.paths[seat], seats.doppler[seat]) = totals, fading
        self._tune_in(user, seat, links, now_us)

    def unseat(self, user: User, now_us: int, for_good: bool = True) -> np.void:
        """Disconnect a user, silence its grants, and give its USER totals."""
        cell, seat = user.cell, user.seat
        assert seat is not None
        self._integrate(cell, cell + 1, now_us)
        if self.windows:
            (self.windows.leave if for_good else self.windows.hand_over)(user.id, seat, now_us)
        totals: np.void = self.seats.users[seat].copy()
        self._every_gain.pop(cell, None)
        self._seating.remove(user)
        self.transmit(cell, self.grants(cell), now_us)
        return totals

    def restrict(self, cell: int, limit_mw: Floats, budget_mw: float, now_us: int) -> None:
        """Change a cell's subchannels and budget, and cut its grants down to fit them."""
        self.power_limit_mw[cell], mask = limit_mw, limit_mw > 0
        self.mask[cell], self.cells["budget_mw"][cell] = mask, budget_mw
        grants = self.grants(cell).copy()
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
        """`gain` is [user, cell]."""
        seats, at = self.seats, np.array([user.seat for user in users], np.int64)
        seats.point_m[at] = points_m
        for user, point_m in zip(users, points_m, strict=True):
            user.point_m = point_m
            self._seating.stop_listening(user.seat)
            if self._fades:
                self._fading.follow_speed(user, now_us)
        if self.reach.is_whole:
            seats.mean_gain[at] = gain
        for user, own in zip(users, gain, strict=True) if not self.reach.is_whole else ():
            self.reach.choose(own, user.cell, self.links(user))
            if user.cell in self._every_gain:
                self._every_gain[user.cell][user.seat - self.cells["first"][user.cell]] = own
        seats.gain[at] = seats.mean_gain[at, :, None]
        for seat in at.tolist():
            self._seating.listen(seat)
        self._update_gains(-1, now_us)
        self.refresh(now_us)

    def fading_on(self) -> Iterator[int]:
        """For `ticking`. Fluid rates follow the fading at the step of the fastest user."""
        scenario, now_us = self.deployment.scenario, 0
        longest_us = fading_step_us(scenario, scenario.channel.doppler_hz)
        while True:
            step_us = self.seats.doppler["step_us"][taken_seats(self.cells)].min(initial=longest_us)
            wait_us = int(step_us - now_us % step_us)
            yield wait_us
            now_us += wait_us
            self._update_gains(-1, now_us)
            self.refresh(now_us)

    def report_at_once(self, cell: int) -> bool:
        """Replace a cell's averages by the truth. True if that moves any by much."""
        if not cell:
            self.reach.fill_zones(self.source_mw)
        own = self.cells[cell]
        return self._first_reports(own["first"], own["first"] + own["users"]) > _SETTLED

    def _take_seat(self, user: User, now_us: int) -> int:
        self._integrate(user.cell, user.cell + 1, now_us)
        self._every_gain.pop(user.cell, None)
        seat, seats = self._seating.add(user), self.seats
        seats.id[seat], seats.point_m[seat], seats.demand_kbps[seat] = (
            user.id,
            user.point_m,
            user.demand_kbps,
        )
        seats.grants[seat], seats.throughput_kbps[seat] = 0, 0.0
        return seat

    def _tune_in(self, user: User, seat: int, links: Links, now_us: int) -> None:
        seats, totals = self.seats, self.seats.users[seat]
        totals["cell"], (seats.source[seat], seats.mean_gain[seat]) = user.cell, links
        if not self.reach.is_whole and user.cell not in links.source:
            self.reach.choose(
                self.reach.every_gain(user.point_m, links), user.cell, self.links(user)
            )
        seats.gain[seat] = seats.mean_gain[seat, :, None]
        self._seating.listen(seat)
        if self._fades:
            self._fading.forget(seat)
            self._update_gains(seat, now_us)
        self._moved(user)
        self._first_reports(seat, seat + 1)

    def _first_reports(self, first: int, stop: int) -> float:
        """A user measures its channel as it connects, so the average never starts from nothing."""
        for seat in range(first, stop):
            self._sum_interference(seat)
        return float(self._restart(first, stop, self.deployment.noise_mw))
