"""The scenario schema. The defaults are Table II of López-Pérez et al. (2014)."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..models.errors import unknown
from ..models.tr38901 import MATERIALS, material_db
from ..models.validation import Keys, key
from .file_keys import FunctionFile, GainMapFile, LoadTraceFile, SitesFile, TableFile

FORMAT_VERSION = 1

Amount = Annotated[float, Field(ge=0, le=1e9)]
Pair = Annotated[list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)]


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
    block_share: float = key(0.7, "Dual-stripe: share of users that keep to the block", ge=0, le=1)
    power_dbm: float = key(20.0, "A cell's nominal power, over all subchannels", ge=-100, le=100)
    max_power_dbm: float | None = key(
        None,
        "The largest budget a cell can be given; by default its nominal power",
        ge=-100,
        le=100,
    )
    height_m: float = key(1.5, "Height of a cell's antenna", ge=0, le=1e4)
    user_height_m: float = key(1.5, "Height of a user's antenna", ge=0, le=1e4)
    min_distance_m: float = key(1.0, "Users arrive no nearer to a cell than this", ge=0, le=1e6)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.kind == "office" and not self.sites and (self.cells or self.disc_radius_m):
            raise ValueError("cells and disc_radius_m need kind = 'hex'")
        if self.wrap and self.kind != "hex":
            raise ValueError("wrap needs kind = 'hex'")
        if min(self.margin_m) < 0:
            raise ValueError("margin_m must not be negative")
        if self.max_power_dbm is not None and self.max_power_dbm < self.power_dbm:
            raise ValueError("max_power_dbm is below power_dbm; raise it or lower the other")
        return self


class Antenna(Keys):
    """Of each cell with an azimuth: a column of TR 38.901's elements."""

    elements: int = key(10, "Half a wavelength apart, one above another", ge=1, le=256)
    gain_dbi: float = key(8.0, "One element's largest gain", ge=-50, le=60)
    beamwidth_deg: float = key(65.0, "Its width at 3 dB down, from side to side", ge=1, le=360)
    tilt_deg: float = key(12.0, "Of the beam, below the horizon", ge=-80, le=80)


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
    mcs_file: TableFile | None = key(None, "Or one with the columns sinr_db and bits")
    bler_file: TableFile | None = key(None, "BLER curves, with the columns mcs, sinr_db and bler")
    bler_at_threshold: float = key(0.1, "BLER on an MCS's threshold", gt=0, lt=1)
    waterfall_db: float = key(2.0, "SINR over which BLER falls from 90 % to 10 %", ge=0.1, le=10)


class Wall(Keys):
    """A straight wall, with a material or a loss."""

    x1_m: float = key(..., "One end", ge=-1e8, le=1e8)
    y1_m: float = key(..., "One end", ge=-1e8, le=1e8)
    x2_m: float = key(..., "The other end", ge=-1e8, le=1e8)
    y2_m: float = key(..., "The other end", ge=-1e8, le=1e8)
    material: str | None = key(None, f"From TR 38.901: {', '.join(MATERIALS)}")
    loss_db: float | None = key(None, "In place of the material's loss", ge=0, le=500)

    @model_validator(mode="after")
    def _known_loss(self) -> Self:
        if self.loss_db is None and self.material not in MATERIALS:
            raise ValueError(
                f"without loss_db, {unknown('material', self.material or '', MATERIALS)}"
            )
        return self

    def loss_at(self, carrier_ghz: float) -> float:
        return (
            material_db(str(self.material), carrier_ghz) if self.loss_db is None else self.loss_db
        )


