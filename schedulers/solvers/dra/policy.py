"""The policy of Hasselbach et al. (2008), Section V, and the static plan that it improves on.

Sets of units are sorted lists of ranges, so that the work does not grow with their number.
"""

import heapq
from collections.abc import Iterable, Iterator
from itertools import chain

import networkx as nx

from ....models.support.arrays import Ints
from .groups import Groups

Units = list[range]


def resource_groups(available: int, reuse: int) -> list[range]:
    """The units in `reuse` parts, as equal as can be."""
    return [range(m * available // reuse, (m + 1) * available // reuse) for m in range(reuse)]


def fixed_plan(colour: Ints, parts: list[range], demand: Ints) -> list[Units]:
    return [_first([parts[m]], wanted) for m, wanted in zip(colour, demand.tolist(), strict=True)]


def policy(
    graph: nx.Graph,
    co_channel: nx.Graph,
    groups: Groups,
    colour: Ints,
    parts: list[range],
    demand: Ints,
) -> list[Units]:
    """Steps 1 to 4, for a demand that Lemma 2 has reduced."""
    units: list[Units] = [[] for _ in colour]
    # Step 1 is missing from the paper's text. We start with the group that has the least room.
    start = groups.members[int((groups.matrix @ demand).argmax())]
    for cell in _outwards(graph, start):
        barred = list(chain.from_iterable(units[other] for other in graph[cell]))
        favoured = list(chain.from_iterable(units[other] for other in co_channel[cell]))
        wanted = int(demand[cell])
        for step in range(len(parts)):  # its own resource group (2), then the next ones (3)
            free = _without([parts[(colour[cell] + step) % len(parts)]], barred)
            others = _without(free, favoured)
            taken = _first(_without(free, others) + others, wanted)
            units[cell] += taken
            if not (wanted := wanted - sum(map(len, taken))):
                break
        units[cell] = _joined(units[cell])
    return units


def _outwards(graph: nx.Graph, start: list[int]) -> Iterator[int]:
    """The start, then always a cell with the most treated neighbours: r − 1 or more, if any has."""
    treated_near = dict.fromkeys(graph, 0)
    queue = [(-len(graph) if cell in start else 0, 0, cell) for cell in graph]
    heapq.heapify(queue)
    while queue:
        *_, cell = heapq.heappop(queue)
        if treated_near.pop(cell, None) is None:
            continue
        yield cell
        for other in graph[cell]:
            if other in treated_near:
                treated_near[other] += 1
                heapq.heappush(queue, (-treated_near[other], -len(treated_near), other))


def _without(units: Units, removed: Iterable[range]) -> Units:
    left, gaps = [], _joined(removed)
    for run in units:
        start = run.start
        for gap in gaps:
            if gap.start < run.stop and gap.stop > start:
                left.append(range(start, gap.start))
                start = gap.stop
        left.append(range(start, run.stop))
    return [run for run in left if run]


def _joined(runs: Iterable[range]) -> Units:
    joined: Units = []
    for run in sorted(runs, key=lambda run: run.start):
        if joined and run.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, run.stop))
        else:
            joined.append(run)
    return joined


def _first(units: Units, count: int) -> Units:
    taken = []
    for run in units:
        taken.append(run[:count])
        count -= len(taken[-1])
    return [run for run in taken if run]
