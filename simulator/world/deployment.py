"""The fixed world of a scenario: cells, ground, link curves, and the slow gain to any place."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence, Set
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...models.access import NO_CSG, allowed_cells
from ...models.energy import Stations
from ...models.geometry import ground
from ...models.geometry.tiles import Tile
from ...models.link.transport_blocks import BlockLink
from ...models.support.arrays import Bools, Floats, Ints, Records
from ...models.support.errors import InputError, ScenarioWarning
from ...models.support.printing import escaped
from ...models.units import from_db, thermal_noise_mw, to_db
from ..inputs.tables.findings import Findings
from ..inputs.tables.frame import Frame
from ..scenario.keys.channel import Wall
from ..scenario.limits import PacketLoad, check_size
from ..scenario.loading import keys_given
from ..scenario.schema import Scenario
from . import steps, user_files
from .layouts import lay_out
from .link_curves import make_block_link, make_envelope, make_link
from .placement import Placer, odd_spacing
from .propagation.channels import Channel
from .propagation.gains import Gains
from .streams import Purpose, stream
from .tiers import TierBuilder, all_cells
from .traffic import hotspots
from .traffic.packet_load import packet_load, populations
from .traffic.packet_models import Sources
from .unused_keys.notes import (
    carrier_warnings,
    own_flow_warnings,
    subscriber_warnings,
    unused_key_warnings,
)
from .unused_keys.of_tiers import with_tiers
from .unused_keys.rules import Facts, unused_keys

_SURVEY_BATCH = 1024
_CROWD_THINNING = 9
_MOST_DRAWS = 100_000  # without a place for a user, after which there is taken to be no room
_CACHED_LINKS = 25_000  # whose arrays stay in the processor's cache while they are worked on
_ALL = slice(None)


class Place(NamedTuple):
    point_m: Floats
    gain: Floats  # [cell], or empty if it is to be worked out when it is needed
    cell: int  # the one that a user here connects to
    csg: int  # the closed subscriber group that this user belongs to


class Heard(NamedTuple):
    """What is heard at some of the points that were asked for."""

    rows: Ints  # of those points
    cells: Ints  # in order
    gain: Floats  # [row, cell] from those
    tile: Tile | None  # whose far cells stand for all the others


NO_GAIN = np.zeros(0)


class Deployment:
    """Its `scenario` is a copy of the `written` one, with every place in the frame's metres."""

    def __init__(self, scenario: Scenario) -> None:
        self.written, self.findings = scenario, Findings()
        sites, gain_map = user_files.network(scenario, self.findings)
        self.frame = Frame(*(file.points for file in (sites, gain_map) if file))
        main = lay_out(scenario, self.frame, sites, gain_map)
        placer = Placer(self.frame, main.area, self.findings)
        self.scenario = scenario = placer.scenario(scenario)
        self.tiers = TierBuilder(scenario, main, placer, self.findings).tiers()
        self.layout = all_cells(self.tiers)
        self.area, self.lattice, self.tier = self.layout.area, self.layout.lattice, self.layout.tier
        self.sites_m, self.cells = self.area.sites_m, len(self.layout.names)
        self.main_cells = len(main.names)  # for each of which the background's load is given
        self._map_db = gain_map.gain_db if gain_map else None
        if gain_map and sites:
            self._map_db = gain_map.gain_db[:, gain_map.columns_for(self.layout.roster)]
            placer.check_sites_on_map(sites.points)
        self.load_trace = user_files.load(scenario, self.findings, self.layout, self.main_cells)
        self.fixed_users = user_files.fixed_users(scenario, self.findings, placer)
        self.tracks = user_files.tracks(scenario, self.findings, placer)
        radio = scenario.radio
        self.noise_mw = thermal_noise_mw(1e3 * radio.subchannel_khz, radio.noise_figure_db)
        self.link = make_link(scenario, self.findings)
        self.sources = Sources(scenario, self.findings)
        self._check_size()
        self._equip_cells()
        self._make_channels(user_files.walls(scenario, self.findings, placer))
        self._choose_steps()
        self._check_hotspots()

    def _check_size(self) -> None:
        scenario, tracks = self.scenario, self.tracks.peak if self.tracks else 0
        background = self.main_cells * scenario.traffic.users_per_cell
        if self.load_trace:
            background = self.load_trace.erlangs.sum(axis=1).max()
        self.packet_load = PacketLoad()
        if scenario.mode == "slots":
            users = populations(scenario, background, self.main_cells, self.fixed_users, tracks)
            peak_kbps = self.cells * scenario.radio.subchannels * self.link.goodput_kbps.max()
            peak_kbps *= max(array.top_layers for array in scenario.arrays)
            self.packet_load = packet_load(scenario, self.sources, users, peak_kbps)
        further = len(self.fixed_users) + tracks
        self.size = check_size(scenario, self.cells, background, further, self.packet_load)

    def _equip_cells(self) -> None:
        tiers, counts = self.tiers, [len(tier.cells.names) for tier in self.tiers]
        self.power_mw, self.max_power_mw = np.hstack([t.powers_mw(self.findings) for t in tiers])
        self.band = np.vstack([tier.band() for tier in tiers])  # what each cell may ever use
        self.bias_db = np.repeat([tier.scenario.layout.bias_db for tier in tiers], counts)
        self._biased_mw = self.power_mw * from_db(self.bias_db)
        self.csg, self.has_closed_cells = self.layout.csg, bool(self.layout.closed.any())

    def _make_channels(self, walls: list[Wall]) -> None:
        self._channels: list[Channel] = []
        for tier in self.tiers:
            self._channels.append(Channel(tier, walls, self._channels))
        self.gains = Gains(self.tiers, self._channels, self.area, self.power_mw, self._map_db)
        self.findings.warn(odd_spacing(self.scenario, self.tiers[0].cells))
        if self._map_db is None:
            self.findings.remarks += self._channels[0].notes
            self.findings.warn(*(channel.out_of_range() for channel in self._channels))

    def _choose_steps(self) -> None:
        scenario, speed_mps = self.scenario, steps.fastest_mps(self.scenario, self.tracks)
        decorrelation_m = min(channel.decorrelation_m for channel in self._channels)
        self.movement_step_ms = steps.movement_step_ms(scenario, speed_mps, decorrelation_m)
        self.findings.warn(*steps.movement_warnings(scenario, speed_mps, decorrelation_m))
        if scenario.channel.fading:
            self.findings.warn(*steps.fading_warnings(scenario, speed_mps))

    def _check_hotspots(self) -> None:
        traffic = self.scenario.traffic
        for number, spot in enumerate(traffic.hotspots):
            points_m = hotspots.crowd_samples_m(spot, self.scenario.duration_s)[::_CROWD_THINNING]
            texts = [hotspots.too_few(spot, traffic.holding_s, self.scenario.duration_s)]
            if len(points_m := self.area.fold(points_m)):
                within, clear = self.area.contains(points_m), self._clear_of_sites(points_m)
                texts.append(hotspots.misplaced(spot, float(within.mean()), float(clear.mean())))
            self.findings.warn(*(f"traffic.hotspots[{number}] {text}" for text in texts if text))

    def unused_keys(self, running: Sequence[Scenario] = ()) -> dict[str, str]:
        """Why each key has no effect. `running` has a scenario for each scheme of strategies."""
        network = self.fixed_users, running, self.cells
        main, *others = (
            unused_keys(own, Facts(cells, channel, *network), self.findings.accounts)
            for (_, own, cells), channel in zip(self.tiers, self._channels, strict=True)
        )
        tiers = zip(self.tiers[1:], others, strict=True)
        return with_tiers(self.scenario, main, {t.name: (t.cells, unused) for t, unused in tiers})

    def warnings(self, running: Sequence[Scenario] = ()) -> list[str]:
        """What needs the user's attention. A clean scenario has nothing."""
        given = keys_given(self.scenario)
        unused = unused_key_warnings(given, self.unused_keys(running), running)
        unused += own_flow_warnings(self.scenario, given)
        unused += carrier_warnings(self.scenario, given, self._channels)
        unused += subscriber_warnings(self.scenario, self.layout, self.load_trace)
        return self.findings.warnings + list(map(escaped, unused))

    @property
    def notes(self) -> list[str]:
        """What was made of the user's files, and then the warnings."""
        return self.findings.notes + self.warnings()

    def warn(self, running: Sequence[Scenario] = ()) -> "Deployment":
        for text in self.warnings(running):
            warnings.warn(text, ScenarioWarning, stacklevel=1)
        return self

    def gain(self, points_m: Floats, shadowed: bool = True) -> Floats:
        """[point, cell] without fast fading."""
        gain = self.gains.of_all(points_m, shadowed)
        if not self.scenario.channel.mean_interference:
            return gain
        home = self.area.nearest(points_m)[0]
        return np.where(home[:, None] == np.arange(self.cells), gain, self._area_mean_gain[home])

    def departures(self, points_m: Floats) -> Records:
        """[point, cell] DEPARTURE: in which directions each link's power leaves its cell."""
        return np.hstack([channel.departures(points_m) for channel in self._channels])

    def heard(self, points_m: Floats, also: Sequence[Set[int]] = ()) -> Iterator[Heard]:
        """From all cells, or in a city from the near ones and those that `also` has for a point."""
        tiles: Iterable[tuple[Ints, Tile | None]] = [(np.arange(len(points_m)), None)]
        for rows, tile in self.gains.tiles.of(points_m) if self.gains.tiles else tiles:
            cells = tile.near if tile else np.arange(self.cells)
            if tile and also:
                cells = np.union1d(cells, [*set().union(*(also[row] for row in rows.tolist()))])
            for part in np.array_split(rows, len(rows) * len(cells) // _CACHED_LINKS + 1):
                part_m = points_m[part]
                gain = self.gains.of_some(part_m, cells) if tile else self.gain(part_m)
                yield Heard(part, cells, gain, tile)

    def open_only(self, power_mw: Floats, csg: ArrayLike, cells: Ints | slice = _ALL) -> Floats:
        """These powers by cell, with 0 for the cells that are closed to users of `csg`."""
        return power_mw * allowed_cells(self.csg[cells], csg) if self.has_closed_cells else power_mw

    def server(
        self, points_m: Floats, gain: Floats, csg: ArrayLike = NO_CSG, cells: Ints | slice = _ALL
    ) -> Ints:
        """[point] of the `cells` open to its user, that with the highest RSRP after its bias."""
        if self.scenario.channel.mean_interference:
            return self.area.nearest(points_m)[0]
        best = self._strongest(gain, csg, cells)
        return best if isinstance(cells, slice) else cells[best]

    def _strongest(self, gain: Floats, csg: ArrayLike, cells: Ints | slice = _ALL) -> Ints:
        return np.asarray(self.open_only(gain * self._biased_mw[cells], csg, cells).argmax(axis=1))

    def places(
        self, points_m: Floats, csg: ArrayLike = NO_CSG, joining: bool = False
    ) -> list[Place]:
        """If `joining`, a user subscribes to the strongest of all cells where that is closed."""
        server, csgs = np.zeros(len(points_m), np.int64), np.full(len(points_m), csg, np.int64)
        gains: list[Floats] = []
        for rows, cells, gain, tile in self.heard(points_m):
            if joining and self.has_closed_cells:
                own = self.csg[cells[(gain * self._biased_mw[cells]).argmax(axis=1)]]
                csgs[rows] = np.where(own == NO_CSG, csgs[rows], own)
            server[rows] = self.server(points_m[rows], gain, csgs[rows], cells)
            gains += [NO_GAIN] * len(rows) if tile else list(gain)
        return list(map(Place, points_m, gains, server.tolist(), csgs.tolist()))

    def subscribers(self, points_m: Floats, tier: str | None) -> list[Place]:
        """The places of users that each subscribe to this tier's nearest site."""
        return self.places(points_m, self.nearest_csg(points_m, tier))

    def nearest_csg(self, points_m: Floats, tier: str | None) -> Ints:
        """[point] that of this tier's nearest site, if there is such a tier and it is closed."""
        if tier is None or not (cells := self.layout.closed & (np.array(self.tier) == tier)).any():
            return np.full(len(points_m), NO_CSG)
        nearest = self.area.with_sites(self.sites_m[cells]).nearest(points_m)[0]
        return np.asarray(self.csg[cells][nearest])

    def allows(self, points_m: Floats) -> Bools:
        """[point] whether a user may arrive there."""
        return self._clear_of_sites(points_m) & self.area.contains(points_m)

    def draw_points(self, rng: np.random.Generator, count: int) -> Floats:
        """Up to `count` places for background users, and at least one."""
        return self.draw_users(rng, count)[0]

    def draw_users(self, rng: np.random.Generator, count: int) -> tuple[Floats, Ints]:
        """The same places, and each user's CSG: that of the site at which it was gathered."""
        for _ in range(min(1000, math.ceil(_MOST_DRAWS / count))):
            points_m, home = self.area.draw_with_homes(rng, count)
            if (clear := self._clear_of_sites(points_m)).any():
                csg = np.where(home == ground.NO_HOME, NO_CSG, self.csg[home])
                return points_m[clear], csg[clear]
        keys = (
            f"{t.key}.min_distance_m ({t.scenario.layout.min_distance_m:g})" for t in self.tiers
        )
        no_room = f"{' with '.join(keys)} leaves no room for users"
        raise InputError(
            ": ".join(filter(None, [no_room, odd_spacing(self.scenario, self.layout)]))
        )

    @cached_property
    def block_link(self) -> BlockLink:
        return make_block_link(self.scenario)

    @cached_property
    def envelope(self) -> Floats:
        return make_envelope(self.scenario, self.link, self.block_link)

    @cached_property
    def stations(self) -> Stations:
        """Each cell's range bias, its draw from the mains, and how it wakes."""
        energies = [tier.scenario.energy for tier in self.tiers for _ in tier.cells.names]
        cells = zip(self.bias_db, energies, to_db(self.power_mw), strict=True)
        rows = [(bias_db, *energy.parameters(dbm), energy.wake_s) for bias_db, energy, dbm in cells]
        return Stations(*np.array(rows).T.copy())

    @cached_property
    def bands(self) -> tuple[Bools, Ints]:
        """[band, subchannel] the distinct ones, and [cell] which of them each has."""
        bands, kind = np.unique(self.band, axis=0, return_inverse=True)
        return bands, kind.ravel()

    def wideband_sinr(self, gain: Floats, csg: ArrayLike = NO_CSG) -> Floats:
        """[point] in its server's band, with every cell's nominal power spread over its own."""
        heard_mw, server = gain * self.power_mw / self.band.sum(axis=1), self._strongest(gain, csg)
        bands, kind = self.bands
        overlap = (1.0 * bands) @ self.band.T / bands.sum(axis=1, keepdims=True)
        own_mw = heard_mw[np.arange(len(gain)), server]
        all_mw = (heard_mw * overlap[kind[server]]).sum(axis=1)
        return np.asarray(own_mw / (all_mw - own_mw + self.noise_mw))

    def survey(self, points_per_cell: int) -> Iterator[tuple[Floats, Ints]]:
        """Users' places and CSGs for an operator's planning, in batches of modest memory."""
        rng = stream(self.scenario.seed, Purpose.SURVEY)
        for _ in range(math.ceil(points_per_cell * self.cells / _SURVEY_BATCH)):
            yield self.draw_users(rng, _SURVEY_BATCH)

    def _clear_of_sites(self, points_m: Floats) -> Bools:
        clear = np.ones(len(points_m), bool)
        for _, own, cells in self.tiers if self._map_db is None else ():
            clear &= cells.area.to_nearest_site_m(points_m) >= own.layout.min_distance_m
        return clear

    @cached_property
    def _area_mean_gain(self) -> Floats:
        """[area, cell] equation (12) of Hasselbach et al. (2009), which leaves shadowing out."""
        total, points = np.zeros((self.cells, self.cells)), np.zeros((self.cells, 1))
        for points_m, _ in self.survey(10_000):
            home = self.area.nearest(points_m)[0]
            np.add.at(total, home, self.gains.of_all(points_m, shadowed=False))
            np.add.at(points, home, 1)
        return total / np.maximum(points, 1)
