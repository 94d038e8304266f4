"""Recorded tracks as users: in the network's metres, and cut to the run."""

import numpy as np

from ....models.geometry.ground import Area
from ....models.support.arrays import Bools, Floats
from ....models.support.errors import InputError
from ...inputs.readers.tracks import Records, read_records
from ...inputs.tables.findings import Account
from ...inputs.tables.frame import Frame, Points
from ...scenario.keys.mobility import TraceFile
from ..placement import Placer

_FASTEST_MPS = 170.0  # beyond any train
_CHECKED = 2000  # places that are held against the area


class Tracks:
    """`paths` has each one's [waypoint, (time_s, x_m, y_m)], in order of their starts."""

    def __init__(
        self, file: TraceFile, account: Account, placer: Placer, duration_s: float
    ) -> None:
        self._file, self._account, area = file, account, placer.area
        records = read_records(file, account, bool(placer.frame.plane), duration_s)
        played = _played(records, file.max_gap_s, duration_s)
        if not len(played.track):
            raise InputError(f"{file.path}: {self._why_none(records, duration_s)}")
        if lost := _between_gaps(records, file.max_gap_s, duration_s):
            account.remarks.append(f"{lost:,} lone record(s) between long gaps left out")
        points_m = self._in_metres(played, placer.frame, area, duration_s)
        paths = (_cut(path, duration_s) for path in self._split(played, points_m, area))
        self.paths = sorted((path for path in paths if len(path)), key=lambda path: path[0, 0])
        if not self.paths:
            raise InputError(f"{file.path}: {self._why_none(records, duration_s)}")
        starts_s, ends_s = np.sort([path[[0, -1], 0] for path in self.paths], axis=0).T
        self.peak = int(
            (np.arange(len(starts_s)) + 1 - ends_s.searchsorted(starts_s, "right")).max()
        )
        self._tell(played.points, placer, duration_s)

    def _in_metres(self, played: Records, frame: Frame, area: Area, duration_s: float) -> Floats:
        points = played.points
        if not self._file.centre and points.crs and not frame.plane:
            raise InputError(
                f"{points.what} is in {points.crs}, but the network has no place on the Earth; "
                "give layout.sites in degrees, or set mobility.trace.centre = true"
            )
        points_m = (Frame(points) if self._file.centre else frame).metres(points)
        if self._file.centre:
            ends = np.diff(played.track) != 0
            seen_m = _visited_m(_parts(played.time_s, points_m, ends), duration_s)
            middle_m = (seen_m.min(axis=0) + seen_m.max(axis=0)) / 2
            points_m = points_m + area.corners_m.mean(axis=0) - middle_m
        return np.asarray(points_m + self._file.shift_m)

    def _split(self, played: Records, points_m: Floats, area: Area) -> list[Floats]:
        ends = np.diff(played.track) != 0
        if self._file.inside_only:
            inside = area.contains(points_m)
            ends |= ~(inside[1:] & inside[:-1])
        return _parts(played.time_s, points_m, ends)

    def _why_none(self, records: Records, duration_s: float) -> str:
        file, first_s, last_s = self._file, records.time_s.min(), records.time_s.max()
        if first_s >= duration_s:
            return (
                f"it begins at {first_s + file.start_s:g} s, after the run; set its start_s, or if "
                "its times are not seconds step_s, which is 86400 for a spreadsheet's dates"
            )
        if last_s <= 0:
            return f"it ends at {last_s + file.start_s:g} s, before the run; lower its start_s"
        keys = [
            "start_s",
            *["max_gap_s"] * bool(file.max_gap_s),
            *["inside_only"] * file.inside_only,
        ]
        return (
            "no track has two places at different times within the run; see its "
            f"{', '.join(keys)}, name the tracks' column with columns = {{ id = '…' }}, or for "
            "users that stand still set lone_records = 'stand'"
        )

    def _tell(self, given: Points, placer: Placer, duration_s: float) -> None:
        file, paths = self._file, self.paths
        legs = np.vstack([np.diff(path, axis=0) for path in paths])
        lengths_m = np.hypot(legs[:, 1], legs[:, 2])
        self._account.remarks.append(
            f"the run has {len(paths):,} track(s), at most {self.peak:,} at once, from "
            f"{paths[0][0, 0]:g} s on, at a mean of {lengths_m.sum() / legs[:, 0].sum():.3g} m/s"
        )
        if (usual_mps := np.median(lengths_m / legs[:, 0])) > _FASTEST_MPS:
            self._account.warnings.append(
                f"its tracks move at about {usual_mps:,.0f} m/s; are the units of time and place "
                "right, and does each id name one track?"
            )
        # A glitch can make any one leg fast, and wrong units are told already.
        self.high_mps = np.percentile(lengths_m / legs[:, 0], 90) * (usual_mps <= _FASTEST_MPS)
        if file.centre or any(file.shift_m) or file.inside_only:
            given = Points(_visited_m(paths, duration_s).round(1), None, given.what)
        some = given.values[:: len(given.values) // _CHECKED + 1]
        placer.check_mostly_inside(given._replace(values=some), f"a track of {self._account.name}")


def _played(records: Records, max_gap_s: float | None, duration_s: float) -> Records:
    """The ends of the legs that fall in the run. A gap that is too long begins another track."""
    track, time_s, points = records
    legs = (np.diff(track) == 0) & (np.diff(time_s) <= (max_gap_s or np.inf))
    legs &= (time_s[1:] > 0) & (time_s[:-1] < duration_s)
    kept, track = _ends_of(legs), np.append(0.0, (~legs).cumsum())
    return Records(track[kept], time_s[kept], points._replace(values=points.values[kept]))


def _ends_of(legs: Bools) -> Bools:
    """[record] whether one of these legs begins or ends there."""
    return np.asarray(np.append(legs, False) | np.append(False, legs))


def _between_gaps(records: Records, max_gap_s: float | None, duration_s: float) -> int:
    """How many of the run's records have no neighbour in their track but beyond such a gap."""
    same = np.diff(records.track) == 0
    gap = same & (np.diff(records.time_s) > (max_gap_s or np.inf))
    in_run = (records.time_s >= 0) & (records.time_s < duration_s)
    return int((_ends_of(gap) & ~_ends_of(same & ~gap) & in_run).sum())


def _parts(time_s: Floats, points_m: Floats, ends: Bools) -> list[Floats]:
    """Paths of two waypoints or more. `ends` marks each waypoint that the next does not follow."""
    parts = np.split(np.column_stack([time_s, points_m]), np.flatnonzero(ends) + 1)
    return [part for part in parts if len(part) > 1]


def _visited_m(paths: list[Floats], duration_s: float) -> Floats:
    """[waypoint, 2] where those beyond the run are replaced by the places at its start or end."""
    return np.vstack(
        [
            np.transpose([np.interp(times.clip(0, duration_s), times, axis) for axis in axes])
            for times, *axes in map(np.transpose, paths)
        ]
    )


def _cut(path: Floats, duration_s: float) -> Floats:
    """To the run's start. One that outlasts the run keeps its next waypoint."""
    time_s = path[:, 0]
    if time_s[-1] <= 0 or time_s[0] >= duration_s:
        return path[:0]
    first = [np.interp(max(time_s[0], 0), time_s, column) for column in path.T]
    return np.vstack([[max(time_s[0], 0), *first[1:]], path[1:][time_s[1:] > 0]])
