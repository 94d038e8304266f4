"""The band."""

from typing import Self

from pydantic import model_validator

from ...models.validation import Keys, key


class Radio(Keys):
    """The band. It widens with the number of subchannels."""

    carrier_ghz: float = key(2.0, "Carrier frequency", ge=0.01, le=1000)
    subchannels: int = key(8, "Subchannels in the band", ge=1, le=1024)
    subchannel_khz: float = key(312.5, "Bandwidth of one subchannel", ge=0.001, le=1e7)
    symbol_rate_kbaud: float | None = key(
        None, "Data symbols on a subchannel (Θ); by default 187.2 in 312.5 kHz", ge=0.001, le=1e7
    )
    noise_figure_db: float = key(9.0, "A user's noise figure", ge=0, le=100)

    @property
    def kbaud(self) -> float:
        return self.symbol_rate_kbaud or 187.2 * (self.subchannel_khz / 312.5)

    @model_validator(mode="after")
    def _within_the_band(self) -> Self:
        if self.kbaud > self.subchannel_khz:
            raise ValueError("symbol_rate_kbaud is more than subchannel_khz can carry; set both")
        return self
