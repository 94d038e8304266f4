"""Neighbour lists: the links that users keep, so that a network costs in proportion to its size.

A small network keeps every link. In a large one a user keeps those to the cells that it hears best.
The others make up its *far field*: cells are grouped into zones, and a zone counts as one further
transmitter that sends its cells' mean share of their nominal power. A user keeps its strongest
zones, and a last link to the whole network stands for the rest.
"""

from typing import NamedTuple

import numpy as np

from ...models.support.arrays import Floats, Ints
from ...models.support.jit import bind, inline_kernel, lean_kernel
from ..scenario.limits import ZONE_LINKS, cell_links
from .deployment import Deployment, Place

_ZONE_CELLS = 12  # at most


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
    kept: Ints  # likewise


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
            room = np.zeros(self.transmitters), np.zeros(self.transmitters, np.int64)
            self._zones = _Zones(zones, power_mw, total_mw, *room)
            self._choose = bind(
                _choose, [self._zones, self.cell_links], power_mw, 0, zones, power_mw
            )

    def choose(self, gain: Floats, cell: int, links: NeighbourList) -> None:
        """Update links in place from the gain of every cell. Those that stay keep their places."""
        if self.keeps_all:
            links.gain[:] = gain
        else:
            self._choose(np.array(gain), int(cell), *links)

    def link_to(self, cell: int, point_m: Floats, links: NeighbourList) -> int:
        """Its place among these links, which are chosen anew if it has none."""
        if self.keeps_all:
            return cell
        if cell not in links.transmitter:
            self.choose(self.every_gain(point_m, links), cell, links)
        return int((links.transmitter == cell).argmax())

    def links_at(self, place: Place) -> NeighbourList:
        if self.keeps_all:
            return NeighbourList(self._first, place.gain)
        if found := getattr(place, "links", None):
            return NeighbourList(*found)
        links = NeighbourList(self._first.copy(), np.empty(self.links))
        self.choose(place.gain, place.cell, links)
        return links

    def compact(self, place: Place) -> Place:
        """A place that can wait for its user in little memory. A view would keep its batch."""
        if self.keeps_all:
            return place._replace(gain=place.gain.copy())
        small = _FarPlace(place.point_m.copy(), _NO_GAIN, place.cell, place.csg)
        small.links = self.links_at(place)
        return small

    def every_gain(self, point_m: Floats, links: NeighbourList) -> Floats:
        """[cell] in a new array."""
        return links.gain.copy() if self.keeps_all else self._deployment.gain(point_m[None])[0]

    def strongest(
        self, point_m: Floats, links: NeighbourList, sent_mw: Floats
    ) -> tuple[int, float]:
        """The cell with the highest RSRP, and that RSRP."""
        cells = links.transmitter[: self.cell_links]
        heard_mw = links.gain[: self.cell_links] * sent_mw[cells]
        if not self.keeps_all and heard_mw.max() <= self._unlisted_mw(links, sent_mw):
            cells, heard_mw = np.arange(len(sent_mw)), self.every_gain(point_m, links) * sent_mw
        best = heard_mw.argmax()
        return int(cells[best]), float(heard_mw[best])

    def _unlisted_mw(self, links: NeighbourList, sent_mw: Floats) -> float:
        """A bound on the RSRP of cells off the list, if closed ones can crowd them out."""
        if not self._deployment.has_closed_cells:
            return 0.0
        power_mw, near = self._deployment.power_mw, self.cell_links
        listed_mw = np.sort(links.gain[:near] * power_mw[links.transmitter[:near]])
        # The weakest may be listed only because it serves, so the next one sets the bound.
        return float(listed_mw[:2].max() * (sent_mw / power_mw).max())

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


_NO_GAIN = np.zeros(0)


def _zones(deployment: Deployment) -> Ints:
    """Each cell's. Cells of a like power are halved across their longer extent, again and again."""
    kinds = np.unique(np.log10(deployment.power_mw).round(), return_inverse=True)[1]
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
    zones: _Zones, near: int, gain: Floats, cell: int, transmitter: Ints, kept_gain: Floats
) -> None:
    cells, strength, network = len(gain), zones.strength, len(zones.strength) - 1
    for other in range(cells):
        strength[other] = gain[other] * zones.power_mw[other]
    strength[cell] = np.inf  # The serving cell is kept, however weak.
    _keep_strongest(strength, 0, cells, transmitter[:near], zones.kept)
    strength[cells:] = 0.0
    for other in range(cells):
        strength[cells + zones.of_cell[other]] += 0.0 if zones.kept[other] else strength[other]
    _keep_strongest(strength, cells, network, transmitter[near:-1], zones.kept)
    for zone in range(cells, network):
        strength[network] += 0.0 if zones.kept[zone] else strength[zone]
    for link in range(len(transmitter)):
        kept_gain[link] = gain[transmitter[link]] if link < near else strength[transmitter[link]]


@inline_kernel
def _keep_strongest(strength: Floats, first: int, stop: int, chosen: Ints, kept: Ints) -> None:
    """Swap the weakest of the chosen for a stronger one in that range, while there is any."""
    kept[first:stop] = 0
    for transmitter in chosen:
        kept[transmitter] = 1
    weakest, least = -1, _floor(strength[first:stop], len(chosen))
    for transmitter in range(first, stop):
        if strength[transmitter] < least:
            continue
        if weakest < 0:
            weakest = 0
            for link in range(len(chosen)):
                weakest = link if strength[chosen[link]] < strength[chosen[weakest]] else weakest
        if not kept[transmitter] and strength[transmitter] > strength[chosen[weakest]]:
            kept[chosen[weakest]], kept[transmitter] = 0, 1
            chosen[weakest], weakest = transmitter, -1


@inline_kernel
def _floor(strength: Floats, count: int) -> float:
    """A level that at least `count` reach, and few more. It spares nearly all needless swaps."""
    low, high = 1e-40, 1e10
    for _ in range(9):
        middle, above = np.sqrt(low * high), 0
        for n in range(len(strength)):
            above += strength[n] >= middle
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
