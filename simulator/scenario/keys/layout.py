"""The cells: where they stand, their antennas, and what they draw from the mains."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from ....models.energy import STATIONS, Station, usual_station
from ....models.support.validation import Keys, key
from ..values import Pair
from .files import SitesFile


def _rising_shares(band: list[float]) -> list[float]:
    if not 0 <= band[0] < band[1] <= 1:
        raise ValueError("give [from, to] as rising shares of the band, such as [0, 0.5]")
    return band


Band = Annotated[Pair, AfterValidator(_rising_shares)]


def check_headroom(power_dbm: float, max_power_dbm: float | None) -> None:
    if max_power_dbm is not None and max_power_dbm < power_dbm:
        raise ValueError("max_power_dbm is below power_dbm; raise it or lower the other")


class Layout(Keys):
    """Where the cells stand."""

    kind: Literal["office", "hex", "dual-stripe"] = key(
        "office", "A grid on a floor, a hexagonal lattice, or that with a block of apartments"
    )
    sites: SitesFile | None = key(None, "Cells from a file, in place of the grid or lattice")
    columns: int = key(3, "Cells from west to east; the floor grows with them", ge=1, le=1000)
    rows: int = key(3, "Cells from south to north", ge=1, le=1000)
    cell_width_m: float = key(24.0, "Office: floor for each column", ge=1, le=1e6)
    cell_depth_m: float = key(13.0, "Office: floor for each row", ge=1, le=1e6)
    margin_m: Pair = key([0.0, 0.0], "Office: further floor on each side, in x and y")
    cells: int | None = key(
        None, "Hex: so many sites around the origin, in place of columns and rows", ge=1, le=10**6
    )
    site_distance_m: float = key(500.0, "Hex: between neighbouring sites", ge=1, le=1e6)
    wrap: bool = key(False, "Hex: wrap around, so that no cell is on an edge")
    disc_radius_m: float | None = key(
        None, "Users keep to a disc around each site of a lattice or a file", ge=1, le=1e6
    )
    sectors: int = key(1, "Cells on each site; one is omnidirectional", ge=1, le=12)
    azimuth_deg: float = key(60.0, "The first sector's, clockwise from north", ge=-360, le=360)
    femtocells: int = key(8, "Dual-stripe: apartments that have a femtocell", ge=0, le=40)
    femto_power_dbm: float = key(20.0, "Dual-stripe: a femtocell's power", ge=-100, le=100)
    femto_closed: bool = key(False, "Dual-stripe: a femtocell serves only its apartment's users")
    block_share: float = key(0.7, "Dual-stripe: share of users that keep to the block", ge=0, le=1)
    power_dbm: float = key(20.0, "A cell's nominal power, over all subchannels", ge=-100, le=100)
    max_power_dbm: float | None = key(
        None,
        "The largest budget of any cell; by default its nominal power. "
        "Weaker cells get as many dB over theirs as this is over power_dbm",
        ge=-100,
        le=100,
    )
    height_m: float = key(1.5, "Height of a cell's antenna", ge=0, le=1e4)
    user_height_m: float = key(1.5, "Height of a user's antenna", ge=0, le=1e4)
    min_distance_m: float = key(1.0, "Users arrive no nearer to a cell than this", ge=0, le=1e6)
    tier: str = key("main", "What these cells are called, beside those of `tiers`", min_length=1)
    bias_db: float = key(0.0, "Added to their RSRP in attachment and handover", ge=-100, le=100)
    band: Band = key([0.0, 1.0], "The part of the band that they may use, as [from, to] of 1")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "office" and not self.sites and (self.cells or self.disc_radius_m):
            raise ValueError("cells and disc_radius_m need kind = 'hex'")
        if self.wrap and self.kind != "hex":
            raise ValueError("wrap needs kind = 'hex'")
        if min(self.margin_m) < 0:
            raise ValueError("margin_m must not be negative")
        check_headroom(self.power_dbm, self.max_power_dbm)
        return self


class Antenna(Keys):
    """Of each cell with an azimuth: a column of TR 38.901's elements."""

    elements: int = key(10, "Half a wavelength apart, one above another", ge=1, le=256)
    gain_dbi: float = key(8.0, "One element's largest gain", ge=-50, le=60)
    beamwidth_deg: float = key(65.0, "Its width at 3 dB down, from side to side", ge=1, le=360)
    vertical_beamwidth_deg: float = key(
        65.0, "Its width from top to bottom; 0 for the same gain at any elevation", ge=0, le=360
    )
    front_to_back_db: float = key(30.0, "The most that its gain falls", ge=0, le=100)
    tilt_deg: float = key(12.0, "The angle of the beam below the horizon", ge=-80, le=80)


class Energy(Keys):
    """A cell draws idle_w + slope × its radiated power from the mains, or sleep_w while asleep."""

    station: Literal["macro", "remote-head", "micro", "pico", "femto"] | None = key(
        None, "Whose parameters in the EARTH model apply; by default by the cell's nominal power"
    )
    idle_w: float | None = key(None, "Your own value for one cell", ge=0, le=1e6)
    slope: float | None = key(None, "Your own value: W for each radiated W", ge=0, le=1e4)
    sleep_w: float | None = key(None, "Your own value for one cell", ge=0, le=1e6)
    wake_s: float = key(1.0, "From the order to wake until the cell is on the air", ge=0, le=1e9)

    def parameters(self, power_dbm: float) -> Station:
        own = self.model_dump(include=set(Station._fields), exclude_none=True)
        return STATIONS[self.station or usual_station(power_dbm)]._replace(**own)
