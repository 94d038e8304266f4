"""From a scenario's channel to the slow loss between each cell and any place."""

from collections.abc import Sequence
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ....models.channel import dual_stripe, m2135, path_loss, spreads, tr38901
from ....models.channel.buildings import Buildings
from ....models.channel.shadowing import Shadowing, mean_gain_db
from ....models.geometry.ground import spacing_m
from ....models.support.arrays import Bools, Floats, Ints, Records
from ....models.support.normal import normal_cdf
from ....models.units import from_db, to_db
from ...scenario.keys.channel import Wall
from ..layouts import BLOCK_CORNER_M
from ..streams import Purpose, stream
from ..tiers import Tier
from .masts import Masts, make_masts
from .own_path_loss import own_path_loss

ENVIRONMENTS = tr38901.ENVIRONMENTS | m2135.ENVIRONMENTS
_CAR_M = 10.0  # over which the loss into cars decorrelates, as that of buildings' walls does
_INDOOR_SPACING_M = 100.0  # Sites further apart than this are not in one building.


class _Links(NamedTuple):
    """From some cells to some points."""

    points_m: Floats
    masts: Masts
    offsets_m: Floats  # [point, cell, 2]
    ground_m: Floats  # [point, cell]

    def field(self, shadowing: Shadowing, rows: Bools | slice = slice(None)) -> Floats:
        """[point, cell]"""
        return shadowing.loss_db(self.points_m[rows], self.masts.sites)[:, self.masts.site]


class _Surroundings(NamedTuple):
    """Of each [point, 1] in TR 38.901."""

    indoors: Bools
    indoor_m: Floats  # from the outer wall
    user_m: Floats  # above the ground
    wall_db: Floats  # of the building or the car


