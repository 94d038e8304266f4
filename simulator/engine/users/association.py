"""Carries out the part of a plan that says which users belong to which cells."""

import contextlib
from collections.abc import Iterator

import numpy as np
import simpy

from ....models.units import from_db
from ..control.control import Control
from ..control.plans import Orders
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from ..tables.users import User
from .connections import Connections


class Association:
    def __init__(
        self,
        network: RadioNetwork,
        air: AirInterface,
        control: Control,
        connections: Connections,
        hysteresis_db: float,
    ) -> None:
        self._env, self._network, self._air = network.env, network, air
        self._control, self._connections = control, connections
        self._reference, self._hysteresis = network.reference, from_db(hysteresis_db)

    def follow(self, orders: Orders) -> None:
        """A strategy's handovers go first, so that it can choose where a sleeper's users go."""
        own, now_us = self._reference, self._network.now_us
        changed = (orders.bias_db != own.bias_db).any() or (orders.asleep != own.asleep).any()
        if not (changed or orders.handovers):
            return
        sleepers = np.flatnonzero(orders.asleep & ~own.asleep)
        for on_us in sorted(own.order(orders.bias_db, orders.asleep, now_us)) if changed else ():
            self._env.timeout(on_us - now_us).callbacks.append(self._wake)
        if len(sleepers):  # before any user moves, since it measures its new channel at once
            self._air.silence(sleepers)
        with self._moving_together():
            for user, cell in orders.handovers:
                if cell != user.cell and own.admits(user.csg, cell):
                    lead = self._strongest(user)[1] / self._rsrp_mw(user, cell)
                    self._connections.hand_over_if_admitted(user, cell, lead)
            if changed:
                self._reselect()

    def _wake(self, _: simpy.Event) -> None:
        self._reference.update(self._network.now_us)
        with self._moving_together():
            self._reselect()

    @contextlib.contextmanager
    def _moving_together(self) -> Iterator[None]:
        before = {user: user.cell for user in self._network.users}
        yield
        self._control.report_again([user for user, cell in before.items() if user.cell != cell])

    def _reselect(self) -> None:
        """Users leave a cell that is off. Those that stand still also follow a higher RSRP."""
        connections = self._connections
        for user in list(self._network.users):
            (best, best_mw), own_mw = self._strongest(user), self._rsrp_mw(user, user.cell)
            if not own_mw:
                connections.hand_over(user, best if best_mw else None)
            elif best_mw > self._hysteresis * user.lead * own_mw and not connections.moves(user):
                connections.hand_over_if_admitted(user, best)

    def _strongest(self, user: User) -> tuple[int, float]:
        return self._reference.strongest(user.point_m, self._network.links.of(user.index), user.csg)

    def _rsrp_mw(self, user: User, cell: int) -> float:
        """With the cell's bias."""
        links, neighbours = self._network.links.of(user.index), self._network.neighbours
        kept = links.gain[links.transmitter == cell]
        gain = kept[0] if len(kept) else neighbours.every_gain(user.point_m, links)[cell]
        return float(gain * self._reference.biased_mw[cell])
