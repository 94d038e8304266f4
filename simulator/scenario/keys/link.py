"""From SINR to throughput."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import model_validator

from ....models.support.validation import Keys, key
from ..values import Pair
from .files import ListFile


class Mcs(Keys):
    """One modulation and coding scheme."""

    sinr_db: float = key(..., "SINR threshold", ge=-50, le=100)
    bits: float = key(..., "Information bits in a symbol", gt=0, le=100)
    bler: list[Pair] | None = key(
        None, "[SINR in dB, BLER] points, in place of the logistic curve", min_length=2
    )

    @model_validator(mode="after")
    def _a_falling_curve(self) -> Self:
        for (sinr_db, bler), (next_db, next_bler) in pairwise(self.bler or []):
            if sinr_db >= next_db or not 0 <= next_bler <= bler <= 1:
                raise ValueError("bler needs rising SINRs, with BLERs that fall within 1 to 0")
        if self.bler and not any(db <= self.sinr_db and bler < 1 for db, bler in self.bler):
            raise ValueError("bler needs a point under 1 at or below sinr_db")
        return self


class LinkCurves(Keys):
    """From SINR to throughput."""

    model: Literal["mcs", "shannon"] = key("mcs", "'shannon' gives each grant its capacity")
    table: Literal["wimax", "lte"] = key("wimax", "Table I of the femtocell paper, or LTE's CQIs")
    mcs: list[Mcs] = key([], "Your own table in its place, lowest first", max_length=64)
    mcs_file: ListFile | None = key(None, "An MCS table with the columns sinr_db and bits")
    bler_file: ListFile | None = key(None, "BLER curves, with the columns mcs, sinr_db and bler")
    bler_at_threshold: float = key(0.1, "BLER on an MCS's threshold", gt=0, lt=1)
    waterfall_db: float = key(2.0, "SINR over which BLER falls from 90 % to 10 %", ge=0.1, le=10)
    max_qam: Literal[64, 256] = key(256, "NR: the tables that end at this modulation")
    gap_db: float | None = key(
        None,
        "With a standard: the CQI follows Shannon's rate at the SINR less this gap",
        ge=-20,
        le=40,
    )
    outer_loop: bool = key(True, "Slots: each user's MCS is corrected by its acknowledgements")
    outer_loop_target: float = key(
        0.1, "The share of first transmissions that it lets fail", ge=1e-4, le=0.9
    )
