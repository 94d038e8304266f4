"""Neighbour lists: the links that users keep, so that a network costs in proportion to its size.

A small network keeps every link. In a large one a user keeps those to the cells that it hears best.
The others make up its *far field*: cells are grouped into zones, and a zone counts as one further
transmitter that sends its cells' mean share of their nominal power. A user keeps its strongest
zones, and a last link to the whole network stands for the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.jit import bind, inline_kernel, lean_kernel, unsigned
from ..scenario.limits import ZONE_LINKS, cell_links
from .deployment import NO_GAIN, Deployment, Place

_ZONE_CELLS = 12  # at most
_FAR_PEAK = 100  # times the mean of a sum: by Markov's inequality, no term has a 1 % chance of it


class NeighbourList(NamedTuple):
    transmitter: Ints  # [link] cells, and then zones, which are numbered after the cells
    gain: Floats  # [link] without fast fading


class _FarPlace(Place):
    """It has `links` in place of a gain from every cell."""

    links: NeighbourList


class _Zones(NamedTuple):
    of_cell: Ints  # [cell]
    power_mw: Floats  # [cell] nominal
    total_mw: Floats  # [zone] and lastly the network's
    strength: Floats  # [cell or zone] room to work in
    gain: Floats  # as are these three
    kept: Ints
    heard: Ints


class NeighbourLists:
    def __init__(self, deployment: Deployment) -> None:
        self._deployment, cells = deployment, deployment.cells
        self.cell_links = cell_links(deployment.scenario, cells)
        self.keeps_all = self.cell_links == cells
        self.links = self.transmitters = cells
        self._first = np.arange(cells)
        if not self.keeps_all:
            zones, power_mw = _zones(deployment), deployment.power_mw
            total_mw = np.append(np.bincount(zones, power_mw), power_mw.sum())
            self.transmitters = cells + len(total_mw)
            far = cells + np.arange(min(ZONE_LINKS, len(total_mw) - 1))
            self._first = np.hstack([np.arange(self.cell_links), far, self.transmitters - 1])
            self.links = len(self._first)
            room = *np.zeros((2, self.transmitters)), *np.zeros((2, self.transmitters), np.int64)
            self._zones = _Zones(zones, power_mw, total_mw, *room)
            example = zones, power_mw, 0.0, 0, zones, power_mw
            self._choose = bind(_choose, [self._zones, self.cell_links], *example)

    def choose(
        self, cells: Ints, gain: Floats, far_mw: float, cell: int, links: NeighbourList
    ) -> None:
        """Update links in place, from the gains of some cells and the nominal power of all others.

        Those that stay keep their places. The serving `cell` must be among those cells.
        """
        self._choose(cells, np.array(gain), float(far_mw), int(cell), *links)

    def link_to(self, cell: int, point_m: Floats, links: NeighbourList) -> int:
        """Its place among these links, which are chosen anew if it has none."""
        if self.keeps_all:
            return cell
        if cell not in links.transmitter:
            self._fill([links], point_m[None], [cell])
        return int((links.transmitter == cell).argmax())

    def links_at(self, place: Place) -> NeighbourList:
        if self.keeps_all:
            return NeighbourList(self._first, place.gain)
        return (place if isinstance(place, _FarPlace) else self._with_links([place])[0]).links

    def compact(self, places: list[Place]) -> Sequence[Place]:
        """Places that are ready for their users, in little memory. A view would keep its batch."""
        if self.keeps_all:
            return [place._replace(gain=place.gain.copy()) for place in places]
        return self._with_links(places)

    def _with_links(self, places: list[Place]) -> list[_FarPlace]:
        found = [_FarPlace(point_m.copy(), NO_GAIN, cell, csg) for point_m, _, cell, csg in places]
        for own, place in zip(found, places, strict=True):
            own.links = NeighbourList(self._first.copy(), np.empty(self.links))
            if len(place.gain):
                self.choose(np.arange(len(place.gain)), place.gain, 0.0, place.cell, own.links)
        if bare := [own for own, place in zip(found, places, strict=True) if not len(place.gain)]:
            points_m = np.array([own.point_m for own in bare])
            self._fill([own.links for own in bare], points_m, [own.cell for own in bare])
        return found

    def _fill(self, lists: list[NeighbourList], points_m: Floats, serving: list[int]) -> None:
        for rows, cells, gain, tile in self._deployment.heard(points_m, [{own} for own in serving]):
            far_mw = self._deployment.gains.far_mw(points_m[rows], tile)
            for row, own, own_mw in zip(rows.tolist(), gain, far_mw, strict=True):
                self.choose(cells, own, own_mw, serving[row], lists[row])

    def every_gain(self, point_m: Floats, links: NeighbourList) -> Floats:
        """[cell] in a new array."""
        return links.gain.copy() if self.keeps_all else self._deployment.gain(point_m[None])[0]

    def unlisted_mw(self, links: NeighbourList) -> float:
        """A bound on what is heard of any cell off the list, at its nominal power.

        Of the cells beyond a tile only the mean of their sum is known, which is in the last link.
        """
        if self.keeps_all:
            return 0.0
        power_mw, near = self._deployment.power_mw, self.cell_links
        listed_mw = np.sort(links.gain[:near] * power_mw[links.transmitter[:near]])
        far_mw = _FAR_PEAK * links.gain[-1] if self._deployment.gains.tiles else 0.0
        # The weakest may be listed only because it serves, so the next one sets the bound.
        return float(max(*listed_mw[:2], far_mw))

    @property
    def zones(self) -> tuple[Ints, Floats]:
        """For `share_out_zones`. Both are empty if all links are kept."""
        if self.keeps_all:
            return np.zeros(0, np.int64), np.zeros(0)
        return self._zones.of_cell, self._zones.total_mw

    def fill_zones(self, sent_mw: Floats) -> None:
        """Complete [transmitter, subchannel] from the rows of the cells."""
        if not self.keeps_all:
            bind(_fill_zones, [self._zones], sent_mw)(sent_mw)


def _zones(deployment: Deployment) -> Ints:
    """Each cell's. Cells of a like power are halved across their longer extent, again and again."""
    kinds = np.unique(deployment.gains.power_class, return_inverse=True)[1]
    parts = [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]
    zones, count = np.empty(deployment.cells, np.int64), 0
    while parts:
        if len(part := parts.pop()) <= _ZONE_CELLS:
            zones[part], count = count, count + 1
        else:
            sites_m = deployment.sites_m[part]
            along_m = sites_m[:, np.ptp(sites_m, axis=0).argmax()]
            parts += np.array_split(part[along_m.argsort(kind="stable")], 2)
    return zones


