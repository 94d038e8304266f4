"""The fixed world of a scenario: cells, ground, link curves, and the slow gain to any place."""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models import geometry
from ...models.arrays import Bools, Floats, Ints
from ...models.errors import InputError, ScenarioWarning
from ...models.units import from_db, thermal_noise_mw
from ..inputs import lists
from ..inputs.findings import Findings
from ..inputs.gain_map import read_gain_map
from ..inputs.load_trace import LoadTrace, read_load_trace
from ..scenario.layout import Layout
from ..scenario.limits import check_size
from ..scenario.schema import Scenario
from .channels import Channel
from .layouts import columns_in_cell_order, lay_out
from .link import make_link
from .streams import Purpose, stream

_SURVEY_BATCH = 1024
_CACHED_LINKS = 25_000  # whose arrays stay in the processor's cache while they are worked on
_MAX_LOSS_DB = 500.0  # Far below any noise, and keeps a gain from rounding to zero.


class Place(NamedTuple):
    point_m: Floats
    gain: Floats  # [cell]
    cell: int  # the one that a user here connects to


class Deployment:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, findings = scenario, Findings()
        layout, radio, traffic = scenario.layout, scenario.radio, scenario.traffic
        gain_map = read_gain_map(file) if (file := scenario.channel.gain_map) else None
        self.layout = lay_out(scenario, gain_map)
        self.area, self.lattice = self.layout.area, self.layout.lattice
        self.sites_m, self.cells = self.area.sites_m, len(self.layout.names)
        self.load_trace: LoadTrace | None = None
        if traffic.load_trace:
            self.load_trace = read_load_trace(
                traffic.load_trace, self.layout.names, traffic.users_per_cell, scenario.duration_s
            )
        self.fixed_users = [*traffic.fixed_users]
        self.fixed_users += lists.read_users(traffic.users_file) if traffic.users_file else []
        peak = self.load_trace.erlangs.sum(axis=1).max() if self.load_trace else None
        check_size(scenario, self.cells, peak, len(self.fixed_users))
        self.power_mw, self.max_power_mw, lowered = _powers_mw(layout, self.layout.power_dbm)
        self.noise_mw = thermal_noise_mw(1e3 * radio.subchannel_khz, radio.noise_figure_db)
        self.link = make_link(scenario, findings)
        self._channel = Channel(scenario, self.layout)
        self._map_db: Floats | None = None
        if gain_map:
            columns, unmatched = columns_in_cell_order(self.layout, gain_map)
            self._map_db = gain_map.gain_db[:, columns]
            gain_map.notes.extend(unmatched)
        self._min_distance_m = 0.0 if gain_map else layout.min_distance_m
        parts = (self.layout, gain_map or self._channel, self.load_trace)
        self.notes = [note for part in parts if part for note in part.notes]
        self.notes += [] if gain_map else filter(None, [self._channel.out_of_range()])
        self.notes += lowered + self._strays()

    def _strays(self) -> list[str]:
        """Places that the scenario names, but that lie where there is no network."""
        traffic = self.scenario.traffic
        named = {
            "a fixed user": [[user.x_m, user.y_m] for user in self.fixed_users],
            "a hotspot's path": [point for spot in traffic.hotspots for point in spot.path_m],
            "a group's path": [point for group in traffic.groups for point in group.path_m],
            "mobility.path_m": self.scenario.mobility.path_m,
        }
        return [
            f"{what} lies outside the network's area, at {points[inside.argmin()]} m"
            for what, points in named.items()
            if points and not (inside := self.area.contains(np.array(points))).all()
        ]

    def tell(self) -> "Deployment":
        """Warn of what was made of the user's files, and of a model used beyond its range."""
        for note in self.notes:
            warnings.warn(note, ScenarioWarning, stacklevel=1)
        return self

    def gain(self, points_m: Floats) -> Floats:
        """[point, cell] without fast fading."""
        gain = self._gain(points_m, shadowed=True)
        if not self.scenario.channel.mean_interference:
            return gain
        home = self.area.nearest(points_m)[0]
        return np.where(home[:, None] == np.arange(self.cells), gain, self._area_mean_gain[home])

    def server(self, points_m: Floats, gain: Floats) -> Ints:
        """[point] the cell with the strongest pilot."""
        if self.scenario.channel.mean_interference:
            return self.area.nearest(points_m)[0]
        return np.asarray((gain * self.power_mw).argmax(axis=1))

    def places(self, points_m: Floats) -> list[Place]:
        found: list[Place] = []
        for part_m in np.array_split(points_m, len(points_m) * self.cells // _CACHED_LINKS + 1):
            gain = self.gain(part_m)
            found += map(Place, part_m, gain, self.server(part_m, gain).tolist())
        return found

    def allows(self, points_m: Floats) -> Bools:
        """[point] whether a user may arrive there."""
        return self._clear_of_sites(points_m) & self.area.contains(points_m)

    def draw_points(self, rng: np.random.Generator, count: int) -> Floats:
        """Up to `count` places for background users, and at least one."""
        for _ in range(1000):
            points_m = self.area.draw(rng, count)
            if (clear := self._clear_of_sites(points_m)).any():
                return points_m[clear]
        raise InputError(
            f"layout.min_distance_m ({self._min_distance_m:g}) leaves no room for users"
        )

    def wideband_sinr(self, gain: Floats) -> Floats:
        """[point] from the best server, with every cell at its nominal power."""
        heard_mw = gain * self.power_mw / self.scenario.radio.subchannels
        best_mw = heard_mw.max(axis=1)
        return np.asarray(best_mw / (heard_mw.sum(axis=1) - best_mw + self.noise_mw))

    def survey(self, points_per_cell: int) -> Iterator[Floats]:
        """Points for an operator's planning, in batches of modest memory."""
        rng = stream(self.scenario.seed, Purpose.SURVEY)
        for _ in range(math.ceil(points_per_cell * self.cells / _SURVEY_BATCH)):
            yield self.draw_points(rng, _SURVEY_BATCH)

    def _gain(self, points_m: Floats, shadowed: bool) -> Floats:
        if self._map_db is not None and isinstance(self.area, geometry.Patches):
            loss_db = -self._map_db[self.area.patch(points_m)]
        else:
            loss_db = self._channel.loss_db(points_m, shadowed)
        return np.asarray(np.exp(-math.log(10) / 10 * loss_db.clip(0.0, _MAX_LOSS_DB)))

    def _clear_of_sites(self, points_m: Floats) -> Bools:
        return self.area.to_nearest_site_m(points_m) >= self._min_distance_m

    @cached_property
    def _area_mean_gain(self) -> Floats:
        """[area, cell] equation (12) of Hasselbach et al. (2009), which leaves shadowing out."""
        total, points = np.zeros((self.cells, self.cells)), np.zeros((self.cells, 1))
        for points_m in self.survey(10_000):
            home = self.area.nearest(points_m)[0]
            np.add.at(total, home, self._gain(points_m, shadowed=False))
            np.add.at(points, home, 1)
        return total / np.maximum(points, 1)


def _powers_mw(layout: Layout, power_dbm: Floats) -> tuple[Floats, Floats, list[str]]:
    """Each cell's nominal and largest power, and a note. A weak cell has no more headroom."""
    if (limit_dbm := layout.max_power_dbm) is None:
        return from_db(power_dbm), from_db(power_dbm), []
    power_mw, over = from_db(np.minimum(power_dbm, limit_dbm)), (power_dbm > limit_dbm).sum()
    max_mw = np.minimum(power_mw * from_db(limit_dbm - layout.power_dbm), from_db(limit_dbm))
    note = f"{over} cell(s) are held down to layout.max_power_dbm = {limit_dbm:g}; raise that key"
    return power_mw, np.maximum(max_mw, power_mw), [note] * bool(over)
