"""The band."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ....models.link import standards
from ....models.link.duplex import SYMBOLS
from ....models.support.validation import Keys, key

MAX_PATTERN_SLOTS = 160


class Radio(Keys):
    """The band: subchannels of any width, or a standard's resource blocks in groups."""

    carrier_ghz: float = key(2.0, "Carrier frequency", ge=0.01, le=1000)
    subchannels: int = key(8, "Subchannels in the band", ge=1, le=1024)
    subchannel_khz: float = key(312.5, "Bandwidth of one subchannel", ge=0.001, le=1e7)
    symbol_rate_kbaud: float | None = key(
        None, "Data symbols on a subchannel (Θ); by default 187.2 in 312.5 kHz", ge=0.001, le=1e7
    )
    noise_figure_db: float = key(9.0, "A user's noise figure", ge=0, le=100)
    standard: Literal["lte", "nr"] | None = key(
        None, "Sets the subchannels, the slot and the link's tables, in place of their own keys"
    )
    bandwidth_mhz: float = key(10.0, "One of the standard's channel bandwidths", gt=0, le=400)
    spacing_khz: Literal[15, 30, 60] | None = key(
        None, "Subcarrier spacing: 15 in LTE, and by default 30 in NR"
    )
    resource_blocks: int | None = key(
        None, "Their number, in place of the bandwidth's", ge=1, le=275
    )
    group_size: int | None = key(
        None, "Resource blocks in a subchannel, in place of the standard's", ge=1, le=275
    )
    control_symbols: int = key(2, "With a standard: control symbols in a downlink slot", ge=1, le=3)
    tdd: str | None = key(
        None,
        "Slots: a pattern of down, special and up slots, such as 'DDDSU'. Without one, the uplink "
        "has a band of its own",
    )
    special_symbols: list[Annotated[int, Field(ge=0, le=SYMBOLS)]] = key(
        [10, 2, 2], "The down, guard and up symbols of an S"
    )

    @property
    def kbaud(self) -> float:
        return self.symbol_rate_kbaud or 187.2 * (self.subchannel_khz / 312.5)

    @property
    def subcarrier_khz(self) -> int:
        return self.spacing_khz or (30 if self.standard == "nr" else 15)

    @property
    def block_khz(self) -> float:
        """A resource block's width. Without a standard, each subchannel is one."""
        return standards.SUBCARRIERS * self.subcarrier_khz if self.standard else self.subchannel_khz

    @property
    def group_blocks(self) -> list[int]:
        """With a standard, each subchannel's resource blocks. The last may have fewer."""
        standard = str(self.standard)
        known = standards.resource_blocks(standard, self.subcarrier_khz, self.carrier_ghz)
        if not (blocks := self.resource_blocks or known.get(self.bandwidth_mhz)):
            raise ValueError(
                f"{standard} at {self.subcarrier_khz} kHz has no bandwidth_mhz of "
                f"{self.bandwidth_mhz:g}; take {', '.join(f'{mhz:g}' for mhz in known)}, or set "
                "resource_blocks"
            )
        size = self.group_size or standards.group_size(standard, blocks)
        return [min(size, blocks - first) for first in range(0, blocks, size)]

    @property
    def nominal_mhz(self) -> float:
        """With a standard's guard bands. Other `resource_blocks` have the nearest one's share."""
        if not self.standard:
            return self.subchannels * self.subchannel_khz / 1e3
        if not (blocks := self.resource_blocks):
            return self.bandwidth_mhz
        known = standards.resource_blocks(self.standard, self.subcarrier_khz, self.carrier_ghz)
        nearest_mhz = min(known, key=lambda mhz: abs(known[mhz] - blocks))
        return nearest_mhz * blocks / known[nearest_mhz]

    @field_validator("tdd")
    @classmethod
    def _a_pattern(cls, text: str | None) -> str | None:
        """An empty one undoes an inherited pattern."""
        pattern = "".join((text or "").upper().split())
        if not re.fullmatch(f"[DSU]{{0,{MAX_PATTERN_SLOTS}}}", pattern):
            raise ValueError(f"give up to {MAX_PATTERN_SLOTS} letters D, S and U, such as 'DDDSU'")
        return pattern or None

    @field_validator("special_symbols")
    @classmethod
    def _a_whole_slot(cls, symbols: list[int]) -> list[int]:
        if len(symbols) != 3 or sum(symbols) != SYMBOLS:
            raise ValueError(f"give [down, guard, up] symbols that add up to {SYMBOLS}")
        return symbols

    @model_validator(mode="after")
    def _within_the_band(self) -> Self:
        if self.standard == "lte" and (
            self.subcarrier_khz != 15 or (self.resource_blocks or 0) > 110
        ):
            raise ValueError("lte has a spacing_khz of 15, and at most 110 resource_blocks")
        if self.standard:
            # At their mean width, an even spread of power gives each its true ratio to the noise.
            groups, block_khz = self.group_blocks, self.block_khz
            vars(self).update(
                subchannels=len(groups), subchannel_khz=block_khz * sum(groups) / len(groups)
            )
        elif self.kbaud > self.subchannel_khz:
            raise ValueError("symbol_rate_kbaud is more than subchannel_khz can carry; set both")
        return self