@lean_kernel
def _choose(
    zones: _Zones, near: int, cells: Ints, gain: Floats, far_mw: float, serving: int,
    transmitter: Ints, kept_gain: Floats,
) -> None:  # fmt: skip
    strength, first_zone = zones.strength, len(zones.of_cell)
    for other in transmitter:
        strength[other] = -1.0  # unless it is still heard
    for n, cell in enumerate(cells):
        zones.gain[cell], strength[cell] = gain[n], gain[n] * zones.power_mw[cell]
    strength[serving] = np.inf  # It is kept, however weak.
    _keep_strongest(strength, cells, transmitter[:near], zones.kept)
    heard = zones.heard[: _sum_zones(zones, cells)]
    _keep_strongest(strength, heard, transmitter[near:-1], zones.kept)
    for zone in heard:
        far_mw += 0.0 if zones.kept[zone] else strength[zone]
    for link, other in enumerate(transmitter[:-1]):
        kept_gain[link] = zones.gain[other] if other < first_zone else max(strength[other], 0.0)
    kept_gain[-1] = far_mw


@inline_kernel
def _sum_zones(zones: _Zones, cells: Ints) -> int:
    """The strengths of the cells that are not kept. Lists their zones, and gives how many."""
    strength, first_zone, count = zones.strength, len(zones.of_cell), 0
    for cell in cells:
        strength[first_zone + zones.of_cell[cell]] = -1.0
    for cell in cells:
        zone = first_zone + zones.of_cell[cell]
        if strength[zone] < 0:
            strength[zone], zones.heard[count], count = 0.0, zone, count + 1
        strength[zone] += 0.0 if zones.kept[cell] else strength[cell]
    return count


@inline_kernel
def _keep_strongest(strength: Floats, candidates: Ints, chosen: Ints, kept: Ints) -> None:
    """Swap the weakest of the chosen for a stronger candidate, while there is any."""
    for transmitter in candidates:
        kept[transmitter] = 0
    for transmitter in chosen:
        kept[transmitter] = 1
    weakest, least = -1, _floor(strength, candidates, len(chosen))
    for transmitter in candidates:
        if kept[transmitter] or strength[transmitter] < least:
            continue
        if weakest < 0:
            weakest = 0
            for link in range(len(chosen)):
                weakest = link if strength[chosen[link]] < strength[chosen[weakest]] else weakest
        if strength[transmitter] > strength[chosen[weakest]]:
            kept[chosen[weakest]], kept[transmitter] = 0, 1
            chosen[weakest], weakest = transmitter, -1


@inline_kernel
def _floor(strength: Floats, candidates: Ints, count: int) -> float:
    """A level that at least `count` reach, and few more. It spares nearly all needless swaps."""
    low, high = 1e-40, 1e10
    for _ in range(9):
        middle, above = np.sqrt(low * high), 0
        for transmitter in candidates:
            above += strength[unsigned(transmitter)] >= middle
        low, high = (middle, high) if above >= count else (low, middle)
    return low if low > 1e-40 else 0.0


@lean_kernel
def _fill_zones(zones: _Zones, sent_mw: Floats) -> None:
    cells = len(zones.of_cell)
    sent_mw[cells:] = 0.0
    for cell in range(cells):
        zone = zones.of_cell[cell]
        for k in range(sent_mw.shape[1]):
            sent_mw[cells + zone, k] += sent_mw[cell, k] / zones.total_mw[zone]
            sent_mw[-1, k] += sent_mw[cell, k] / zones.total_mw[-1]


@inline_kernel
def share_out_zones(of_cell: Ints, total_mw: Floats, heard_mw: Floats) -> None:
    """The reverse, for the uplink: each cell hears far users with its zone's mean gain."""
    cells = len(of_cell)
    for cell, zone in enumerate(of_cell):
        for n in range(heard_mw.shape[1]):
            far_mw = heard_mw[cells + zone, n] / total_mw[zone] + heard_mw[-1, n] / total_mw[-1]
            heard_mw[cell, n] += far_mw
