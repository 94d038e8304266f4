"""How users move and hand over."""

import math
from itertools import pairwise
from typing import Literal, Self

from pydantic import model_validator

from ....models.support.validation import Keys, key
from ..values import Pair, Placed
from .files import PlacesFile


class TraceFile(PlacesFile):
    """Tracks from a table, SUMO's floating car data, ns-2 or GPX. Each is a user while it lasts."""

    start_s: float = key(
        0.0, "The file's time at which the run begins; for dates, from the first", ge=-1e12, le=1e12
    )
    together: bool = key(False, "Each track counts its time from its own first record")
    step_s: float | None = key(
        None, "Seconds in one step, where the time is a bare number", ge=1e-9, le=1e12
    )
    day_first: bool | None = key(None, "Whether 01/02/2024 is in February")
    max_gap_s: float | None = key(
        None, "A longer gap between two records ends a user, and begins another", gt=0, le=1e12
    )
    lone_records: Literal["stand", "skip"] | None = key(
        None,
        "A track of one record is a user that stands still ('stand'), or none ('skip'); by "
        "default it stands if a table begins with it",
    )
    inside_only: bool = key(False, "Tracks are users only while they are within the area")
    centre: bool = key(False, "Lay the middle of what the run plays on that of the network")
    shift_m: Pair = key([0.0, 0.0], "A shift of all tracks in x and y")
    demand_kbps: float | None = key(None, "By default the background's", gt=0, le=1e9)
    subscriber_of: str | None = key(
        None, "A closed tier. Each user subscribes to the site nearest to its track's start"
    )


class Mobility(Placed):
    """How users outside groups move."""

    model: Literal["static", "waypoint", "path"] = key(
        "static", "Random waypoint over the area, or up and down `path_m`"
    )
    speed_mps: float = key(1.0, "Every moving user's speed", ge=1e-3, le=1e4)
    pause_s: float = key(0.0, "Waypoint: the stay at each one", ge=0, le=1e12)
    path_m: list[Pair] = key([], "Path: its [x, y] points. Background users arrive anywhere on it")
    trace: TraceFile | None = key(None, "Further users, who follow recorded tracks")
    step_ms: float | None = key(
        None,
        "Time between updates of places and gains; by default 100, or less for fast users",
        ge=0.001,
        le=1e12,
    )

    @model_validator(mode="after")
    def _somewhere_to_go(self) -> Self:
        longest = max((math.dist(*leg) for leg in pairwise(self.path_m)), default=0)
        if self.model == "path" and longest < (1e-9 if self.crs else 1):
            raise ValueError("model 'path' needs path_m, with points at least a metre apart")
        return self


class Handover(Keys):
    """When a moving user changes cell."""

    hysteresis_db: float = key(3.0, "By how much another cell's RSRP must be higher", ge=0, le=500)
    time_to_trigger_ms: float = key(200.0, "For how long it must stay higher", ge=0, le=1e12)
    interruption_ms: float = key(0.0, "For how long a user then receives nothing", ge=0, le=1e9)
    reserve: float = key(0.0, "Share of a cell that new connections may not take", ge=0, le=1)
    ping_pong_s: float = key(2.0, "A return within this time is a ping-pong", ge=0, le=1e12)
