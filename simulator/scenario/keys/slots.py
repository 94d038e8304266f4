"""Slot mode's timing, control channel and retransmissions."""

from typing import Literal

from ....models.support.validation import Keys, key


class Slots(Keys):
    """With `mode = "slots"`: the slot, and HARQ (retransmission with soft combining)."""

    slot_ms: float = key(1.0, "A slot's length, without radio.standard", ge=0.01, le=1000)
    max_users: int | None = key(
        None, "The most users that a cell serves in a slot: its control channel", ge=1, le=10**6
    )
    first_subchannel: Literal["staggered", "lowest", "hopping"] = key(
        "staggered",
        "Where a slot scheduler starts to fill the band: at a place of each cell's own, at the "
        "same in all cells, or at a new one in each slot",
    )
    latency_ms: float | None = key(
        None, "From a slot's start to its block's delivery; by default 3 slots", ge=0, le=1e6
    )
    round_trip_ms: float | None = key(
        None, "From a transmission to the earliest repeat; by default 8 slots", gt=0, le=1e4
    )
    harq_processes: int | None = key(
        None,
        "A user's blocks under way at once; by default 8, and 16 in NR or with TDD",
        ge=1,
        le=64,
    )
    max_retransmissions: int = key(3, "A block is given up after so many", ge=0, le=32)
    combining: Literal["chase", "incremental"] = key(
        "chase", "The tries of a block add up their energy, or their information"
    )
