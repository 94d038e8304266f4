"""From users to cells."""

from typing import Literal

from ....models.support.validation import Keys, key
from .mimo import MAX_PORTS

_BY_DEFAULT = "; by default 4 slots"


class Uplink(Keys):
    """With `mode = "slots"`, for the flows that have `uplink = true`."""

    max_power_dbm: float = key(23.0, "A user's maximum transmit power", ge=-100, le=100)
    p0_dbm: float = key(-85.0, "P0: its power on 180 kHz, before any loss", ge=-200, le=100)
    alpha: float = key(0.8, "α: the share of the coupling loss in dB that it makes up", ge=0, le=1)
    noise_figure_db: float = key(5.0, "A cell's noise figure", ge=0, le=100)
    receive_antennas: int | None = key(
        None,
        "By default a cell's ports. Any other number stands in a row, 10 wavelengths apart",
        ge=1,
        le=MAX_PORTS,
    )
    control_blocks: int = key(
        0, "Resource blocks at the band's edges that carry no data", ge=0, le=1024
    )
    scheduler: str | None = key(None, "A slot scheduler; by default a second copy of the run's")
    access: Literal["request", "instant"] = key(
        "request", "Users ask for grants and report their buffers, or the cell knows their queues"
    )
    request_period_ms: float = key(5.0, "Time between a user's chances to ask", gt=0, le=1e4)
    request_delay_ms: float | None = key(
        None, f"From a request to the cell's grant{_BY_DEFAULT}", ge=0, le=100
    )
    report_delay_ms: float | None = key(
        None, f"From a block with a buffer report to the cell's grant{_BY_DEFAULT}", ge=0, le=100
    )
    grant_delay_ms: float | None = key(
        None, f"From a grant to its block{_BY_DEFAULT}", ge=0, le=100
    )
    first_grant_bytes: int = key(
        100, "The most that a cell grants on a request. It is never padded", ge=1, le=10**12
    )
