"""Schedulers that decide in each slot."""

from collections.abc import Callable
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ..models.arrays import Floats
from .slot import Slot, SlotArrays
from .strategy import CellScheduler, parameter


class SlotScheduler(CellScheduler):
    """Ranks users in each slot, with `mode = "slots"`. One copy serves the whole network.

    `start` is called once at time 0, before any user arrives. `priorities` is then called once in
    every slot in which any user is connected, after all other events of that instant. `schedule`,
    `timers`, `receive` and `period_s` serve only a class that also works as a cell scheduler.

    The parameter `window_s` (1 s by default) is the time over which `Slot.average_kbps` is taken.
    """

    window_s: float = parameter(1.0, "Time over which throughput is averaged", gt=0, le=1e9)

    def start(self, network: Any) -> None:
        """Set up state from the `network`, a `Network`, before any user arrives."""

    def priorities(self, slot: Slot) -> ArrayLike:
        """For the users of the `slot`, an array shaped [user, subchannel] or [user, 1].

        Each cell gives each subchannel to its user with the highest that still has data. Of equals
        the one with the lowest average wins, and at -inf a user gets nothing. NaN is an error.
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


def decides_by_slot(scheduler: object) -> bool:
    """Some classes can do both. Then the method that the most derived one defines counts."""
    for base in type(scheduler).__mro__:
        if vars(base).keys() & {"priorities", "formula"}:
            return True
        if vars(base).keys() & {"schedule", "shares"}:
            return False
    return False
