"""What the engine does on a strategy's request: the backhaul, measurements, and counters."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ....models.support.arrays import Floats, Ints
from ....schedulers.api.slot import Slot
from ....schedulers.api.views import Shares
from ...world.streams import Purpose, stream
from ..clock import US_PER_S, to_us
from ..radio.air import AirInterface
from ..radio.network import RadioNetwork
from ..tables.columns import read_only
from .survey import Survey


class Services:
    def __init__(
        self, network: RadioNetwork, air: AirInterface, deliver: Callable[[int, int, object], None]
    ) -> None:
        self._env, self._network, self._air, self._deliver = network.env, network, air, deliver
        backhaul, cells = network.deployment.scenario.backhaul, network.cells.state
        self._delay_us, self._loss = to_us(backhaul.delay_ms / 1e3), backhaul.loss
        self._rng = stream(network.deployment.scenario.seed, Purpose.BACKHAUL)
        self._messages, self._message_bits = cells["messages"], cells["message_bits"]
        self.survey = Survey(network.deployment)
        self.counters: Counter[str] = Counter()

    @property
    def now_s(self) -> float:
        return self._env.now / US_PER_S

    def send(self, sender: int, receiver: int, message: object, bits: int) -> None:
        if receiver not in range(len(self._messages)):
            raise ValueError(f"there is no cell {receiver!r} to send to")
        if not 0 <= bits < math.inf:
            raise ValueError(f"a message cannot have {bits!r} bits")
        self._messages[sender] += 1
        self._message_bits[sender] += int(bits)
        if not self._loss or self._rng.random() >= self._loss:
            arrival = self._env.timeout(self._delay_us)
            arrival.callbacks.append(lambda _: self._deliver(int(receiver), sender, message))

    def listen_mw(self, cell: int) -> Floats:
        gain = self._site_gain[cell]
        return np.asarray(np.einsum("s,sk->k", gain, self._network.cells.sent_mw[: len(gain)]))

    def mean_gain(self, cell: int) -> Floats:
        return read_only(self._network.mean_gain(cell))

    def nearby(self, cell: int) -> tuple[Ints, Floats]:
        return self._network.nearby(cell)

    def wideband_sinr(self, cell: int) -> Floats:
        """Within the cell's band, from the links that are kept."""
        network, users = self._network, self._network.users.span(cell)
        links, sent_mw = network.links.columns, network.reference.in_band_mw(cell)
        rsrp_mw = links.mean_gain[users] * sent_mw[links.transmitter[users]]
        own_mw = rsrp_mw[np.arange(len(rsrp_mw)), links.serving[users]]
        return np.asarray(own_mw / (rsrp_mw.sum(axis=1) - own_mw + network.deployment.noise_mw))

    def slot(self) -> Slot | None:
        return queues.view() if (queues := self._air.queues) else None

    def slices(self) -> dict[str, Shares]:
        return dict(queues.slices) if (queues := self._air.queues) else {}

    def sound(self, cell: int) -> Floats:
        own = self._network.users.span(cell)
        self._air.observe(users := np.arange(own.start, own.stop))
        gain = self._network.true_gain(users)
        return np.broadcast_to(gain, (*gain.shape[:2], self._network.cells.mask.shape[1])).copy()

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
        """[receiving cell, sending cell] as a user at the foot of the mast would hear it."""
        deployment = self._network.deployment
        return deployment.gain(deployment.sites_m) * (1 - np.eye(deployment.cells))
