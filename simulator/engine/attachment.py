"""Carries out the part of a plan that says which users belong to which cells."""

import simpy

from ...models.units import from_db
from .connections import Connections
from .plans import Orders
from .state import State
from .user import User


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
                lead = self._strongest(user)[1] / self._heard_mw(user, cell)
                self._connections.hand_over_if_admitted(user, cell, lead)
        if changed:
            self._reattach()

    def _wake(self, _: simpy.Event) -> None:
        self._state.pilots.update(int(self._env.now))
        self._reattach()

    def _reattach(self) -> None:
        """Users leave a cell that is off. Those that stand still also follow a stronger pilot."""
        connections = self._connections
        for user in [user for seated in self._state.seated for user in seated]:
            (best, best_mw), own_mw = self._strongest(user), self._heard_mw(user, user.cell)
            if not own_mw:
                connections.hand_over(user, best if best_mw else None)
            elif best_mw > self._hysteresis * user.lead * own_mw and not connections.moves(user):
                connections.hand_over_if_admitted(user, best)

    def _strongest(self, user: User) -> tuple[int, float]:
        state = self._state
        return state.reach.strongest(user.point_m, state.links(user), state.pilots.attraction_mw)

    def _heard_mw(self, user: User, cell: int) -> float:
        state, links = self._state, self._state.links(user)
        kept = links.gain[links.source == cell]
        gain = kept[0] if len(kept) else state.reach.every_gain(user.point_m, links)[cell]
        return float(gain * state.pilots.attraction_mw[cell])
