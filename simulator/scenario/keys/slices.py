"""Slices: the parts of each cell's resource blocks that groups of flows are entitled to."""

import re
import typing
from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import model_validator

from ....models.link.throughput import ROUNDING
from ....models.support.errors import unknown
from ....models.support.validation import Keys, key
from .flows import Flow

MAX_SLICES = 64
_KINDS = {kind.replace("-", "_") for kind in typing.get_args(Flow.model_fields["kind"].annotation)}


class Slice(Keys):
    """One slice, written as `[slices.NAME]`. Its shares are those of 3GPP's TS 28.541."""

    dedicated_share: float = key(0.0, "Kept for it alone, and idle if it has no data", ge=0, le=1)
    min_share: float | None = key(
        None,
        "Guaranteed while it has data, and else lent. It includes dedicated_share, its default",
        ge=0,
        le=1,
    )
    max_share: float = key(1.0, "The most that it gets, even in an idle cell", ge=0, le=1)
    scheduler: str | None = key(None, "A slot scheduler for its flows; by default the run's")

    @property
    def least_share(self) -> float:
        return self.dedicated_share if self.min_share is None else self.min_share

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.least_share < self.dedicated_share:
            raise ValueError("min_share includes dedicated_share, so it cannot be less")
        if self.max_share < self.least_share:
            raise ValueError("max_share cannot be less than min_share or dedicated_share")
        return self


def check_slices(slices: Mapping[str, Slice], flows: Sequence[Flow]) -> None:
    for name in slices:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise ValueError(f"slice {name!r} needs a name of letters, digits, - and _")
        if (plain := name.replace("-", "_")) in _KINDS or plain.partition("_")[0] == "uplink":
            raise ValueError(
                f"slices.{name}: results under that name are those of a kind of flow or of the "
                "uplink; choose another"
            )
    if (total := sum(own.least_share for own in slices.values())) > 1 + ROUNDING:
        raise ValueError(
            f"the slices' min_share, or dedicated_share without one, add up to {total:g}, but a "
            "cell has only 1"
        )
    for flow in flows:
        if flow.slice is not None and flow.slice not in slices:
            hint = "" if slices else f"; describe it in [slices.{flow.slice}]"
            raise ValueError(f"a flow names an {unknown('slice', flow.slice, slices)}{hint}")