class Channel(Keys):
    """From a cell to a user."""

    model: Literal["log-distance", "uma", "umi", "indoor-office", "dual-stripe"] = key(
        "log-distance", "The 3GPP models bring their own shadowing, and need no grid of rooms"
    )
    path_loss: FunctionFile | None = key(None, "Your own function, in place of the model")
    gain_map: GainMapFile | None = key(
        None, "Gains from a file, in place of the layout, model, walls, shadowing and antennas"
    )
    walls: list[Wall] = key([], "In place of the grid of rooms; for a file, see floor_plan")
    floor_plan: TableFile | None = key(None, "Further walls, with the same columns")
    indoor_share: float = key(0.0, "UMa and UMi: share of the ground within buildings", ge=0, le=1)
    high_loss_share: float = key(0.5, "Share of those with high-loss walls", ge=0, le=1)
    loss_at_1m_db: float | None = key(None, "By default that of free space", ge=0, le=200)
    exponent: float = key(2.0, "Path-loss exponent", ge=0, le=10)
    wall_loss_db: float = key(0.0, "Loss in each wall between rooms", ge=0, le=100)
    room_width_m: float = key(
        8.0, "Rooms tile the floor from its south-west corner", ge=0.1, le=1e6
    )
    room_depth_m: float = key(13 / 3, "A room from south to north", ge=0.1, le=1e6)
    shadowing_db: float = key(4.0, "Standard deviation of the shadowing", ge=0, le=30)
    decorrelation_m: float = key(5.0, "Distance at which its correlation is 1/e", ge=1e-3, le=1e6)
    site_correlation: float = key(0.0, "Its correlation between two sites", ge=0, le=1)
    mean_interference: bool = key(
        False, "Users keep to the nearest site, and meet the mean interference of its area"
    )
    strong_within_db: float = key(
        30.0,
        "Beyond 40 cells, interferers weaker than this against the server update twice a second",
        ge=0,
        le=1000,
    )
    fading: bool = key(False, "Rayleigh fading on every link")
    doppler_hz: float = key(5.0, "Largest Doppler shift", ge=0, le=1e5)
    delay_spread_ns: float = key(100.0, "RMS delay spread", ge=0, le=1e6)
    fading_step_ms: float = key(10.0, "Time for which the fading stands still", ge=0.001, le=1e12)


class Hotspot(Keys):
    """A crowd. Its keys are one value, or one for each time, and change linearly between."""

    times_s: list[Amount] = key(..., "Users arrive from the first to the last", min_length=2)
    users: Amount | list[Amount] = key(..., "The offered load, in erlangs")
    path_m: list[Pair] = key(..., "The centre, as [x, y] points", min_length=1)
    radius_m: Amount | list[Amount] = key(..., "Standard deviation in x and y")
    demand_kbps: float | None = key(None, "By default the background's", gt=0, le=1e9)

    @model_validator(mode="after")
    def _one_for_each_time(self) -> Self:
        if any(a >= b for a, b in pairwise(self.times_s)):
            raise ValueError("times_s must rise")
        for name in ("users", "path_m", "radius_m"):
            values = getattr(self, name)
            if isinstance(values, list) and len(values) not in (1, len(self.times_s)):
                raise ValueError(f"{name} needs 1 or {len(self.times_s)} values, like times_s")
        return self


class Group(Keys):
    """A train or a bus. Its riders share one place, one slow channel and each handover."""

    users: float = key(..., "Its population or offered load, as `arrivals` says", ge=0, le=1e9)
    path_m: list[Pair] = key(..., "Its way, as [x, y] points; it stays at the end", min_length=1)
    speed_mps: float = key(..., "Its speed", ge=1e-3, le=1e4)
    start_s: float = key(0.0, "When it appears and sets off", ge=0, le=1e12)
    demand_kbps: float | None = key(None, "By default the background's", gt=0, le=1e9)


class UserClass(Keys):
    """A kind of background user."""

    share: float = key(1.0, "Its weight among the arrivals", gt=0, le=1e9)
    demand_kbps: float | None = key(None, "By default traffic.demand_kbps", gt=0, le=1e9)
    bulk: int = key(
        1, "Users that arrive, are admitted or refused, and leave as one", ge=1, le=1000
    )


class FixedUser(Keys):
    """A place that always has a user: when one's holding time ends, the next begins."""

    x_m: float = key(..., "Its place", ge=-1e8, le=1e8)
    y_m: float = key(..., "Its place", ge=-1e8, le=1e8)
    demand_kbps: float | None = key(None, "By default the background's", gt=0, le=1e9)


class Traffic(Keys):
    """Who asks for service, and for how long."""

    arrivals: Literal["replacement", "poisson"] = key(
        "replacement", "A fixed population in each cell's coverage, or Poisson over the area"
    )
    users_per_cell: float = key(8, "The population, or the offered load in erlangs", ge=0, le=1e5)
    demand_kbps: float = key(250.0, "The throughput that a user needs", gt=0, le=1e9)
    holding_s: float = key(45.0, "Mean of the exponential holding time", ge=1e-3, le=1e12)
    outage_s: float = key(4.0, "A user under its demand for this long is dropped", ge=1e-3, le=1e12)

    load_trace: LoadTraceFile | None = key(None, "The background's load over time")
    fixed_users: list[FixedUser] = key([], "Users on top of this background")
    users_file: TableFile | None = key(None, "Further fixed users, with the same columns")
    classes: list[UserClass] = key([], "Kinds of user that each arrival is drawn from")
    groups: list[Group] = key([], "Vehicles on top of this background", max_length=1000)
    hotspots: list[Hotspot] = key([], "Crowds on top of this background", max_length=1000)

    @model_validator(mode="after")
    def _whole_users(self) -> Self:
        counts = [self.users_per_cell, *(group.users for group in self.groups)]
        if self.arrivals == "replacement" and any(count % 1 for count in counts):
            raise ValueError("numbers of users must be whole, unless arrivals = 'poisson'")
        return self


