"""Carries out the part of a plan that says which users belong to which cells."""

import numpy as np
import simpy

from ...models.units import from_db
from .connections import Connections
from .plans import Orders
from .state import State


class Attachment:
    def __init__(self, env: simpy.Environment, state: State, connections: Connections) -> None:
        self._env, self._state, self._connections = env, state, connections
        self._hysteresis = from_db(state.deployment.scenario.handover.hysteresis_db)

    def follow(self, orders: Orders) -> None:
        """A strategy's handovers go first, so that it can choose where a sleeper's users go."""
        pilots, now_us = self._state.pilots, int(self._env.now)
        changed = (orders.bias_db != pilots.bias_db).any() or (orders.asleep != pilots.asleep).any()
        for on_us in sorted(pilots.order(orders.bias_db, orders.asleep, now_us)) if changed else ():
            self._env.timeout(on_us - now_us).callbacks.append(self._wake)
        for user, cell in orders.handovers:
            if cell != user.cell and pilots.attraction_mw[cell]:
                heard_mw = self._state.heard_mw(user)
                self._connections.hand_over_if_admitted(user, cell, heard_mw.max() / heard_mw[cell])
        if changed:
            self._reattach()

    def _wake(self, _: simpy.Event) -> None:
        self._state.pilots.update(int(self._env.now))
        self._reattach()

    def _reattach(self) -> None:
        """Users leave a cell that is off. Those that stand still also follow a stronger pilot."""
        connections = self._connections
        for user in [user for seated in self._state.seated for user in seated]:
            heard_mw = self._state.heard_mw(user)
            best, own_mw = int(np.argmax(heard_mw)), heard_mw[user.cell]
            if not own_mw:
                connections.hand_over(user, best if heard_mw[best] else None)
            elif heard_mw[best] > self._hysteresis * user.lead * own_mw and not connections.moves(
                user
            ):
                connections.hand_over_if_admitted(user, best)
