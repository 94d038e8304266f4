"""Carries out the part of a plan that says which users belong to which cells."""

import simpy

from ....models.units import from_db
from ..control.plans import Orders
from ..radio.network import RadioNetwork
from ..tables.users import User
from .connections import Connections


class Association:
    def __init__(
        self, network: RadioNetwork, connections: Connections, hysteresis_db: float
    ) -> None:
        self._env, self._network, self._connections = network.env, network, connections
        self._reference, self._hysteresis = network.reference, from_db(hysteresis_db)

    def follow(self, orders: Orders) -> None:
        """A strategy's handovers go first, so that it can choose where a sleeper's users go."""
        own, now_us = self._reference, self._network.now_us
        changed = (orders.bias_db != own.bias_db).any() or (orders.asleep != own.asleep).any()
        for on_us in sorted(own.order(orders.bias_db, orders.asleep, now_us)) if changed else ():
            self._env.timeout(on_us - now_us).callbacks.append(self._wake)
        for user, cell in orders.handovers:
            if cell != user.cell and own.biased_mw[cell]:
                lead = self._strongest(user)[1] / self._rsrp_mw(user, cell)
                self._connections.hand_over_if_admitted(user, cell, lead)
        if changed:
            self._reselect()

    def _wake(self, _: simpy.Event) -> None:
        self._reference.update(self._network.now_us)
        self._reselect()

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
        links = self._network.links.of(user.index)
        return self._network.neighbours.strongest(user.point_m, links, self._reference.biased_mw)

    def _rsrp_mw(self, user: User, cell: int) -> float:
        """With the cell's bias."""
        links, neighbours = self._network.links.of(user.index), self._network.neighbours
        kept = links.gain[links.transmitter == cell]
        gain = kept[0] if len(kept) else neighbours.every_gain(user.point_m, links)[cell]
        return float(gain * self._reference.biased_mw[cell])
