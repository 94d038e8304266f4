"""Users' reports, and messages between cells."""

from typing import Literal

from ....models.support.validation import Keys, key

MAX_CYCLE_SLOTS = 160


class Cqi(Keys):
    """Users' channel reports."""

    period_ms: float = key(10.0, "Time between reports", ge=0.001, le=1e12)
    delay_ms: float = key(10.0, "From the measurement to the scheduler", ge=0, le=1e12)
    averaging: float = key(10.0, "A new report has the weight 1 / averaging", ge=1, le=1e9)
    interference: Literal["measured", "pilots"] = key(
        "measured", "Slots: the mean since the last report, or as if every cell sent at full power"
    )
    cycle_slots: int | None = key(
        None,
        "Slots: users report each slot of a cycle of this length apart; by default the slot "
        "scheduler's cycle_slots, which is 1",
        ge=1,
        le=MAX_CYCLE_SLOTS,
    )
    settling_rounds: int = key(
        30,
        "Most turns that cells take on fresh reports as the run starts; 0 starts from silence",
        ge=0,
        le=1000,
    )


class Backhaul(Keys):
    """The links between cells."""

    delay_ms: float = key(10.0, "A message's time in transit", ge=0, le=1e12)
    loss: float = key(0.0, "Probability that a message is lost", ge=0, le=1)
