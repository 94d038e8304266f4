"""Further kinds of cell, on top of the layout's."""

from typing import Self

from pydantic import model_validator

from ....models.support.validation import Keys, key
from ..values import Pair, Placed
from .channel import Model
from .files import FunctionFile, SitesFile
from .layout import Antenna, Band, Energy, check_headroom
from .mimo import TierMimo


class TierChannel(Keys):
    """From a tier's cells to a user. What is left out is as in `channel`."""

    model: Model | None = key(None, "As channel.model")
    path_loss: FunctionFile | None = key(None, "Your own function, in place of the model")
    loss_at_1m_db: float | None = key(
        None, "Path loss at 1 m, in the log-distance model", ge=0, le=200
    )
    exponent: float | None = key(None, "Path-loss exponent", ge=0, le=10)
    shadowing_db: float | None = key(None, "Standard deviation of the shadowing", ge=0, le=30)
    decorrelation_m: float | None = key(
        None, "Distance at which its correlation is 1/e", ge=1e-3, le=1e6
    )
    site_correlation: float | None = key(None, "Between two sites of this tier", ge=0, le=1)


class Tier(Placed):
    """One kind of cell, written as `[tiers.NAME]`. The four ways to place its sites add up."""

    sites: SitesFile | None = key(None, "Cells from a file")
    points_m: list[Pair] = key([], "Sites, as [x, y] points")
    per_cell: int = key(0, "Sites at random in each of the layout's cells", ge=0, le=1000)
    per_hotspot: int = key(0, "Sites where each hotspot's users spend their time", ge=0, le=1000)
    from_layout_m: float = key(75.0, "A random site's least distance to the layout's", ge=0, le=1e6)
    apart_m: float = key(40.0, "Its least distance to another site of any tier", ge=0, le=1e6)
    power_dbm: float = key(30.0, "A cell's nominal power, over its band", ge=-100, le=100)
    max_power_dbm: float | None = key(
        None, "A cell's largest budget; by default its nominal power", ge=-100, le=100
    )
    height_m: float = key(10.0, "Height of a cell's antenna", ge=0, le=1e4)
    sectors: int = key(1, "Cells on each site; one is omnidirectional", ge=1, le=12)
    azimuth_deg: float = key(60.0, "The first sector's, clockwise from north", ge=-360, le=360)
    gain_dbi: float = key(0.0, "Gain of an omnidirectional antenna", ge=-50, le=60)
    bias_db: float = key(0.0, "Added to its RSRP in attachment and handover", ge=-100, le=100)
    band: Band = key([0.0, 1.0], "The part of the band that it may use, as [from, to] of 1")
    min_distance_m: float = key(1.0, "Users arrive no nearer to its cells", ge=0, le=1e6)
    user_share: float = key(0.0, "Share of the background that gathers at its sites", ge=0, le=1)
    user_radius_m: float = key(40.0, "Those users arrive within this of a site", ge=1, le=1e6)
    closed: bool = key(False, "A site serves only its subscribers, such as those that gather at it")
    antenna: Antenna = Antenna()
    mimo: TierMimo = TierMimo()
    channel: TierChannel = TierChannel()
    energy: Energy = Energy()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_headroom(self.power_dbm, self.max_power_dbm)
        if self.user_share and self.user_radius_m <= self.min_distance_m:
            raise ValueError("user_radius_m must exceed min_distance_m, or no user fits")
        return self
