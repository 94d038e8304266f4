"""Movement files of ns-2, which setdest, BonnMotion and SUMO's traceExporter write."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ....models.geometry.mobility import Trajectory, Waypoint
from ....models.support.errors import InputError
from ....models.support.printing import escaped
from ..tables.headers import Row

_ORDER = re.compile(
    r"""(?:\$ns_?\s+at\s+(\S+)\s+["{]\s*)?\\?\$node_\(\s*(\w+)\s*\)\s+(setdest|set\s+[XY]_)\s+([^"};#]*)"""
)
_ABOUT_MOVING = re.compile(r"[^#]*(setdest|set\s+[XY]_)")
_BEFORE_ALL_S = -1.0
_JUMP_S = 1e-6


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