class Mobility(Keys):
    """How users outside groups move."""

    model: Literal["static", "waypoint", "path"] = key(
        "static", "Random waypoint over the area, or up and down `path_m`"
    )
    speed_mps: float = key(1.0, "Every moving user's speed", ge=1e-3, le=1e4)
    pause_s: float = key(0.0, "Waypoint: the stay at each one", ge=0, le=1e12)
    path_m: list[Pair] = key([], "Path: its [x, y] points. Background users arrive anywhere on it")
    step_ms: float = key(100.0, "Time between updates of places and gains", ge=0.001, le=1e12)

    @model_validator(mode="after")
    def _somewhere_to_go(self) -> Self:
        if self.model == "path" and not any(math.dist(*leg) >= 1 for leg in pairwise(self.path_m)):
            raise ValueError("model 'path' needs path_m, with points at least a metre apart")
        return self


class Handover(Keys):
    """When a moving user changes cell."""

    hysteresis_db: float = key(3.0, "By how much another pilot must be stronger", ge=0, le=500)
    time_to_trigger_ms: float = key(200.0, "For how long it must be so", ge=0, le=1e12)
    reserve: float = key(0.0, "Share of a cell that new connections may not take", ge=0, le=1)
    ping_pong_s: float = key(2.0, "A return within this time is a ping-pong", ge=0, le=1e12)


class Cqi(Keys):
    """Users' channel reports."""

    period_ms: float = key(10.0, "Time between reports", ge=0.001, le=1e12)
    delay_ms: float = key(10.0, "From the measurement to the scheduler", ge=0, le=1e12)
    averaging: float = key(10.0, "A new report has the weight 1 / averaging", ge=1, le=1e9)


class Backhaul(Keys):
    """The way between cells."""

    delay_ms: float = key(10.0, "A message's time on the way", ge=0, le=1e12)
    loss: float = key(0.0, "Probability that a message is lost", ge=0, le=1)


class Probes(Keys):
    """What is traced. The summary is exact whatever is chosen here."""

    period_s: float = key(1.0, "Time between samples", ge=1e-6, le=1e12)
    traces: list[Literal["network", "cells", "users", "grants", "connections"]] = key(
        ["network", "cells", "users", "connections"], "The traces to keep"
    )


class Scenario(Keys):
    """Everything that a run depends on."""

    format_version: Literal[1] = key(FORMAT_VERSION, "The version of this format")
    name: str = key("scenario", "By default the file's name")
    description: str = key("", "A line for lists and reports")
    duration_s: float = key(600.0, "Simulated time, the warm-up included", ge=1e-6, le=1e9)
    warmup_s: float = key(0.0, "Time at the start that the summary leaves out", ge=0, le=1e9)
    seed: int = key(0, "Decides every random number", ge=0, lt=2**63)
    scheduler: str = key("auraa", "Strategies joined by +, at most one for each place")
    strategy: dict[str, dict[str, Any]] = key({}, "Parameters, by the strategy's name")
    layout: Layout = Layout()
    antenna: Antenna = Antenna()
    radio: Radio = Radio()
    link: LinkCurves = LinkCurves()
    channel: Channel = Channel()
    traffic: Traffic = Traffic()
    mobility: Mobility = Mobility()
    handover: Handover = Handover()
    cqi: Cqi = Cqi()
    backhaul: Backhaul = Backhaul()
    probes: Probes = Probes()

    @property
    def has_movement(self) -> bool:
        return bool(self.traffic.groups) or self.mobility.model != "static"

    @model_validator(mode="after")
    def _time_left_to_measure(self) -> Self:
        if self.warmup_s > self.duration_s - 1e-6:
            raise ValueError(
                f"warmup_s ({self.warmup_s:g}) must be less than duration_s ({self.duration_s:g})"
            )
        return self
