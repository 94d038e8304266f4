"""What a strategy may know of the queues in slot mode."""

from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Floats, Ints


class SlotArrays(NamedTuple):
    """The fields of a `Slot`, in the form that kernels take."""

    rate_kbps: Floats
    average_kbps: Floats
    head_delay_ms: Floats
    delay_budget_ms: Floats
    queue_bytes: Floats
    demand_kbps: Floats
    weight: Floats
    user: Ints
    cell: Ints
    flow: Ints
    number: Ints
    length_ms: float


class Slot(SlotArrays):
    """All connected users of the network as one slot begins. Rows can change places.

    The arrays are read-only and change from slot to slot, so copy what you keep.

    Attributes:
        rate_kbps: [user, subchannel] what the whole subchannel would carry, by the user's reports.
            It is 0 out of range, and outside its cell's mask.
        average_kbps: [user, 1] what it was granted over about the scheduler's `window_s`, or since
            it joined its cell if that is shorter; never 0.
        head_delay_ms: [user, 1] the age of its oldest unsent packet. For a full buffer, the time
            since it was last served.
        delay_budget_ms: [user, 1] its flow's, or inf without one.
        queue_bytes: [user, 1] what is unsent. A full buffer shows a full queue.
        demand_kbps: [user, 1] the rate that it wants.
        weight: [user, 1] its flow's, or what a `Plan` set. It acts only if your formula uses it.
        user: [user, 1] identities, which last while the rows change.
        cell: [user, 1] the index of the serving cell.
        flow: [user, 1] 0 for `traffic.flow`, and on through those of classes and other users.
        number: [1, 1] the slots since the start.
        length_ms: The length of a slot.
        rng: Random numbers of its own, which leave the traffic's undisturbed.
    """

    rng: np.random.Generator

    @property
    def now_s(self) -> float:
        """The simulated time at which the slot begins."""
        return float(self.number[0, 0] * self.length_ms / 1e3)
