"""The slotted air interface. One SimPy process runs all slots up to the next event in one go."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ....models.support.arrays import Floats, Ints, Records
from ....schedulers.api.slot import Slot
from ....schedulers.api.views import Shares
from ...results.traces import Trace
from ..clock import ticking, to_us
from ..control.calls import StrategyCaller
from ..metrics.totals import count_time_of
from ..radio.air import Departure
from ..radio.network import RadioNetwork
from ..tables.users import User
from .directions.direction import Direction
from .directions.downlink import Downlink
from .directions.uplink import Uplink
from .schedulers.roles import Assigned
from .traces import GRID_SLOTS


class SlottedAir:
    """Passes each call on to the directions that it concerns. `down` and `up` schedule them."""

    def __init__(
        self, network: RadioNetwork, down: Sequence[Assigned], up: Sequence[Assigned],
        calls: StrategyCaller, traces: Mapping[str, Trace], watched: bool,
    ) -> None:  # fmt: skip
        self._network, self._has_grid, self.queues = network, "grid" in traces, self
        self._downlink = Downlink(network, down, calls, traces, watched)
        self._uplink = Uplink(network, up, calls, traces) if up else None
        self._directions: list[Direction] = [*filter(None, (self._downlink, self._uplink))]

    def start(self) -> None:
        for direction in self._directions:
            direction.start()
        self._network.env.process(ticking(self._network.env, self._running()))

    def join(self, user: User) -> None:
        for direction in self._directions:
            direction.join(user)

    def leave(self, user: User, why: Departure) -> None:
        for direction in self._directions:
            direction.leave(user, why)

    def release(self, user: User) -> None:
        for direction in self._directions:
            direction.release(user)

    def move(self, users: Ints) -> None:
        for direction in self._directions:
            direction.move(users)

    def judge(self, users: Ints) -> None:
        for direction in self._directions:
            direction.judge(users)

    def set_min_share(self, name: str, shares: Floats) -> None:
        for direction in self._directions:
            direction.set_min_share(name, shares)

    def summary(self) -> dict[str, Any]:
        return self._downlink.summary() | (self._uplink.summary() if self._uplink else {})

    def grant(self, cell: int, grants: Records) -> int:
        if self._uplink:
            self._uplink.follow_mask(cell)
        return self._downlink.grant(cell, grants)

    def integrate(self, first: int, stop: int) -> None:
        """Each slot counts its own bits and energy."""
        count_time_of(self._network.cells.state, first, stop, self._network.now_us)

    def silence(self, cells: Ints) -> None:
        self._downlink.silence(cells)

    def measure(self, users: Ints) -> None:
        self._downlink.measure(users)

    def prepare_reports(self) -> None:
        self._downlink.prepare_reports()

    def observe(self, users: Ints) -> None:
        self._downlink.observe(users)

    def view(self) -> Slot:
        return self._downlink.view()

    def set_weights(self, user: User, weights: Floats) -> None:
        self._downlink.set_weights(user, weights)

    @property
    def slices(self) -> dict[str, Shares]:
        return self._downlink.slices

    def _running(self) -> Iterator[int]:
        """For `ticking`. Between two events, one direction runs its slots after the other.

        That of FTP model 1 leads, since a user whose file is in leaves both.
        """
        env, scenario = self._network.env, self._network.deployment.scenario
        slot_us, files = scenario.slot_us, scenario.traffic.flows[0]
        leader, *others = self._directions[:: -1 if files.is_one_file and files.uplink else 1]
        slot, end = 0, to_us(scenario.duration_s) // slot_us
        grid_from = end - GRID_SLOTS * self._has_grid
        while slot < end:
            while env.peek() <= env.now:  # All else of this instant goes first.
                yield 0
            until = -int(-min(env.peek(), end * slot_us) // slot_us)
            slot = leader.run(min(until, max(grid_from, slot + 1)))
            for direction in others:
                direction.run(slot)
            for direction in self._directions if slot > grid_from else ():
                direction.write_grid()
            yield slot * slot_us - int(env.now)
            while leader.finished:
                leader.finished.pop(0).finish()
        yield to_us(math.inf)
