"""What a network strategy answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from .views import Allocation


@dataclass(frozen=True)
class Plan:
    """A network strategy's orders. What it leaves out stays as it is.

    Each array may be anything that broadcasts to its shape.

    Args:
        mask: [cell, subchannel] True for those that each cell may use.
        budget_mw: [cell] its power, up to `Network.max_power_mw`, spread over its mask.
        power_limit_mw: [cell, subchannel] in place of those two. A cell's budget becomes the sum of
            its row, and its mask the subchannels with any power.
        handovers: From a user's identity to its new cell. If that refuses, is off or is closed
            to it, it stays.
        allocations: From a cell's index to its `Cell.allocate`. They apply before the handovers.
        bias_db: [cell] added to its RSRP when users attach and hand over.
        asleep: [cell] True to sleep. A sleeping cell is off the air, and its users go to the
            best other. It is back `energy.wake_s` after the order to wake.
        weights: In slot mode, from a user's identity to its new `Slot.weight`: one for all its
            downlink flows, or a list with one for each. The built-in slot schedulers, except
            round-robin and equal-shares, multiply the priority by that.
        slice_shares: From a slice's name to its new `min_share` in each [cell]. That must lie
            between its dedicated and its greatest share, and all must add up to at most 1.
    """

    mask: ArrayLike | None = None
    budget_mw: ArrayLike | None = None
    power_limit_mw: ArrayLike | None = None
    handovers: Mapping[int, int] = field(default_factory=dict)
    allocations: Mapping[int, Allocation] = field(default_factory=dict)
    bias_db: ArrayLike | None = None
    asleep: ArrayLike | None = None
    weights: Mapping[int, ArrayLike] = field(default_factory=dict)
    slice_shares: Mapping[str, ArrayLike] = field(default_factory=dict)
