"""What users receive and send in slot mode."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ....models.link.standards import FIVE_QI
from ....models.support.validation import key
from .files import TableFile

_BUDGET_MS = {"voip": 50.0, "xr": 10.0}  # on the radio link: ITU-R M.2135 and 3GPP TR 38.838
_DEFAULT_LEVEL = FIVE_QI[9][0]
MAX_FLOWS = 32  # of one user: as many as NR has radio bearers


class Flow(TableFile):
    """In slot mode, a user's packets. A bare kind will do for the table, and a list is several."""

    kind: Literal["full-buffer", "poisson", "ftp", "voip", "xr", "trace"] = key(
        "full-buffer", "A queue that is never empty, or a model of packets"
    )
    uplink: bool = key(False, "The user sends it")
    delay_budget_ms: float | None = key(
        None,
        "A packet is late after this; by default 50 for voip, 10 for xr, and else none",
        gt=0,
        le=1e9,
    )
    weight: float | None = key(
        None,
        "A factor on its priority in the built-in slot schedulers, except round-robin and "
        "equal-shares; yours get it as Slot.weight. By default 1",
        gt=0,
        le=1e9,
    )
    five_qi: int | None = key(
        None,
        "A 5G QoS class: its delay budget less the core network's part, and a weight of 90 over "
        "its priority level",
        ge=1,
        le=255,
    )
    slice: str | None = key(None, "The name of the slice that it belongs to")
    drop_late: bool = key(False, "Discard a packet once it cannot arrive within the budget")
    queue_bytes: int = key(20_000_000, "A packet that would pass this is lost", ge=1, le=10**12)
    packet_bytes: int = key(1200, "Poisson: each packet's size", ge=1, le=10**12)
    packets_per_s: float | None = key(
        None, "Poisson: their rate; by default that of the user's demand", ge=1e-6, le=1e6
    )
    model: Literal[1, 3] = key(3, "FTP: in 1 each file is a new user's, and in 3 a user gets many")
    file_bytes: int = key(500_000, "FTP: each file's size", ge=1, le=10**12)
    files_per_s: float = key(
        0.2, "FTP: for each cell in model 1, and each user in 3", ge=1e-6, le=1e4
    )
    rate_mbps: float = key(30.0, "XR: the video's mean rate", ge=1e-3, le=1e5)
    frames_per_s: float = key(60.0, "XR: its frame rate", ge=1, le=1000)
    path: str | None = key(None, "Trace: its table. It implies the kind")  # type: ignore[assignment]
    offset_s: float | None = key(
        None, "Trace: where a user starts in it; by default at random", ge=0, le=1e12
    )
    time: str | None = key(None, "Trace: the column of times, or of gaps between packets")
    gaps: Literal["before", "after", "none"] | None = key(
        None,
        "Trace: that column holds the gap 'before' or 'after' each packet, or 'none'; by default "
        "as its name says",
    )
    step_s: float | None = key(
        None, "Trace: seconds in one unit of that column; by default as it says", ge=1e-12, le=1e12
    )
    size: str | None = key(None, "Trace: the column of sizes")
    size_unit: Literal["bytes", "kB", "bits", "kbit"] | None = key(
        None, "Trace: 'bytes', 'kB', 'bits' or 'kbit'; by default as that column says, or bytes"
    )

    @property
    def budget_ms(self) -> float | None:
        _, whole_ms, core_ms = FIVE_QI[self.five_qi] if self.five_qi else (0, 0, 0)
        return self.delay_budget_ms or whole_ms - core_ms or _BUDGET_MS.get(self.kind)

    @property
    def priority_weight(self) -> float:
        return self.weight or (_DEFAULT_LEVEL / FIVE_QI[self.five_qi][0] if self.five_qi else 1.0)

    @property
    def is_one_file(self) -> bool:
        return self.kind == "ftp" and self.model == 1

    def for_other_users(self) -> Self:
        """FTP model 1 brings the background's users, so those who inherit it get model 3."""
        return self.model_copy(update={"model": 3}) if self.is_one_file else self

    @model_validator(mode="before")
    @classmethod
    def _bare_kind(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("path"):
            return {"kind": "trace"} | keys
        return {"kind": keys} if isinstance(keys, str) else keys

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.five_qi and self.five_qi not in FIVE_QI:
            raise ValueError(f"five_qi must be one of {', '.join(map(str, FIVE_QI))}")
        if self.kind == "trace" and not self.path:
            raise ValueError("kind 'trace' needs a path")
        largest = {"poisson": self.packet_bytes, "ftp": self.file_bytes}.get(self.kind, 0)
        if largest > self.queue_bytes:
            raise ValueError(f"queue_bytes has no room for {largest:,} bytes; raise it")
        return self


Flows = Flow | Annotated[list[Flow], Field(min_length=1, max_length=MAX_FLOWS)]
"""A user's."""


def listed(flows: Flows | None) -> list[Flow]:
    return [flows] if isinstance(flows, Flow) else flows or []
