"""The parts of the scenario schema that name files. Each may be written as a bare path."""

import typing
from typing import Any, Literal

from ...models.validation import Keys, key

FILE_KEYS = (
    ("layout", "sites"),
    ("link", "mcs_file"),
    ("link", "bler_file"),
    ("channel", "gain_map"),
    ("channel", "floor_plan"),
    ("channel", "path_loss"),
    ("traffic", "load_trace"),
    ("traffic", "users_file"),
)

Unit = Literal["gain_db", "loss_db", "gain", "received_dbm", "received_mw"]
UNITS: tuple[str, ...] = typing.get_args(Unit)


class TableFile(Keys):
    """A table in a text file."""

    path: str = key(..., "Relative to the scenario file")
    where: dict[str, Any] = key({}, "Keep the rows with this value, or one of these, in a column")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, if the file leaves it open")
    encoding: str | None = key(None, "By default Unicode if it fits, and else Windows-1252")


class ListFile(TableFile):
    """A table whose columns are known by their names."""

    columns: dict[str, str] = key({}, "The file's own name for a column, or '' to leave it out")


class PlacesFile(ListFile):
    """A table of places."""

    crs: str | None = key(None, "The system of x and y, such as 'EPSG:32632', if the file has none")
    scale_m: float = key(1.0, "Metres in one unit of x and y", ge=1e-6, le=1e6)


class SitesFile(TableFile):
    """Cells from a table or GeoJSON."""

    columns: dict[str, str] = key(
        {}, "The file's names for x_m, y_m, lat, lon, name, height_m, power_dbm or azimuth_deg"
    )
    coordinates: Literal["metres", "degrees"] | None = key(None, "By default as the names say")
    scale_m: float = key(1.0, "Metres in one unit of x and y", ge=1e-6, le=1e6)
    same_position: Literal["merge", "sectors"] = key(
        "merge", "For rows at one position without azimuths"
    )


class GainMapFile(TableFile):
    """Gains at points, from a table, a .npy or a .npz."""

    unit: Unit | None = key(None, "What the values are, unless their names end in it")
    transmit_dbm: float | None = key(
        None, "The power that received values were sent with", ge=-200, le=200
    )
    columns: str | list[str] | None = key(None, "One for each cell; * stands for anything")
    x: str | None = key(None, "The column of x")
    y: str | None = key(None, "The column of y")
    scale_m: float | None = key(
        None, "Metres in one unit of x and y, or in one step of a grid", ge=1e-6, le=1e6
    )
    not_heard: list[float] | None = key(None, "Values that mean a cell was not heard")


class LoadTraceFile(TableFile):
    """The offered load over time. It makes the background's arrivals Poisson."""

    time: str | None = key(None, "The column of timestamps or steps")
    columns: str | list[str] | None = key(None, "One for the network, or one for each cell")
    scale: float | None = key(
        None, "Erlangs in one unit; by default what makes the mean users_per_cell", gt=0, le=1e12
    )
    speedup: float | None = key(
        None, "Its seconds in a simulated one; by default it spans the run", ge=1e-6, le=1e12
    )
    step_s: float | None = key(
        None, "Seconds in one step, where the time is a bare number", ge=1e-9, le=1e12
    )
    day_first: bool | None = key(None, "Whether 01/02/2024 is in February")


class FunctionFile(Keys):
    """A function in a Python file."""

    path: str = key(..., "Relative to the scenario file")
    function: str = key("path_loss_db", "Its name")
