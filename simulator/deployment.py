"""The fixed world of a scenario: cells, ground, link curves, and the slow gain to any place."""

import numpy as np

from ..models import geometry, link, propagation
from ..models.arrays import Floats, Ints
from ..models.errors import InputError
from ..models.shadowing import Shadowing
from ..models.units import from_db, thermal_noise_mw
from .limits import check_size
from .scenario import Scenario
from .streams import Purpose, stream

_MAX_LOSS_DB = 500.0  # Far below any noise, and keeps a gain from rounding to zero.


class Deployment:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        layout, radio, channel = scenario.layout, scenario.radio, scenario.channel
        self.cells = layout.columns * layout.rows
        check_size(scenario, self.cells)
        tile_m = layout.cell_width_m, layout.cell_depth_m
        self.sites_m = geometry.grid_sites_m(layout.columns, layout.rows, *tile_m)
        far_corner_m = np.multiply(tile_m, (layout.columns, layout.rows))
        self.area: geometry.Area = geometry.Rectangle(np.array([(0, 0), far_corner_m]))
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
        if channel.shadowing_db:
            loss_db += self._shadowing.loss_db(points_m)
        return np.asarray(from_db(-loss_db.clip(0.0, _MAX_LOSS_DB)))

    def draw_points(self, rng: np.random.Generator, count: int) -> Floats:
        """Up to `count` uniform places for users, and at least one."""
        min_distance_m = self.scenario.layout.min_distance_m
        for _ in range(100):
            points_m = self.area.draw(rng, count)
            if (clear := self._ground_m(points_m).min(axis=1) >= min_distance_m).any():
                return points_m[clear]
        raise InputError(f"layout.min_distance_m ({min_distance_m:g}) leaves no room for users")

    def best_server(self, gain: Floats) -> Ints:
        """The cell with the strongest pilot, for gains whose last axis is the cell."""
        return np.asarray((gain * self.power_mw).argmax(axis=-1))

    def wideband_sinr(self, gain: Floats) -> Floats:
        """[point] from the best server, with every cell at its nominal power."""
        heard_mw = gain * self.power_mw / self.scenario.radio.subchannels
        best_mw = heard_mw.max(axis=1)
        return np.asarray(best_mw / (heard_mw.sum(axis=1) - best_mw + self.noise_mw))

    def _ground_m(self, points_m: Floats) -> Floats:
        offsets_m = self.area.offsets_m(points_m, self.sites_m)
        return np.asarray(np.hypot(offsets_m[..., 0], offsets_m[..., 1]))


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
