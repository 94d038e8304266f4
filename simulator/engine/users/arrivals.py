"""Arrivals and holding times. Nothing here depends on what the strategies do."""

import bisect
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from ....models.geometry import mobility
from ....models.geometry.mobility import Trajectory
from ....models.support.arrays import Floats
from ...inputs.readers.load_trace import LoadTrace
from ...scenario.keys.flows import Flow, listed
from ...scenario.keys.mobility import TraceFile
from ...scenario.keys.traffic import FixedUser, Group, Hotspot, UserClass
from ...world.deployment import Place
from ...world.streams import Purpose, stream
from ...world.traffic.hotspots import stays_s, walk_with
from ...world.traffic.user_drops import Arrival, Places, hotspot_arrivals, one_of_a_crowd
from ..clock import US_PER_S, Process, to_us
from ..pace import Stage
from ..radio.network import RadioNetwork
from ..tables.columns import read_only
from .connections import Call, Connections
from .mobility import Mover

_ROUTE_POINTS = 1000
_TRACKS_AT_ONCE = 128  # whose first gains are worked out together
_ORDINARY = UserClass()
_Kind = UserClass | FixedUser | Hotspot | Group


class Arrivals:
    def __init__(self, network: RadioNetwork, calls: Connections) -> None:
        deployment = network.deployment
        self._env, self._deployment, self._connections = network.env, deployment, calls
        self._traffic, self._seed = deployment.scenario.traffic, deployment.scenario.seed
        self._places = Places(deployment, network.neighbours)
        self._rng = stream(self._seed, Purpose.TRAFFIC)
        self._flows = self._traffic.inherited_flows
        self.placing = Stage("Placing users")
        self._walkers = itertools.count()
        self._class_odds = list(itertools.accumulate(kind.share for kind in self._traffic.classes))

    def start(self) -> None:
        traffic, cells = self._traffic, self._deployment.main_cells
        if self._deployment.sources.one_file_each:
            self._env.process(self._files(traffic.flows[0]))
        elif trace := self._deployment.load_trace:
            self._env.process(self._from_load_trace(trace))
        elif traffic.arrivals == "replacement" and not self._deployment.scenario.tiers:
            for cell in range(cells):
                self._offer(traffic.users_per_cell, partial(self._background, cell), self._rng)
        else:
            self._offer(traffic.users_per_cell * cells, self._background, self._rng)
        self._env.timeout(1).callbacks.append(lambda _: self.placing.end())
        fixed = self._deployment.fixed_users
        for user, place in zip(fixed, self._fixed_places(fixed), strict=True):
            next_call = partial(self._call, place, user, None, self._rng)
            self._env.process(self._one_after_another(next_call))
        for number, hotspot in enumerate(traffic.hotspots):
            self._env.process(self._crowd(hotspot, stream(self._seed, Purpose.HOTSPOTS, number)))
        for number, group in enumerate(traffic.groups):
            self._env.process(self._vehicle(number, group))
        if (tracks := self._deployment.tracks) and (
            file := self._deployment.scenario.mobility.trace
        ):
            self._env.process(self._recorded(tracks.paths, file))

    def _fixed_places(self, users: list[FixedUser]) -> list[Place]:
        points_m = np.reshape([(user.x_m, user.y_m) for user in users], (-1, 2))
        csg = np.empty(len(users), np.int64)
        for tier in {user.subscriber_of for user in users}:
            own = [user.subscriber_of == tier for user in users]
            csg[own] = self._deployment.nearest_csg(points_m[own], tier)
        return self._deployment.places(points_m, csg)

    def _offer(self, users: float, next_call: Callable[[], Call], rng: np.random.Generator) -> None:
        if self._traffic.arrivals == "replacement":
            for _ in range(int(users)):
                self._env.process(self._one_after_another(next_call))
        elif users:
            self._env.process(self._poisson(users, next_call, rng))

    def _one_after_another(self, next_call: Callable[[], Call]) -> Process:
        while True:
            yield from self._connections.live(next_call())

    def _poisson(
        self, erlangs: float, next_call: Callable[[], Call], rng: np.random.Generator
    ) -> Process:
        """Holding times have no memory, so a Poisson count at the start is the steady state."""
        for _ in range(rng.poisson(erlangs)):
            self._env.process(self._connections.live(next_call()))
        while True:
            yield self._env.timeout(to_us(rng.exponential(self._traffic.holding_s / erlangs)))
            self._env.process(self._connections.live(next_call()))

    def _files(self, flow: Flow) -> Process:
        """FTP model 1. A user that is lost lacks its demand for as long as its file would take."""
        gap_s = 1 / (flow.files_per_s * self._deployment.main_cells)
        holding_us = to_us(8e-3 * flow.file_bytes / self._traffic.demand_kbps)
        while True:
            yield self._env.timeout(to_us(self._rng.exponential(gap_s)))
            self._env.process(
                self._connections.live(
                    self._background()._replace(flows=[flow], holding_us=holding_us)
                )
            )

    def _from_load_trace(self, trace: LoadTrace) -> Process:
        """Poisson arrivals at each step's rate. The run starts in the first step's steady state."""
        rng, load = self._rng, trace.erlangs.cumsum(axis=1)

        def arrive(step: int) -> None:
            cell = int(np.searchsorted(load[step], rng.random() * load[step, -1], "right"))
            self._env.process(
                self._connections.live(self._background(cell if trace.per_cell else None))
            )

        for _ in range(rng.poisson(load[0, -1])):
            arrive(0)
        # In time measured by the arrivals expected so far, the rate is one.
        expected = (
            np.append(0, (load[:, -1] * np.diff(trace.edges_s)).cumsum()) / self._traffic.holding_s
        )
        clock = 0.0
        while expected[-1]:
            clock += rng.exponential()
            laps, within = divmod(clock, expected[-1])
            time_s = laps * trace.edges_s[-1] + np.interp(within, expected, trace.edges_s)
            yield self._env.timeout(max(to_us(time_s) - self._env.now, 0))
            arrive(int(np.searchsorted(expected, within, "right")) - 1)

    def _background(self, cell: int | None = None) -> Call:
        self.placing.step()
        place = self._places.anywhere() if cell is None else self._places.covered_by(cell)
        kind = _ORDINARY
        if odds := self._class_odds:
            kind = self._traffic.classes[bisect.bisect(odds, odds[-1] * self._rng.random())]
        mover = self._walker(place, on_path=True)
        call = self._call(mover.place if mover else place, kind, mover, self._rng)
        return call._replace(users=kind.bulk)

    def _crowd(self, hotspot: Hotspot, rng: np.random.Generator) -> Process:
        if hotspot.headcount is not None:
            for nth in range(int(np.max(hotspot.size) + 0.5)):
                self._env.process(self._one_head(hotspot, nth, rng))
            return
        for arrival in hotspot_arrivals(hotspot, self._deployment, rng):
            yield self._env.timeout(to_us(arrival.time_s) - self._env.now)
            self._env.process(self._connections.live(self._in_a_crowd(hotspot, arrival, rng)))

    def _one_head(self, hotspot: Hotspot, nth: int, rng: np.random.Generator) -> Process:
        """One user after another, for as long as the headcount has room for so many."""
        env = self._env
        for start_s, end_s in stays_s(hotspot, nth):
            yield env.timeout(max(to_us(start_s) - env.now, 0))
            while (left_us := to_us(end_s) - int(env.now)) > 0:
                if arrival := one_of_a_crowd(hotspot, self._deployment, env.now / US_PER_S, rng):
                    call = self._in_a_crowd(hotspot, arrival, rng)
                    holding_us = min(call.holding_us, left_us)
                    yield from self._connections.live(call._replace(holding_us=holding_us))
                else:  # The crowd may yet move into the area.
                    yield env.timeout(min(US_PER_S, left_us))

    def _in_a_crowd(self, hotspot: Hotspot, arrival: Arrival, rng: np.random.Generator) -> Call:
        time_s, place, offset = arrival
        call = self._call(place, hotspot, None, rng)
        if not hotspot.walk:
            return call._replace(mover=self._walker(place, on_path=False))
        path = walk_with(hotspot, time_s, place.point_m, offset)
        return call._replace(mover=_following(path, place))

    def _vehicle(self, number: int, group: Group) -> Process:
        yield self._env.timeout(to_us(group.start_s))
        path_m, rng = np.array(group.path_m), stream(self._seed, Purpose.GROUPS, number)
        vehicle = Mover(
            Trajectory(mobility.along_path(path_m, group.start_s, group.speed_mps)),
            self._deployment.subscribers(path_m[:1], group.subscriber_of)[0],
            number,
            read_only(self._deployment.gain(mobility.points_along_m(path_m, _ROUTE_POINTS))),
        )
        self._connections.mobility.movers[vehicle] = None
        self._offer(group.users, lambda: self._call(vehicle.place, group, vehicle, rng), rng)

    def _recorded(self, paths: list[Floats], file: TraceFile) -> Process:
        demand_kbps = file.demand_kbps or self._traffic.demand_kbps
        for first in range(0, len(paths), _TRACKS_AT_ONCE):
            some = paths[first : first + _TRACKS_AT_ONCE]
            starts_m = np.array([path[0, 1:] for path in some])
            places = self._deployment.subscribers(starts_m, file.subscriber_of)
            for path, place in zip(some, places, strict=True):
                start_s, end_s = path[[0, -1], 0].tolist()
                yield self._env.timeout(to_us(start_s) - self._env.now)
                holding_us = max(to_us(end_s) - to_us(start_s), 1)
                call = Call(place, demand_kbps, self._flows, holding_us, _following(path, place))
                self._env.process(self._connections.live(call))

    def _call(
        self, place: Place, kind: _Kind, mover: Mover | None, rng: np.random.Generator
    ) -> Call:
        holding_us = max(to_us(rng.exponential(self._traffic.holding_s)), 1)
        demand_kbps = kind.demand_kbps or self._traffic.demand_kbps
        return Call(place, demand_kbps, listed(kind.flow) or self._flows, holding_us, mover)

    def _walker(self, place: Place, on_path: bool) -> Mover | None:
        """Each has a stream of its own, so that dropping one does not change the others' paths."""
        deployment, how = self._deployment, self._deployment.scenario.mobility
        if how.model == "static" or (how.model == "path" and not on_path):
            return None
        rng = stream(self._seed, Purpose.MOVEMENT, next(self._walkers))
        now_s = self._env.now / US_PER_S
        if how.model == "path":
            path = Trajectory(
                mobility.to_and_fro(np.array(how.path_m), now_s, how.speed_mps, rng.random())
            )
            return Mover(path, deployment.places(np.array([path.at(now_s)]), place.csg)[0])
        start = now_s, float(place.point_m[0]), float(place.point_m[1])
        waypoints = mobility.random_waypoints(
            start, lambda: deployment.draw_points(rng, 4)[0], how.speed_mps, how.pause_s
        )
        return Mover(Trajectory(waypoints), place)


def _following(path: Floats, place: Place) -> Mover:
    return Mover(Trajectory(mobility.rows_as_waypoints(path)), place)