class Channel:
    """Losses are functions of place alone, so they hold for moving users and for maps."""

    def __init__(self, tier: Tier, walls: Sequence[Wall], earlier: Sequence["Channel"]) -> None:
        """The `earlier` tiers' channels have the same rooms and buildings."""
        _, scenario, cells = tier
        self._scenario, self._keys = scenario, scenario.channel
        self._table, self._cells = tier.key, cells
        self._carrier_ghz = scenario.radio.carrier_ghz
        self._own_loss_db, own_arguments = own_path_loss(scenario)
        self._environment = None if self._own_loss_db else ENVIRONMENTS.get(self._keys.model)
        own = scenario.tiers.get(tier.name)
        self._stream_index = tier.key.encode() if own else b""
        rng = stream(scenario.seed, Purpose.SHADOWING, *self._stream_index)
        self._masts = make_masts(cells, scenario.antenna, own.gain_dbi if own else 0.0)
        sites = len(self._masts.sites)
        if environment := self._environment:
            self._fields = [Shadowing(rng, sites, 1.0, d) for d in environment.decorrelation_m]
            self._los_field = Shadowing(rng, sites, 1.0, environment.los_decorrelation_m)
            built = [other._buildings for other in earlier if other._environment]
            keys, standard = self._keys, self._keys.indoor_decorrelation == "standard"
            indoors = keys.indoor_share, keys.high_loss_share, standard, keys.floors
            self._buildings: Buildings = built[0] if built else Buildings(rng, *indoors)
            if environment.indoors and self._keys.indoor_share:
                self._fields.append(Shadowing(rng, sites, 1.0, environment.indoors.decorrelation_m))
        else:
            self._fields = [
                Shadowing(rng, sites, 1.0, self._keys.decorrelation_m, self._keys.site_correlation)
            ]
        self._walls_m = np.array([(w.x1_m, w.y1_m, w.x2_m, w.y2_m) for w in walls])
        self._wall_db = np.array([wall.loss_at(self._carrier_ghz) for wall in walls])
        self.notes = [f"{len(walls)} walls stand in place of the grid of rooms"] * bool(walls)
        self.has_rooms = not walls and self._keeps_rooms(earlier)
        free_space = self._keys.model == "log-distance" and self._keys.loss_at_1m_db is None
        self.uses_carrier = any(wall.loss_db is None for wall in walls) or (
            "carrier_ghz" in own_arguments if self._own_loss_db else bool(environment or free_space)
        )

    @property
    def decorrelation_m(self) -> float:
        """The shortest distance over which its shadowing changes; infinite without any."""
        keys, environment = self._keys, self._environment
        if not environment:
            shadowed = keys.shadowing_db or keys.model == "dual-stripe"
            return keys.decorrelation_m if shadowed and not keys.gain_map else np.inf
        indoors = environment.indoors if keys.indoor_decorrelation == "standard" else None
        within_m = indoors.decorrelation_m if indoors and keys.indoor_share else np.inf
        return np.inf if keys.gain_map else min(*environment.decorrelation_m, within_m)

    def _keeps_rooms(self, earlier: Sequence["Channel"]) -> bool:
        keys, cells = self._keys, self._cells
        # The other models hold the effect of typical walls already.
        if not keys.wall_loss_db or keys.model != "log-distance" or self._own_loss_db:
            return False
        if earlier:
            return earlier[0].has_rooms
        if not self._scenario.layout.sites:
            return True
        indoors = not cells.origin_deg and spacing_m(cells.area.sites_m, 50) <= _INDOOR_SPACING_M
        self.notes.append(
            f"the grid of rooms still stands, at {keys.wall_loss_db:g} dB a wall; for open ground "
            "set channel.wall_loss_db = 0"
            if indoors
            else "the sites are not in one building, so the grid of rooms is left out"
        )
        return indoors

    def loss_db(self, points_m: Floats, shadowed: bool = True, cells: Ints | None = None) -> Floats:
        """[point, cell] with the antennas' gains, from those of its cells or else from all."""
        links = self._links(points_m, cells)
        loss_db, spread_db, paths = self._propagation(links)
        loss_db = loss_db + self._walls_db(links) + shadowed * spread_db
        return self._with_antennas_db(loss_db, links, paths, self._keys.angular_spread)

    def mean_loss_db(self, points_m: Floats, cells: Ints) -> Floats:
        """Likewise that of the mean gain over each site's own shadowing and chance of sight.

        An angular spread is left out, since it only moves power between directions.
        """
        links = self._links(points_m, cells)
        if self._environment:
            around = self._surroundings(points_m)
            loss_db, user_m = self._mean_tr38901_db(links, around), around.user_m
        else:
            loss_db, sigma_db = self._simple_db(links, user_m := self._user_m(points_m))
            loss_db = loss_db + sigma_db * self._fields[0].common_db(points_m)
            loss_db -= (1 - self._keys.site_correlation) * mean_gain_db(sigma_db)
        loss_db, paths = loss_db + self._walls_db(links), _without_sight(links, user_m)
        return self._with_antennas_db(loss_db, links, paths, smeared=False)

    def departures(self, points_m: Floats) -> Records:
        """[point, cell] DEPARTURE"""
        links = self._links(points_m, None)
        return self._departures(links, self._propagation(links)[2])

    def out_of_range(self) -> str | None:
        """What lies outside the stated range of the model, if anything does."""
        layout, reach_m = self._scenario.layout, self._cells.area.reach_m
        checks = [("carrier_ghz", self._carrier_ghz, (1.9, 2.1))] * (
            self._keys.model == "dual-stripe"
        )
        if environment := self._environment:
            urban = environment.indoors and environment.indoors.urban and self._keys.indoor_share
            top_m = 1.5 + 3 * (self._keys.floors - 1) * bool(urban)
            checks = [
                ("carrier_ghz", self._carrier_ghz, environment.carrier_ghz),
                ("user_height_m", layout.user_height_m, environment.user_height_m),
                ("the top floor's height in metres", top_m, environment.user_height_m),
                (f"{self._table}.min_distance_m", layout.min_distance_m, environment.distance_m),
                ("the longest link in metres", reach_m, (0, environment.distance_m[1])),
            ]
        beyond = [
            f"{name} is {value:g}, outside {low:g} to {high:g}"
            for name, value, (low, high) in checks
            if not low <= value <= high
        ]
        return (
            f"model {self._keys.model} is used beyond its range: {'; '.join(beyond)}"
            if beyond
            else None
        )

    def _links(self, points_m: Floats, cells: Ints | None) -> _Links:
        masts = self._masts if cells is None else self._masts.only(cells)
        offsets_m = masts.area.offsets_m(points_m)
        ground_m = np.sqrt(offsets_m[..., 0] ** 2 + offsets_m[..., 1] ** 2)
        return _Links(points_m, masts, offsets_m, ground_m)

    def _user_m(self, points_m: Floats) -> Floats:
        return np.full((len(points_m), 1), self._scenario.layout.user_height_m)

    def _propagation(self, links: _Links) -> tuple[Floats, Floats, spreads.Paths]:
        """The path loss, the shadowing, and what else is known of the links."""
        if self._environment:
            return self._tr38901_db(links, self._surroundings(links.points_m))
        loss_db, sigma_db = self._simple_db(links, user_m := self._user_m(links.points_m))
        spread_db = sigma_db * links.field(self._fields[0]) if np.any(sigma_db) else 0 * loss_db
        return loss_db, spread_db, _without_sight(links, user_m)

    def _simple_db(self, links: _Links, user_m: Floats) -> tuple[Floats, Floats | float]:
        """The path loss, and the standard deviation of the shadowing."""
        keys, (points_m, masts, _, ground_m) = self._keys, links
        distance_m = np.sqrt(ground_m**2 + (masts.height_m - user_m) ** 2)
        if self._own_loss_db:
            return self._own_loss_db(
                distance_m=np.maximum(distance_m, 1.0), ground_m=ground_m,
                carrier_ghz=self._carrier_ghz,
                height_m=masts.height_m.copy(), user_height_m=user_m.copy(),
                points_m=points_m.copy(), sites_m=masts.area.sites_m.copy(),
            ), keys.shadowing_db  # fmt: skip
        if keys.model == "dual-stripe":
            in_block_m = points_m - BLOCK_CORNER_M, masts.area.sites_m - BLOCK_CORNER_M
            loss_db, together = dual_stripe.path_loss_db(*in_block_m, distance_m)
            return loss_db, np.where(together, 4.0, 8.0)
        at_1m_db = keys.loss_at_1m_db
        if at_1m_db is None:
            at_1m_db = path_loss.free_space_at_1m_db(self._carrier_ghz)
        return path_loss.log_distance_db(distance_m, at_1m_db, keys.exponent), keys.shadowing_db

    def _surroundings(self, points_m: Floats) -> _Surroundings:
        assert self._environment
        kind, user_m = self._environment.indoors, self._user_m(points_m)
        indoors, indoor_m, wall_db = np.zeros(user_m.shape, bool), 0 * user_m, 0 * user_m
        if kind and self._keys.indoor_share:
            inside = self._buildings.at(points_m)
            indoors, fixed_db = inside.indoors, self._keys.outer_wall_db
            depth = inside.depth if fixed_db is None else inside.even_depth
            indoor_m = indoors * kind.depth_m * depth
            user_m = user_m + (indoors & kind.urban) * inside.floor_m
            wall = inside.high_loss & kind.urban, inside.wall_spread, self._carrier_ghz, fixed_db
            wall_db = indoors * tr38901.penetration_db(indoor_m, *wall)
        if kind and self._keys.cars:
            mean_db, spread_db = tr38901.CAR_DB
            car_db = (mean_db + spread_db * self._cars.loss_db(points_m)).clip(0)
            wall_db = np.where(indoors, wall_db, car_db)
        return _Surroundings(indoors, indoor_m, user_m, wall_db)

    def _tr38901_db(
        self, links: _Links, around: _Surroundings
    ) -> tuple[Floats, Floats, spreads.Paths]:
        los = normal_cdf(links.field(self._los_field)) < self._los_probability(links, around)
        normal = np.empty(los.shape)
        own = around.indoors[:, 0] & (self._keys.indoor_decorrelation == "standard")
        normal[~own] = np.where(los[~own], *(links.field(each, ~own) for each in self._fields[:2]))
        if own.any():
            normal[own] = links.field(self._fields[2], own)
        loss_db, sigma_db = self._loss_and_sigma_db(links, around, los)
        heights_m = links.masts.height_m, around.user_m
        paths = spreads.Paths(links.ground_m, *heights_m, los, around.indoors, normal)
        return loss_db, sigma_db * normal, paths

    def _mean_tr38901_db(self, links: _Links, around: _Surroundings) -> Floats:
        likely, gain = self._los_probability(links, around), np.zeros(links.ground_m.shape)
        for los, share in ((True, likely), (False, 1 - likely)):
            loss_db, sigma_db = self._loss_and_sigma_db(links, around, np.full(gain.shape, los))
            gain += share * from_db(mean_gain_db(sigma_db) - loss_db)
        return -to_db(gain)

    @property
    def _standard(self) -> ModuleType:
        return m2135 if self._keys.model in m2135.ENVIRONMENTS else tr38901

    def _los_probability(self, links: _Links, around: _Surroundings) -> Floats:
        link = links.ground_m - around.indoor_m, around.user_m
        return np.asarray(self._standard.los_probability(self._keys.model, *link))

    def _loss_and_sigma_db(
        self, links: _Links, around: _Surroundings, los: Bools
    ) -> tuple[Floats, Floats]:
        assert self._environment
        link = los, links.ground_m, links.masts.height_m, around.user_m, self._carrier_ghz
        sigma_db = tr38901.shadowing_db(self._environment, *link)
        if kind := self._environment.indoors:
            sigma_db[around.indoors[:, 0]] = kind.shadowing_db
        return self._standard.path_loss_db(self._keys.model, *link) + around.wall_db, sigma_db

    def _walls_db(self, links: _Links) -> Floats | float:
        keys, points_m, sites_m = self._keys, links.points_m, links.masts.area.sites_m
        if len(self._walls_m):
            return path_loss.through_walls_db(
                np.ascontiguousarray(points_m), sites_m, self._walls_m, self._wall_db
            )
        if not self.has_rooms:
            return 0.0
        room_m = np.array([keys.room_width_m, keys.room_depth_m])
        return keys.wall_loss_db * path_loss.walls_between(points_m, sites_m, room_m)

    def _with_antennas_db(
        self, loss_db: Floats, links: _Links, paths: spreads.Paths, smeared: bool
    ) -> Floats:
        masts = links.masts
        if np.isfinite(masts.azimuth_deg).any():
            off_axis_deg, below_deg, element_deg = self._angles_deg(links, paths)
            gain_db = tr38901.element_db(off_axis_deg * (not smeared), element_deg, masts.element)
            if smeared:
                gain_db += to_db(self._departures(links, paths)["pattern"])
            gain_db += tr38901.column_db(below_deg, self._scenario.antenna.elements, masts.tilt_deg)
            loss_db = loss_db - np.nan_to_num(gain_db)
        return loss_db - masts.omni_gain_db

    def _angles_deg(self, links: _Links, paths: spreads.Paths) -> tuple[Floats, Floats, Floats]:
        """From a sector's bearing (NaN without one), below the horizon, and below the element."""
        bearing_deg = np.degrees(np.arctan2(links.offsets_m[..., 0], links.offsets_m[..., 1]))
        below_deg = np.degrees(np.arctan2(paths.site_m - paths.user_m, paths.ground_m))
        # A single element has no electrical tilt, so it is tilted bodily.
        element_deg = below_deg - links.masts.tilt_deg * (self._scenario.antenna.elements == 1)
        return bearing_deg - links.masts.azimuth_deg, below_deg, element_deg

    def _departures(self, links: _Links, paths: spreads.Paths) -> Records:
        found, element = np.zeros(paths.ground_m.shape, spreads.DEPARTURE), links.masts.element
        off_axis_deg, found["below_deg"], element_deg = self._angles_deg(links, paths)
        from_north_deg = np.degrees(np.arctan2(links.offsets_m[..., 0], links.offsets_m[..., 1]))
        ahead_db = tr38901.element_db(0 * off_axis_deg, element_deg, element)
        found["azimuth_deg"] = np.where(np.isnan(off_axis_deg), from_north_deg, off_axis_deg)
        found["depth_db"] = np.nan_to_num(ahead_db - element.gain_dbi + element.front_to_back_db)
        found["beamwidth_deg"] = element.beamwidth_deg
        normal = np.array([links.field(each) for each in self._spread_fields])
        spreads.draw_spreads(found, self._spread_model, self._carrier_ghz, paths, normal)
        found["rice"] *= self._keys.rice
        spreads.average_pattern(found.ravel())
        return found

    @property
    def _spread_model(self) -> str:
        model: str = self._keys.model if self._environment else "uma"
        return m2135.SUCCESSORS.get(model, model)

    @cached_property
    def _cars(self) -> Shadowing:
        return Shadowing(stream(self._scenario.seed, Purpose.CARS), 1, 1.0, _CAR_M)

    @cached_property
    def _spread_fields(self) -> list[Shadowing]:
        rng = stream(self._scenario.seed, Purpose.SPREADS, *self._stream_index)
        distance_m = spreads.SPREADS[self._spread_model].decorrelation_m
        return [Shadowing(rng, len(self._masts.sites), 1.0, distance_m) for _ in range(3)]


def _without_sight(links: _Links, user_m: Floats) -> spreads.Paths:
    never = np.zeros(links.ground_m.shape, bool)
    return spreads.Paths(links.ground_m, links.masts.height_m, user_m, never, never, None)
