"""What a strategy may know of the queues in slot mode."""

from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats, Ints


class SlotArrays(NamedTuple):
    rate_kbps: Floats  # [user, subchannel] by its CQI; 0 out of range or outside the cell's mask
    average_kbps: Floats  # [user, 1] what it was granted over about `window_s`; never 0
    head_delay_ms: Floats  # [user, 1] the age of its oldest unsent packet
    delay_budget_ms: Floats  # [user, 1] inf without one
    queue_bytes: Floats  # [user, 1] unsent
    demand_kbps: Floats  # [user, 1]
    weight: Floats  # [user, 1] its flow's
    user: Ints  # [user, 1] lasting identities
    cell: Ints  # [user, 1]
    flow: Ints  # [user, 1] 0 for traffic.flow, and on through those of classes and other users
    number: Ints  # [1, 1] slots since the start
    length_ms: float


class Slot(SlotArrays):
    """All connected users of the network as one slot begins. Rows can change places.

    `rate_kbps` is [user, subchannel]: what the whole subchannel would carry by the user's last
    report, and 0 out of range or outside its cell's mask. These are [user, 1]: `average_kbps`
    (never 0), `head_delay_ms`, `delay_budget_ms` (inf without one), `queue_bytes`, `demand_kbps`,
    `weight`, `flow`, `user` and `cell`. A full buffer shows a full queue, and the time since it was
    last served. The arrays are read-only and change from slot to slot, so copy what you keep.
    """

    rng: np.random.Generator

    @property
    def now_s(self) -> float:
        return float(self.number[0, 0] * self.length_ms / 1e3)
