"""The fixed world of a scenario: cells, ground, link curves, and the slow gain to any place."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..models import geometry, link, propagation
from ..models.arrays import Bools, Floats, Ints
from ..models.errors import InputError
from ..models.hexagons import Lattice
from ..models.shadowing import Shadowing
from ..models.units import from_db, thermal_noise_mw
from .limits import check_size
from .scenario import Layout, Scenario
from .streams import Purpose, stream

_SURVEY_BATCH = 1024
_MAX_LOSS_DB = 500.0  # Far below any noise, and keeps a gain from rounding to zero.


class Place(NamedTuple):
    point_m: Floats
    gain: Floats  # [cell]
    cell: int  # the one that a user here connects to


class Deployment:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        layout, radio, channel = scenario.layout, scenario.radio, scenario.channel
        self.cells = layout.cells or layout.columns * layout.rows
        check_size(scenario, self.cells)
        self.area, self.lattice = _lay_out(layout)
        self.sites_m = self.area.sites_m
        self.power_mw = np.full(self.cells, from_db(layout.power_dbm))
        max_power_dbm = layout.power_dbm if layout.max_power_dbm is None else layout.max_power_dbm
        self.max_power_mw = np.full(self.cells, from_db(max_power_dbm))
        self.noise_mw = thermal_noise_mw(1e3 * radio.subchannel_khz, radio.noise_figure_db)
        self.link = _make_link(scenario)
        self._shadowing = Shadowing(
            stream(scenario.seed, Purpose.SHADOWING),
            self.cells,
            channel.shadowing_db,
            channel.decorrelation_m,
            channel.site_correlation,
        )

    def gain(self, points_m: Floats) -> Floats:
        """[point, cell] without fast fading."""
        channel = self.scenario.channel
        loss_db = self._path_loss_db(points_m)
        if channel.shadowing_db:
            loss_db += self._shadowing.loss_db(points_m)
        gain: Floats = from_db(-loss_db.clip(0.0, _MAX_LOSS_DB))
        if not channel.mean_interference:
            return gain
        home = self.area.nearest(points_m)[0]
        return np.where(home[:, None] == np.arange(self.cells), gain, self._area_mean_gain[home])

    def server(self, points_m: Floats, gain: Floats) -> Ints:
        """[point] the cell with the strongest pilot."""
        if self.scenario.channel.mean_interference:
            return self.area.nearest(points_m)[0]
        return np.asarray((gain * self.power_mw).argmax(axis=1))

    def places(self, points_m: Floats) -> list[Place]:
        gain = self.gain(points_m)
        return list(map(Place, points_m, gain, self.server(points_m, gain).tolist()))

    def allows(self, points_m: Floats) -> Bools:
        """[point] whether a user may arrive there."""
        clear = self._ground_m(points_m).min(axis=1) >= self.scenario.layout.min_distance_m
        return np.asarray(clear & self.area.contains(points_m))

    def draw_points(self, rng: np.random.Generator, count: int) -> Floats:
        """Up to `count` uniform places for users, and at least one."""
        for _ in range(1000):
            points_m = self.area.draw(rng, count)
            if (allowed := self.allows(points_m)).any():
                return points_m[allowed]
        min_distance_m = self.scenario.layout.min_distance_m
        raise InputError(f"layout.min_distance_m ({min_distance_m:g}) leaves no room for users")

    def wideband_sinr(self, gain: Floats) -> Floats:
        """[point] from the best server, with every cell at its nominal power."""
        heard_mw = gain * self.power_mw / self.scenario.radio.subchannels
        best_mw = heard_mw.max(axis=1)
        return np.asarray(best_mw / (heard_mw.sum(axis=1) - best_mw + self.noise_mw))

    def survey(self, points_per_cell: int) -> Iterator[Floats]:
        """Uniform points for an operator's planning, in batches of modest memory."""
        rng = stream(self.scenario.seed, Purpose.SURVEY)
        for _ in range(math.ceil(points_per_cell * self.cells / _SURVEY_BATCH)):
            yield self.draw_points(rng, _SURVEY_BATCH)

    @cached_property
    def _area_mean_gain(self) -> Floats:
        """[area, cell] equation (12) of Hasselbach et al. (2009), which leaves shadowing out."""
        total, points = np.zeros((self.cells, self.cells)), np.zeros((self.cells, 1))
        for points_m in self.survey(20_000):
            home = self.area.nearest(points_m)[0]
            np.add.at(total, home, from_db(-self._path_loss_db(points_m)))
            np.add.at(points, home, 1)
        return total / np.maximum(points, 1)

    def _path_loss_db(self, points_m: Floats) -> Floats:
        layout, channel = self.scenario.layout, self.scenario.channel
        distance_m = np.hypot(self._ground_m(points_m), layout.height_m - layout.user_height_m)
        at_1m_db = channel.loss_at_1m_db
        if at_1m_db is None:
            at_1m_db = propagation.free_space_at_1m_db(self.scenario.radio.carrier_ghz)
        loss_db = propagation.log_distance_db(distance_m, at_1m_db, channel.exponent)
        if channel.wall_loss_db:
            room_m = np.array([channel.room_width_m, channel.room_depth_m])
            loss_db += channel.wall_loss_db * propagation.walls_between(
                points_m, self.sites_m, room_m
            )
        return loss_db

    def _ground_m(self, points_m: Floats) -> Floats:
        offsets_m = self.area.offsets_m(points_m)
        return np.asarray(np.hypot(offsets_m[..., 0], offsets_m[..., 1]))


def _lay_out(layout: Layout) -> tuple[geometry.Area, Lattice | None]:
    if layout.kind == "office":
        tile_m = layout.cell_width_m, layout.cell_depth_m
        return geometry.office_floor(layout.columns, layout.rows, *tile_m), None
    if layout.cells:
        lattice = Lattice.cluster(layout.cells, layout.wrap)
    else:
        lattice = Lattice.block(layout.columns, layout.rows, layout.wrap)
    distance_m = layout.site_distance_m
    shape = geometry.Discs if layout.disc_radius_m else geometry.Hexagons
    radius_m = layout.disc_radius_m or distance_m / math.sqrt(3)
    return shape(lattice.sites_m(distance_m), radius_m, lattice.periods_m(distance_m)), lattice


def _make_link(scenario: Scenario) -> link.Link:
    curves, radio = scenario.link, scenario.radio
    waterfall = link.waterfall_bler(curves.bler_at_threshold, curves.waterfall_db)
    bler = [link.tabulated_bler(m.sinr_db, m.bler) if m.bler else waterfall for m in curves.mcs]
    return link.make_link(
        np.array([mcs.sinr_db for mcs in curves.mcs]),
        np.array([mcs.bits for mcs in curves.mcs]) * radio.symbol_rate_kbaud,
        np.array(bler),
        radio.subchannel_khz if curves.model == "shannon" else 0.0,
    )
