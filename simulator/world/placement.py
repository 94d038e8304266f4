"""Brings every place that a scenario names into the network's metres, and checks that it fits."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ...models.channel.m2135 import SUCCESSORS
from ...models.geometry.ground import Area, spacing_m
from ...models.geometry.projections import WGS84
from ...models.support.arrays import Bools, Floats
from ..inputs.tables.findings import Findings
from ..inputs.tables.frame import Frame, Points
from ..scenario.schema import Scenario
from ..scenario.values import LIST_KEYS, POINT_KEYS, Placed
from .layouts import Cells

_Placed = TypeVar("_Placed", bound=Placed)

_HUDDLED = 1 / 300  # of the network's extent
_LEAST_SPACING_M = {"rma": 200.0, "uma": 50.0, "umi": 20.0}
_MOST_SPACING_M = {"indoor-office": 150.0, "umi": 5e3, "uma": 2e4}
_FURTHEST_M = 1e5  # between sites that hear each other under any model


class Placer:
    def __init__(self, frame: Frame, area: Area, findings: Findings) -> None:
        self.frame, self.area, self._findings = frame, area, findings

    def scenario(self, scenario: Scenario) -> Scenario:
        """A copy whose own places are all in metres."""
        traffic, channel = scenario.traffic, scenario.channel
        crowds = {
            "fixed_users": self.all(traffic.fixed_users, "a fixed user"),
            "hotspots": self.all(traffic.hotspots, "a hotspot's path"),
            "groups": self.all(traffic.groups, "a group's path"),
        }
        sections = {
            "traffic": traffic.model_copy(update=crowds),
            "channel": channel.model_copy(update={"walls": self.walls(channel.walls, "a wall")}),
            "mobility": self.all([scenario.mobility], "mobility.path_m")[0],
            "tiers": {
                name: self.all([tier], f"a site of tiers.{name}")[0]
                for name, tier in scenario.tiers.items()
            },
        }
        return scenario.model_copy(update=sections)

    def all(self, tables: Sequence[_Placed], what: str) -> list[_Placed]:
        """Places of users, each of which should lie in the area."""
        return self._in_metres(tables, what, self.area.contains, np.all)

    def walls(self, tables: Sequence[_Placed], what: str) -> list[_Placed]:
        """A floor plan may reach beyond the area, so long as it lies on it."""
        return self._in_metres(tables, what, self._around(0.1), np.any)

    def check_inside(self, points: Points, what: str) -> None:
        self._check(points, self.frame.metres(points), what, self.area.contains, np.all)

    def check_mostly_inside(self, points: Points, what: str) -> None:
        """Tracks may stray over the edge. On a torus, they come back in at the other."""
        self._check(
            points,
            self.frame.metres(points),
            what,
            lambda points_m: self.area.contains(self.area.fold(points_m)),
            lambda within: within.mean() >= 0.95,
        )

    def check_sites_on_map(self, sites: Points) -> None:
        """Transmitters may stand outside what was surveyed, but not far outside."""
        points_m = self.frame.metres(sites)
        self._check(sites, points_m, "a site", self._around(3), np.all)
        on_map = self._around(0.1)
        if self._around(3)(points_m).all() and on_map(points_m).mean() <= 0.5:
            swapped_m = self.frame.trying(sites.values[:, ::-1], sites.crs)
            if len(points_m) > 1 and swapped_m is not None and on_map(swapped_m).all():
                self._findings.warn("the sites would lie on the gain map with their axes swapped")

    def _in_metres(
        self,
        tables: Sequence[_Placed],
        what: str,
        inside: Callable[[Floats], Bools],
        enough: Callable[[Bools], Any],
    ) -> list[_Placed]:
        placed, given = list(tables), [_points_of(table) for table in tables]
        for crs in dict.fromkeys(
            table.crs for table, own in zip(tables, given, strict=True) if own
        ):
            alike = [n for n, table in enumerate(tables) if table.crs == crs and given[n]]
            points = Points(np.vstack([given[n] for n in alike]), crs, what)
            self._check(points, points_m := self.frame.metres(points), what, inside, enough)
            ends = np.cumsum([len(given[n]) for n in alike])
            for n, own_m in zip(alike, np.split(points_m, ends[:-1]), strict=True):
                placed[n] = _moved(tables[n], own_m.tolist())
        return placed

    def _around(self, margin: float) -> Callable[[Floats], Bools]:
        """The box around the area, widened by a share of its size."""
        low_m, high_m = self.area.corners_m
        spare_m = margin * (high_m - low_m).max()
        return lambda points_m: np.asarray(
            ((points_m >= low_m - spare_m) & (points_m <= high_m + spare_m)).all(axis=1)
        )

    def _check(
        self,
        given: Points,
        points_m: Floats,
        what: str,
        inside: Callable[[Floats], Bools],
        enough: Callable[[Bools], Any],
    ) -> None:
        within, extent_m = inside(points_m), np.ptp(self.area.corners_m, axis=0).max()
        causes = self._causes(given)
        if not enough(within):
            fitting = (
                cause
                for cause, tried_m in causes.items()
                if self._around(0.1)(tried_m).all()
                and within.mean() <= 0.5 < inside(tried_m).mean()
            )
            cause = next((f"; likely {cause}" for cause in fitting), "")
            place = given.values[within.argmin()].tolist()
            self._findings.warn(f"{what} lies outside the network's area, at {place}{cause}")
            return
        # Degrees and kilometres are small numbers, which may well lie in a corner of the area.
        huddled = 0 < np.ptp(points_m, axis=0).max() < _HUDDLED * extent_m
        for cause, tried_m in causes.items():
            suspect = "degrees" in cause or ("kilometres" in cause and huddled)
            if suspect and given.values.any() and self._around(0.1)(tried_m).all():
                self._findings.warn(f"{what} is taken to be in metres, but likely {cause}")
                return

    def _causes(self, given: Points) -> dict[str, Floats]:
        """Where the points would lie after each of the usual slips."""
        values, swapped, crs = given.values, given.values[:, ::-1], given.crs
        slips = {"its axes are swapped: east comes first": (swapped, crs)}
        if crs is None:
            slips = {
                "it is in degrees: set crs = 'EPSG:4326'": (values, WGS84),
                "it is in degrees with swapped axes: give longitude first, and a crs": (
                    swapped,
                    WGS84,
                ),
                **slips,
                "it is in kilometres: give metres, or for a file scale_m = 1000": (
                    values * 1e3,
                    None,
                ),
            }
            if not self._around(100)(values).all():
                slips["it is in millimetres, or the network in kilometres"] = values / 1e3, None
        tried = {cause: self.frame.trying(*slip) for cause, slip in slips.items()}
        return {cause: points_m for cause, points_m in tried.items() if points_m is not None}


def _points_of(table: Placed) -> list[list[float]]:
    keys = vars(table)
    listed = [point for name in LIST_KEYS for point in keys.get(name, ())]
    return listed or [[keys[x], keys[y]] for x, y in POINT_KEYS if x in keys]


def _moved(table: _Placed, points_m: list[list[float]]) -> _Placed:
    keys: dict[str, Any] = {name: points_m for name in LIST_KEYS if name in vars(table)}
    if not keys:
        names = [name for pair in POINT_KEYS for name in pair if name in vars(table)]
        keys = dict(zip(names, np.ravel(points_m).tolist(), strict=True))
    return table.model_copy(update=keys | {"crs": None})


def odd_spacing(scenario: Scenario, cells: Cells) -> str | None:
    """If sites from a file stand too near or too far apart for the channel model, why they may."""
    layout, channel = scenario.layout, scenario.channel
    if not layout.sites or channel.gain_map or not (apart_m := spacing_m(cells.area.sites_m, 75)):
        return None
    model = "" if channel.path_loss else channel.model
    height_m = float(np.median(cells.height_m))
    like = SUCCESSORS.get(model, model)
    least_m = max(
        _LEAST_SPACING_M.get(like, 0), height_m - layout.user_height_m, 2 * layout.min_distance_m
    )
    if least_m <= apart_m <= _MOST_SPACING_M.get(like, _FURTHEST_M):
        return None
    near, remedy = apart_m < least_m, "choose a model and heights that suit them"
    if not cells.origin_deg:
        remedy = "if x and y are not metres, set scale_m"
        remedy += " (1000 for kilometres), or coordinates = 'degrees'" * near
    return (
        f"the sites stand {apart_m:.4g} m apart, which is too {'near' if near else 'far'} for "
        f"cells {height_m:.3g} m high under {model or 'this path loss'}; {remedy}"
    )
