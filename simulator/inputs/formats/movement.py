"""Files of movement as tables of time, id and place: SUMO's floating car data, GPX and ns-2."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ....models.geometry.mobility import Trajectory, Waypoint
from ....models.support.errors import InputError
from ....models.support.printing import escaped
from ...scenario.keys.mobility import TraceFile
from ..tables.findings import Account
from ..tables.headers import Expected, Row
from ..tables.table import Table
from .markup import elements
from .opening import Content
from .to_table import chosen_columns, filtered, read_tables, text_in_pieces

_ROWS = 50_000  # in one table
_COMMENTS = re.compile(r"<!--.*?-->", re.DOTALL)
_ROOT = re.compile(r"\s*(?:<[?!][^>]*>\s*)*<(?:[\w.-]+:)?([\w.-]+)[\s>/]")
_IN_DEGREES = re.compile(r"""<fcd-output\.geo\s+value=["'](?:true|1|yes|on)""", re.IGNORECASE)
_NS2 = re.compile(r"\$node_\(\s*\w+\s*\)\s+set")
_ORDER = re.compile(
    r"""(?:\$ns_?\s+at\s+(\S+)\s+["{]\s*)?\\?\$node_\(\s*(\w+)\s*\)\s+(setdest|set\s+[XY]_)\s+([^"};#]*)"""
)
_ABOUT_MOVING = re.compile(r"[^#]*(setdest|set\s+[XY]_)")
_BEFORE_ALL_S = -1.0
_JUMP_S = 1e-6


def track_tables(
    file: TraceFile, account: Account, expected: Expected, duration_s: float
) -> Iterator[Table]:
    """Where a format keeps to simulated time, what follows the run's end is not read."""
    end_s = file.start_s + duration_s
    source = text_in_pieces(file)
    if isinstance(source, Content):
        return read_tables(file, account, expected, source)
    head = next(source, "")
    pieces = itertools.chain([head], source)
    root = found[1] if (found := _ROOT.match(_COMMENTS.sub("", head[:100_000]))) else ""
    if root == "fcd-export":
        axes = ["lon", "lat"] if _IN_DEGREES.search(head) else ["x", "y"]
        form, header = "SUMO floating car data", ["time_s", "id", *axes, "kind", "type"]
        span_s = (-math.inf, math.inf) if file.together else (file.start_s, end_s)
        rows = _fcd_rows(file.path, pieces, *span_s)
    elif root == "gpx":
        form, header = "GPX", ["timestamp", "id", "lon", "lat"]
        rows = _gpx_rows(file.path, pieces, account)
    elif _NS2.search(head):
        form, header = "ns-2 movement", ["time_s", "id", "x", "y"]
        rows = ns2_rows(file.path, pieces, end_s)
    elif root and root != "kml":
        raise InputError(
            f"{file.path}: is XML of the kind '{root}', and not GPX or SUMO's floating car data, "
            "which sumo --fcd-output writes"
        )
    else:
        return read_tables(file, account, expected, pieces)
    account.form, account.titles = form, header
    account.unused_keys |= dict.fromkeys(
        ("sheet", "header", "decimal"), f"{account.name} is {form}"
    )
    blank = Table(account, header, [], [], ".", chosen=chosen_columns(file, account, expected))
    return filtered(_tables(blank, rows), file)


def _tables(blank: Table, rows: Iterator[Row]) -> Iterator[Table]:
    if not (some := list(itertools.islice(rows, _ROWS))):
        raise blank.error(None, "holds no place with a time before the run's end; see its start_s")
    while some:
        yield blank.with_rows(some)
        some = list(itertools.islice(rows, _ROWS))


def _fcd_rows(path: str, pieces: Iterable[str], start_s: float, end_s: float) -> Iterator[Row]:
    """Of the time before the start, only each one's first and last places count."""
    before: dict[str, list[Row]] = defaultdict(list)
    time_s, time = -math.inf, ""
    for line, element in elements(path, pieces, ("vehicle", "person"), marks=("timestep",)):
        kind, get = element.tag, element.attrib.get
        if kind == "timestep" and time_s >= end_s:
            break
        if kind == "timestep":
            time = repr(time_s := _sumo_seconds(path, line, get("time", "")))
            continue
        name = f"{kind} {get('id')}"  # A vehicle and a person may have one id.
        row = line, [time, name, get("x", ""), get("y", ""), kind, get("type", "")]
        if time_s < start_s:
            before[name][1:] = [row]
        else:
            yield row
    yield from itertools.chain.from_iterable(before.values())


