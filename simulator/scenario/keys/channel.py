"""What lies between a cell and a user."""

from typing import Literal, Self

from pydantic import model_validator

from ....models.channel.tr38901 import MATERIALS, material_db
from ....models.support.errors import unknown
from ....models.support.validation import Keys, key
from ..values import Placed
from .files import FunctionFile, GainMapFile, PlacesFile

Model = Literal[
    "log-distance", "uma", "umi", "rma", "indoor-office", "dual-stripe",
    "itu-inh", "itu-umi", "itu-uma", "itu-rma",
]  # fmt: skip


class Wall(Placed):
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


class FloorPlanFile(PlacesFile):
    """Walls from a table, or from the lines and polygons of GeoJSON or KML."""

    material: str | None = key(None, "For walls that have no material or loss of their own")
    loss_db: float | None = key(None, "Their loss, in place of the material's loss", ge=0, le=500)

    @model_validator(mode="after")
    def _known_material(self) -> Self:
        if self.material is not None and self.material not in MATERIALS:
            raise ValueError(unknown("material", self.material, MATERIALS))
        return self


class Channel(Keys):
    """From a cell to a user."""

    model: Model = key(
        "log-distance", "Those of 3GPP and ITU bring their own shadowing, and need no grid of rooms"
    )
    path_loss: FunctionFile | None = key(None, "Your own function, in place of the model")
    gain_map: GainMapFile | None = key(
        None, "Gains from a file, in place of the layout, model, walls, shadowing and antennas"
    )
    walls: list[Wall] = key([], "In place of the grid of rooms; for a file, see floor_plan")
    floor_plan: FloorPlanFile | None = key(None, "Further walls, with the same columns")
    indoor_share: float = key(
        0.0, "UMa, UMi and RMa: share of the ground within buildings", ge=0, le=1
    )
    high_loss_share: float = key(
        0.5, "UMa and UMi: share of those with high-loss walls", ge=0, le=1
    )
    outer_wall_db: float | None = key(
        None, "One loss for all buildings' walls, as in TR 38.901's Table 7.4.3-3", ge=0, le=100
    )
    floors: int = key(8, "UMa and UMi: a building has from half as many to so many", ge=1, le=100)
    cars: bool = key(False, "UMa, UMi and RMa: users outdoors are in cars, which cost 9 ± 5 dB")
    indoor_decorrelation: Literal["standard", "outdoor"] = key(
        "standard", "Indoors, losses change over TR 38.901's short distances, or as outdoors"
    )
    loss_at_1m_db: float | None = key(
        None, "Path loss at 1 m; by default that of free space", ge=0, le=200
    )
    exponent: float = key(2.0, "Path-loss exponent", ge=0, le=10)
    wall_loss_db: float = key(0.0, "Loss in each wall between rooms", ge=0, le=100)
    room_width_m: float = key(
        8.0, "Rooms tile the floor from its south-west corner", ge=0.1, le=1e6
    )
    room_depth_m: float = key(13 / 3, "A room from south to north", ge=0.1, le=1e6)
    shadowing_db: float = key(4.0, "Standard deviation of the shadowing", ge=0, le=30)
    decorrelation_m: float = key(5.0, "Distance at which its correlation is 1/e", ge=1e-3, le=1e6)
    site_correlation: float = key(0.0, "The shadowing's correlation between two sites", ge=0, le=1)
    mean_interference: bool = key(
        False, "Users keep to the nearest site, and meet the mean interference of its area"
    )
    strong_within_db: float = key(
        30.0,
        "Beyond 40 cells, an interferer this much weaker than both the server and the strongest "
        "interferer updates twice a second; 1000 turns off every shortcut on weak links",
        ge=0,
        le=1000,
    )
    angular_spread: bool = key(False, "A sector's pattern is smeared by each link's spread")
    fading: bool = key(False, "Rayleigh fading on every link")
    rice: bool = key(False, "The 3GPP models: a line of sight has a steady path")
    doppler_hz: float = key(
        5.0, "Largest Doppler shift of a user that stands, and the least of any", ge=0, le=1e5
    )
    doppler_at_ghz: float | None = key(
        None, "The carrier that doppler_hz is for; it is then scaled to yours", ge=0.01, le=1000
    )
    doppler_from_speed: bool = key(True, "A user's Doppler follows its speed")
    delay_sets: int = key(
        32, "Sets of the paths' delays, of which each link has one", ge=1, le=1024
    )
    delay_spread_ns: float = key(100.0, "RMS delay spread", ge=0, le=1e6)
    fading_step_ms: float | None = key(
        None, "Time between samples of the fading; by default by each Doppler", ge=0.001, le=1e12
    )
    fading_step_khz: float | None = key(
        None,
        "The most between its samples within a subchannel; by default by the delay spread",
        ge=0.001,
        le=1e12,
    )

    @property
    def exact(self) -> bool:
        """Whether weak links are worked out as fully as strong ones."""
        return self.strong_within_db >= 1000
