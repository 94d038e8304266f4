"""What cells draw from the mains, and how they wake."""

from typing import Literal

from ....models.energy import STATIONS, Station, usual_station
from ....models.support.validation import Keys, key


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
