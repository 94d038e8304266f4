"""Moves users, and decides when they hand over."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ....models.geometry.mobility import Trajectory
from ....models.support.arrays import Floats
from ....models.units import from_db
from ...scenario.keys.mobility import Handover
from ...world.deployment import Place
from ..clock import US_PER_S, Process, to_us
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from ..tables.users import User

_LINKS_AT_ONCE = 4_000_000  # between movers and cells, whose gains take 32 MB


@dataclass(eq=False)
class Mover:
    """One user on the move, or a vehicle whose riders share its place, gains and cell."""

    trajectory: Trajectory
    place: Place  # A single user's keeps the gains of its arrival.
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
        now_us, most = self._network.now_us, _LINKS_AT_ONCE // self._network.deployment.cells or 1
        for first in range(0, len(movers), most):
            self._step(movers[first : first + most], now_us)
        # A time to trigger that ends between two steps gets a step of its own.
        timed = [m for m in movers if m.candidate >= 0 and m.candidate_since_us == now_us]
        if timed and self._trigger_us and (now_us + self._trigger_us) % self._step_us:
            self._env.timeout(self._trigger_us).callbacks.append(
                lambda _: self._move([mover for mover in timed if mover in self.movers])
            )

    def _step(self, movers: list[Mover], now_us: int) -> None:
        deployment = self._network.deployment
        points_m = np.array([mover.trajectory.at(now_us / US_PER_S) for mover in movers])
        gain = deployment.gain(points_m)
        rides = [(user, row) for row, mover in enumerate(movers) for user in mover.riders]
        rows = [row for _, row in rides]
        for user, row in rides:
            user.speed_mps = movers[row].trajectory.speed_mps(now_us / US_PER_S)
        users = [user for user, _ in rides]
        self._air.move(self._network.relocate(users, points_m[rows], gain[rows]))
        # Event A3: another cell's RSRP beats the serving one's by the hysteresis.
        reference, csg = self._network.reference, [mover.place.csg for mover in movers]
        rsrp_mw = deployment.open_only(gain * reference.biased_mw, csg)
        best = deployment.server(points_m, gain, csg) if reference.as_built else rsrp_mw.argmax(1)
        each, serving = np.arange(len(movers)), [mover.place.cell for mover in movers]
        lead = [mover.lead for mover in movers]
        beaten = rsrp_mw[each, best] > self._hysteresis * rsrp_mw[each, serving] * lead
        candidates = np.where(beaten, best, -1).tolist()
        for row, (mover, candidate) in enumerate(zip(movers, candidates, strict=True)):
            if candidate != mover.candidate:
                mover.candidate, mover.candidate_since_us = candidate, now_us
            due = candidate >= 0 and now_us - mover.candidate_since_us >= self._trigger_us
            # Only a vehicle needs its gains later, and a row would keep all the others alive.
            own = mover.place.gain if mover.group is None else gain[row].copy()
            mover.place = Place(points_m[row], own, candidate if due else serving[row], csg[row])
            for user in list(mover.riders) if due else ():
                self._hand_over(user, candidate)
