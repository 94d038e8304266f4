"""How users move. A trajectory is a series of waypoints, joined at constant speed."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..support.arrays import Floats

Waypoint = tuple[float, float, float]
"""A time in seconds, and (x, y) in metres."""


class Trajectory:
    """Stays at the last waypoint for good. Ask for times in rising order."""

    def __init__(self, waypoints: Iterator[Waypoint]) -> None:
        self._waypoints = waypoints
        self._last = self._next = next(waypoints)

    def at(self, time_s: float) -> tuple[float, float]:
        while time_s >= self._next[0]:
            self._last = self._next
            self._next = next(self._waypoints, (math.inf, *self._last[1:]))
        (t0, x0, y0), (t1, x1, y1) = self._last, self._next
        done = (time_s - t0) / (t1 - t0) if t1 > t0 else 0.0
        return x0 + done * (x1 - x0), y0 + done * (y1 - y0)

    def speed_mps(self, time_s: float) -> float:
        self.at(time_s)
        (t0, x0, y0), (t1, x1, y1) = self._last, self._next
        return math.hypot(x1 - x0, y1 - y0) / (t1 - t0) if t1 > t0 else 0.0


def random_waypoints(
    start: Waypoint, destination: Callable[[], Floats], speed_mps: float, pause_s: float
) -> Iterator[Waypoint]:
    """One speed for all legs, so that the mean speed does not decay as slow legs pile up."""
    time_s, x_m, y_m = start
    yield start
    while True:
        to_x_m, to_y_m = destination().tolist()
        time_s += math.hypot(to_x_m - x_m, to_y_m - y_m) / speed_mps
        x_m, y_m = to_x_m, to_y_m
        yield time_s, x_m, y_m
        time_s += pause_s
        yield time_s, x_m, y_m


def distances_along_m(path_m: Floats) -> Floats:
    """From the start of a path to each of its corners."""
    return np.append(0.0, np.hypot(*np.diff(path_m, axis=0).T).cumsum())


def rows_as_waypoints(waypoints: Floats) -> Iterator[Waypoint]:
    """One by one, since Python's numbers take several times an array's memory."""
    return ((time_s, x_m, y_m) for time_s, x_m, y_m in map(np.ndarray.tolist, waypoints))


def points_along_m(path_m: Floats, count: int) -> Floats:
    """Evenly spaced points of a path."""
    corners_m = distances_along_m(path_m)
    along_m = (np.arange(count) + 0.5) / count * corners_m[-1]
    return np.column_stack([np.interp(along_m, corners_m, axis) for axis in path_m.T])


def along_path(path_m: Floats, start_s: float, speed_mps: float) -> Iterator[Waypoint]:
    times_s = start_s + distances_along_m(path_m) / speed_mps
    return zip(times_s.tolist(), path_m[:, 0].tolist(), path_m[:, 1].tolist(), strict=True)


def to_and_fro(path_m: Floats, now_s: float, speed_mps: float, phase: float) -> Iterator[Waypoint]:
    """Up and down a path without end, having done the share `phase` of a round trip by now."""
    round_trip_m = np.vstack([path_m, path_m[-2::-1]])
    lap_s = distances_along_m(round_trip_m)[-1] / speed_mps
    for lap in itertools.count():
        yield from along_path(round_trip_m, now_s + (lap - phase) * lap_s, speed_mps)