def _sumo_seconds(path: str, line: int, text: str) -> float:
    """From seconds, or from the [D:]HH:MM:SS of --human-readable-time."""
    try:
        parts = list(map(float, reversed(text.split(":"))))
        return sum(a * b for a, b in zip(parts, (1, 60, 3600, 86_400)[: len(parts)], strict=True))
    except ValueError:
        raise InputError(f"{path}, row {line}: a timestep's time is {text!r}") from None


def _gpx_rows(path: str, pieces: Iterable[str], account: Account) -> Iterator[Row]:
    """Each segment is a track, since the receiver was off or lost between two of them."""
    segment, points, untimed = 0, 0, 0
    for line, element in elements(path, pieces, ("trkpt",), marks=("trkseg",)):
        if element.tag == "trkseg":
            segment += 1
            continue
        points += 1
        if time := (element.findtext("time") or "").strip():
            yield line, [time, str(segment), element.get("lon", ""), element.get("lat", "")]
        else:
            untimed += 1
    if untimed == points:
        raise InputError(
            f"{path}: has no track point with a time; for a route without times, give its points "
            "as the path_m of one of traffic.groups"
        )
    if untimed:
        account.warnings.append(
            f"{untimed:,} of its {points:,} points have no time, and are left out"
        )


class _Order(NamedTuple):
    time_s: float
    line: int
    what: str  # X, Y, or setdest
    values: tuple[float, ...]


def ns2_rows(path: str, pieces: Iterable[str], end_s: float) -> Iterator[Row]:
    """Time, node, x and y at each turn. Every node is there from 0 to `end_s`."""
    by_node: dict[str, list[_Order]] = defaultdict(list)
    lines = itertools.chain.from_iterable(piece.removesuffix("\n").split("\n") for piece in pieces)
    for line, text in enumerate(lines, 1):
        if _ABOUT_MOVING.match(text):
            node, order = _parse(path, line, text.strip())
            if order.time_s < end_s:
                by_node[node].append(order)
    for node, orders in by_node.items():
        orders.sort()
        start = {order.what: order.values[0] for order in orders if order.time_s <= 0}
        if not {"X", "Y"} <= start.keys():
            raise InputError(f"{path}: node {node} needs `set X_` and `set Y_` for its start")
        for time_s, x_m, y_m in _waypoints(start["X"], start["Y"], orders, end_s):
            yield orders[0].line, [repr(time_s), node, repr(x_m), repr(y_m)]


def _parse(path: str, line: int, text: str) -> tuple[str, _Order]:
    try:
        if not (found := _ORDER.match(text)):
            raise ValueError
        what = "setdest" if found[3] == "setdest" else found[3][-2]
        time_s, values = float(found[1] or _BEFORE_ALL_S), tuple(map(float, found[4].split()))
        fine = len(values) == 3 and values[2] >= 0 if what == "setdest" else len(values) == 1
        if not (fine and math.isfinite(time_s + sum(values))):
            raise ValueError
    except ValueError:
        like = """$ns_ at 2.5 "$node_(0) setdest 30 40 1.5" or $node_(0) set X_ 10"""
        raise InputError(escaped(f"{path}, row {line}: '{text[:80]}' is not like {like}")) from None
    return found[2], _Order(time_s, line, what, values)


def _waypoints(x_m: float, y_m: float, orders: list[_Order], end_s: float) -> list[Waypoint]:
    """A new order cuts short the leg that is under way, and `set` is a jump."""
    path = [(0.0, x_m, y_m)]
    for time_s, _, what, values in orders:
        if what == "setdest":
            _, x_m, y_m = _halt(path, time_s)
            if values[2] and (length_m := math.dist((x_m, y_m), values[:2])):
                path.append((path[-1][0] + length_m / values[2], values[0], values[1]))
        elif time_s > 0:
            _, x_m, y_m = _halt(path, time_s)
            path.append(
                (path[-1][0] + _JUMP_S, *((values[0], y_m) if what == "X" else (x_m, values[0])))
            )
    _halt(path, end_s)
    return path


def _halt(path: list[Waypoint], time_s: float) -> Waypoint:
    """End the path at this time, or as a jump that began then lands."""
    if path[-1][0] > max(time_s, 0) + 3 * _JUMP_S:
        path[-1] = (time_s := max(time_s, path[-2][0]), *Trajectory(iter(path[-2:])).at(time_s))
    elif path[-1][0] < time_s:
        path.append((time_s, *path[-1][1:]))
    return path[-1]
