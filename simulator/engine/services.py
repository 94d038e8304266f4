"""What the engine does on a strategy's request: the backhaul, listening, and counters."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np
import simpy

from ...models.arrays import Floats
from ...schedulers.slot import Slot
from ..world.streams import Purpose, stream
from .clock import US_PER_S, to_us
from .planning import Planning
from .seats import read_only
from .state import State


class Services:
    def __init__(
        self, env: simpy.Environment, state: State, deliver: Callable[[int, int, object], None]
    ) -> None:
        self._env, self._state, self._deliver = env, state, deliver
        scenario = state.deployment.scenario
        self._delay_us, self._loss = to_us(scenario.backhaul.delay_ms / 1e3), scenario.backhaul.loss
        self._rng = stream(scenario.seed, Purpose.BACKHAUL)
        self.planning = Planning(state.deployment)
        self.messages = [0] * state.deployment.cells
        self.message_bits = [0] * state.deployment.cells
        self.counters: Counter[str] = Counter()

    @property
    def now_us(self) -> int:
        return int(self._env.now)

    @property
    def now_s(self) -> float:
        return self._env.now / US_PER_S

    def send(self, sender: int, receiver: int, message: object, bits: int) -> None:
        if receiver not in range(len(self.messages)):
            raise ValueError(f"there is no cell {receiver!r} to send to")
        if not 0 <= bits < math.inf:
            raise ValueError(f"a message cannot have {bits!r} bits")
        self.messages[sender] += 1
        self.message_bits[sender] += int(bits)
        if not self._loss or self._rng.random() >= self._loss:
            arrival = self._env.timeout(self._delay_us)
            arrival.callbacks.append(lambda _: self._deliver(int(receiver), sender, message))

    def listen_mw(self, cell: int) -> Floats:
        return np.asarray(np.einsum("s,sk->k", self._site_gain[cell], self._state.sent_mw))

    def mean_gain(self, cell: int) -> Floats:
        return read_only(self._state.mean_gain(cell))

    def wideband_sinr(self, cell: int) -> Floats:
        """Within the cell's band, from the links that are kept."""
        state, seats = self._state, self._state.seats_of(cell)
        pilot_mw = state.pilots.in_band_mw(cell)
        heard_mw = state.seats.mean_gain[seats] * pilot_mw[state.seats.source[seats]]
        own_mw = heard_mw[np.arange(len(heard_mw)), state.seats.users["own"][seats]]
        return np.asarray(own_mw / (heard_mw.sum(axis=1) - own_mw + state.deployment.noise_mw))

    def slot(self) -> Slot | None:
        return self._state.slot()

    def sound(self, cell: int) -> Floats:
        gain = self._state.true_gain(self._state.seats_of(cell))
        return np.broadcast_to(gain, (*gain.shape[:2], self._state.mask.shape[1])).copy()

    def count(self, name: str, amount: float) -> None:
        try:
            total = self.counters[str(name)] + np.asarray(amount).item()
            finite = math.isfinite(total)
        except (TypeError, ValueError, OverflowError):
            finite = False
        if not finite:
            raise ValueError(f"counter '{name}' must stay one finite number, but got {amount!r}")
        self.counters[str(name)] = total

    @cached_property
    def _site_gain(self) -> Floats:
        """[listener, source] as a user at the foot of the listener's mast would hear it."""
        deployment = self._state.deployment
        return deployment.gain(deployment.sites_m) * (1 - np.eye(deployment.cells))
