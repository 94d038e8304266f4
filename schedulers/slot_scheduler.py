"""Schedulers that decide in each slot, and what they may know."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..models.arrays import Floats, Ints
from .strategy import CellScheduler, parameter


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
    number: Ints  # [1, 1] slots since the start
    length_ms: float


class Slot(SlotArrays):
    """All connected users of the network as one slot begins. Rows can change places.

    `rate_kbps` is [user, subchannel]: what the whole subchannel would carry by the user's last
    report, and 0 out of range or outside its cell's mask. These are [user, 1]: `average_kbps`
    (never 0), `head_delay_ms`, `delay_budget_ms` (inf without one), `queue_bytes`, `demand_kbps`,
    `weight`, `user` and `cell`. A full buffer shows a full queue, and the time since it was last
    served. The arrays are read-only and change from slot to slot, so copy what you keep.
    """

    rng: np.random.Generator

    @property
    def now_s(self) -> float:
        return float(self.number[0, 0] * self.length_ms / 1e3)


class SlotScheduler(CellScheduler):
    """Ranks users in each slot, with `mode = "slots"`. One copy serves the whole network."""

    window_s: float = parameter(1.0, "Time over which throughput is averaged", gt=0, le=1e9)

    def start(self, network: Any) -> None:
        """Set up state from the `Network`, before any user arrives."""

    def priorities(self, slot: Slot) -> ArrayLike:
        """Anything that broadcasts to [user, subchannel].

        Each cell gives each subchannel to its user with the highest that still has data. Of equals
        the one with the lowest average wins, and at -inf a user gets nothing.
        """
        raise NotImplementedError(f"{type(self).__name__} must define priorities(self, slot)")


class Formula(SlotScheduler):
    """One whose priorities are a kernel, so that the engine's loop need not come back to Python."""

    formula: ClassVar[Callable[..., Floats]]
    """Of the slot and of `arguments`. It gives [user, subchannel]."""

    @property
    def arguments(self) -> tuple[Any, ...]:
        return ()

    def priorities(self, slot: Slot) -> ArrayLike:
        return type(self).formula(SlotArrays(*slot), *self.arguments)


def decides_by_slot(scheduler: CellScheduler) -> bool:
    """Some classes can do both. Then the method that the most derived one defines counts."""
    for base in type(scheduler).__mro__:
        if vars(base).keys() & {"priorities", "formula"}:
            return True
        if vars(base).keys() & {"schedule", "shares"}:
            return False
    return False
