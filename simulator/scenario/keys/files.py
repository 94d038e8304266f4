"""The parts of the scenario schema that name files. Each may be written as a bare path."""

import typing
from typing import Annotated, Any, Literal

from pydantic import Field

from ....models.support.validation import Keys, key

FILE_KEYS = (
    "layout.sites",
    "tiers.*.sites",
    "tiers.*.channel.path_loss",
    "link.mcs_file",
    "link.bler_file",
    "channel.gain_map",
    "channel.floor_plan",
    "channel.path_loss",
    "traffic.load_trace",
    "traffic.users_file",
    "mobility.trace",
)

MAX_VALUES = 50_000_000  # in a table

Unit = Literal["gain_db", "loss_db", "gain", "received_dbm", "received_mw"]
UNITS: tuple[str, ...] = typing.get_args(Unit)


class TableFile(Keys):
    """A table in any format that is read."""

    path: str = key(..., "Relative to the scenario file")
    sheet: str | Annotated[int, Field(ge=1, le=10**6)] | None = key(
        None, "A workbook's sheet, by name or from 1; by default the only one that fits"
    )
    header: list[str] | None = key(None, "The columns' names, for a file without them")
    where: dict[str, Any] = key({}, "Keep the rows with this value, or one of these, in a column")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, if the file leaves it open")
    encoding: str | None = key(None, "By default Unicode if it fits, and else Windows-1252")


class ListFile(TableFile):
    """A table whose columns are known by their names."""

    columns: dict[str, str] = key(
        {}, "The file's own name for a column, as in { x_m = 'E' }, or '' to leave it out"
    )


class MappedFile(TableFile):
    """A table with coordinates."""

    crs: str | None = key(None, "The system of x and y, such as 'EPSG:32632', if the file has none")
    coordinates: Literal["metres", "degrees"] | None = key(None, "By default as the names say")
    scale_m: float | None = key(
        None, "Metres in one unit of x and y, or in one step of a grid", ge=1e-6, le=1e6
    )


class PlacesFile(ListFile, MappedFile):
    """Places from a table, GeoJSON or KML."""

    scale_m: float = key(1.0, "Metres in one unit of x and y", ge=1e-6, le=1e6)


class SitesFile(PlacesFile):
    """Cells from a table, GeoJSON or KML."""

    same_position: Literal["merge", "sectors"] = key(
        "merge", "For rows at one position without azimuths"
    )


class GainMapFile(MappedFile):
    """Gains at points, from a table, or from NumPy's or MATLAB's arrays."""

    unit: Unit | None = key(None, "What the values are, unless their names end in it")
    transmit_dbm: float | None = key(
        None, "The power that received values were sent with", ge=-200, le=200
    )
    columns: str | list[str] | None = key(None, "One for each cell; * stands for anything")
    x: str | None = key(None, "The column of x, or of longitude")
    y: str | None = key(None, "The column of y, or of latitude")
    cell: str | None = key(None, "The column that names each row's cell, or '' for none")
    not_heard: list[float] | None = key(None, "Values that mean a cell was not heard")


class LoadTraceFile(TableFile):
    """The offered load over time. It makes the background's arrivals Poisson."""

    time: str | None = key(None, "The column of timestamps or steps")
    columns: str | list[str] | None = key(None, "One for the network, or one for each cell")
    cell: str | None = key(None, "The column that names each row's cell or site, or '' for none")
    missing_rows: Literal["hold", "zero"] | None = key(
        None, "A cell that lacks a time keeps its load ('hold', the default) or has none ('zero')"
    )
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
