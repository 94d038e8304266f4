"""Moves users, and decides when they hand over."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ....models.geometry.mobility import Trajectory
from ....models.support.arrays import Floats, Ints
from ....models.units import from_db
from ...scenario.keys.mobility import Handover
from ...world.deployment import NO_GAIN, Heard, Place
from ..clock import US_PER_S, Process, to_us
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from ..tables.users import User


@dataclass(eq=False)
class Mover:
    """One user on the move, or a vehicle whose riders share its place, gains and cell."""

    trajectory: Trajectory
    place: Place  # Only a vehicle's keeps its gains up to date.
    group: int | None = None  # a vehicle's index in traffic.groups
    route_gain: Floats | None = None  # [point, cell] along a vehicle's path
    riders: dict[User, None] = field(default_factory=dict)  # those connected, in order
    lead: float = 1.0  # its user's
    candidate: int = -1  # a cell that is better by the hysteresis
    candidate_since_us: int = 0


class Mobility:
    def __init__(
        self,
        network: RadioNetwork,
        air: AirInterface,
        keys: Handover,
        hand_over: Callable[[User, int], None],
    ) -> None:
        self._env, self._network, self._air, self._hand_over = network.env, network, air, hand_over
        self.movers: dict[Mover, None] = {}
        self._step_us = to_us(network.deployment.movement_step_ms / 1e3)
        self._hysteresis = from_db(keys.hysteresis_db)
        self._trigger_us = to_us(keys.time_to_trigger_ms / 1e3)

    def moving(self) -> Process:
        while True:
            yield self._env.timeout(self._step_us)
            self._move(list(self.movers))

    def _move(self, movers: list[Mover]) -> None:
        """All users are at their new places before any hands over."""
        if not movers:
            return
        now_us, deployment = self._network.now_us, self._network.deployment
        points_m = np.array([mover.trajectory.at(now_us / US_PER_S) for mover in movers])
        also = list(map(self._wanted_cells, movers, points_m)) if deployment.gains.tiles else []
        moved, candidates = [], np.empty(len(movers), np.int64)
        for heard in deployment.heard(points_m, also):
            some, some_m = [movers[row] for row in heard.rows.tolist()], points_m[heard.rows]
            moved.append(self._relocate(some, some_m, heard))
            candidates[heard.rows] = self._candidates(some, some_m, heard)
        self._air.move(np.concatenate(moved))
        for mover, point_m, candidate in zip(movers, points_m, candidates.tolist(), strict=True):
            self._follow_candidate(mover, point_m, candidate)
        # A time to trigger that ends between two steps gets a step of its own.
        timed = [m for m in movers if m.candidate >= 0 and m.candidate_since_us == now_us]
        if timed and self._trigger_us and (now_us + self._trigger_us) % self._step_us:
            self._env.timeout(self._trigger_us).callbacks.append(
                lambda _: self._move([mover for mover in timed if mover in self.movers])
            )

    def _wanted_cells(self, mover: Mover, point_m: Floats) -> set[int]:
        """However far they are: those in use, and the one that a plan's biases or sleep favour."""
        reference, links = self._network.reference, self._network.links
        cells = {mover.place.cell, *(user.cell for user in mover.riders)}
        if not reference.as_built and (user := next(iter(mover.riders), None)):
            cells.add(reference.strongest(point_m, links.of(user.index), user.csg)[0])
        return cells

    def _relocate(self, movers: list[Mover], points_m: Floats, heard: Heard) -> Ints:
        rides = [(user, row) for row, mover in enumerate(movers) for user in mover.riders]
        for user, row in rides:
            user.speed_mps = movers[row].trajectory.speed_mps(self._network.now_us / US_PER_S)
        users, rows = [user for user, _ in rides], [row for _, row in rides]
        for mover, gain in zip(movers, heard.gain, strict=True):
            if mover.group is not None:  # for its next riders
                mover.place = mover.place._replace(gain=NO_GAIN if heard.tile else gain.copy())
        return self._network.relocate(users, points_m[rows], heard._replace(gain=heard.gain[rows]))

    def _candidates(self, movers: list[Mover], points_m: Floats, heard: Heard) -> Ints:
        """Event A3: a cell whose RSRP beats the serving one's by the hysteresis, or else -1."""
        deployment, reference = self._network.deployment, self._network.reference
        (_, cells, gain, _), csg = heard, [mover.place.csg for mover in movers]
        rsrp_mw = deployment.open_only(gain * reference.biased_mw[cells], csg, cells)
        best = rsrp_mw.argmax(axis=1)
        if reference.as_built:
            best = cells.searchsorted(deployment.server(points_m, gain, csg, cells))
        serving = cells.searchsorted([mover.place.cell for mover in movers])
        each, lead = np.arange(len(movers)), [mover.lead for mover in movers]
        beaten = rsrp_mw[each, best] > self._hysteresis * rsrp_mw[each, serving] * lead
        return np.where(beaten, cells[best], -1)

    def _follow_candidate(self, mover: Mover, point_m: Floats, candidate: int) -> None:
        now_us, (_, gain, cell, csg) = self._network.now_us, mover.place
        if candidate != mover.candidate:
            mover.candidate, mover.candidate_since_us = candidate, now_us
        due = candidate >= 0 and now_us - mover.candidate_since_us >= self._trigger_us
        gain = NO_GAIN if mover.group is None else gain
        mover.place = Place(point_m, gain, candidate if due else cell, csg)
        for user in list(mover.riders) if due else ():
            self._hand_over(user, candidate)
