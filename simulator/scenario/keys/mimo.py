"""Several antennas at cells and users."""

from typing import Literal, Self

from pydantic import model_validator

from ....models.support.validation import Keys, key

MAX_PORTS = 64


class Panel(Keys):
    """A cell's ports."""

    rows: int = key(1, "Rows of ports. Each port is one `antenna`", ge=1, le=MAX_PORTS)
    columns: int = key(1, "Columns of ports, half a wavelength apart", ge=1, le=MAX_PORTS)
    polarisations: int = key(1, "Ports at each place; two are slanted by ±45°", ge=1, le=2)
    row_spacing: float | None = key(
        None, "In wavelengths; by default the height of one port, or else 0.5", ge=0.1, le=128
    )

    @property
    def ports(self) -> int:
        return self.rows * self.columns * self.polarisations

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if self.ports > MAX_PORTS:
            raise ValueError(
                f"rows × columns × polarisations is {self.ports} ports, over the limit of "
                f"{MAX_PORTS}; for a taller panel, give each port more antenna.elements"
            )
        return self


class Mimo(Panel):
    """With `mode = "slots"`: several ports at the layout's cells, and antennas at all users."""

    user_antennas: Literal[1, 2, 4] = key(1, "Two are cross-polarised, and four are two such pairs")
    user_polarisations: Literal[1, 2] = key(2, "With 1, they stand alike, half a wavelength apart")
    receiver: Literal["irc", "mrc"] = key(
        "irc",
        "In both directions: it rejects other cells' interference, or takes that as white noise",
    )
    max_rank: int = key(
        4, "The most layers to one user, within its antennas and the ports", ge=1, le=4
    )
    max_users: int = key(1, "The most users on one subchannel", ge=1, le=MAX_PORTS)
    max_overlap: float = key(
        0.5, "A user joins others only if its channel's correlation with each is at most this",
        ge=0, le=1,
    )  # fmt: skip
    matrix_interferers: int | None = key(
        None, "Other cells that a user hears through their true beams; by default 3, 5 or 9 "
        "for 1, 2 or 4 antennas", ge=0, le=95,
    )  # fmt: skip

    @property
    def matrices(self) -> int:
        """For each user, with its own cell's. More antennas can reject more interferers."""
        others = self.matrix_interferers
        return 1 + (2 * self.user_antennas + 1 if others is None else others)

    @property
    def top_rank(self) -> int:
        return min(self.max_rank, self.user_antennas, self.ports)

    @property
    def top_layers(self) -> int:
        """On one subchannel."""
        return min(self.top_rank * self.max_users, self.ports)


class TierMimo(Panel):
    """A tier's ports. The limits that are left out are as in `mimo`."""

    max_rank: int | None = key(None, "As mimo.max_rank", ge=1, le=4)
    max_users: int | None = key(None, "As mimo.max_users", ge=1, le=MAX_PORTS)
    max_overlap: float | None = key(None, "As mimo.max_overlap", ge=0, le=1)
