"""Each cell's list of victims: the users whom its changes of power reach at once.

In a large network these are only the users that hear it well. The others catch up at each refresh.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....models.support.arrays import Floats, Ints, Records
from ....models.support.jit import bind, inline_kernel, lean_kernel
from ..radio.interference import VICTIM
from ..tables.links import LinkTable


class Victims(NamedTuple):
    of_cell: Records  # [cell, n] VICTIM
    number: Ints  # [cell]


class VictimLists:
    """A user is a victim of each cell whose RSRP is at least `ratio` of its serving cell's,
    or of the strongest other's if that is weaker."""

    def __init__(self, links: LinkTable, cell_links: int, power_mw: Floats, ratio: float) -> None:
        self._links, self._power_mw, self._ratio = links, power_mw, ratio
        users, cells = len(links.columns.serving), len(power_mw)
        room = users // cells * min(cells, 16) + 1
        self.lists = Victims(np.zeros((cells, room), VICTIM), np.zeros(cells, np.int64))
        # [user, link] where it stands in the list of that link's cell, and that cell; or -1
        self._listed = np.full((users, cell_links, 2), -1, np.int32)
        self._bind()

    def add(self, users: Ints) -> None:
        """This may replace `lists` by longer ones."""
        while len(users := users[self._add(users) :]):
            self._lengthen()

    def follow(self, old: Ints, new: Ints, length: int) -> None:
        listed = self._listed.take(old, axis=0)
        if length:
            self._listed = np.empty((length, *listed.shape[1:]), np.int32)
            self._bind()
        self._listed[new] = listed
        self._renumber(new)

    def _lengthen(self) -> None:
        old, number = self.lists
        self.lists = Victims(np.zeros((len(old), 2 * old.shape[1]), VICTIM), number)
        for cell, count in enumerate(number):  # The rest takes no memory yet.
            self.lists.of_cell[cell, :count] = old[cell, :count]
        self._bind()

    def _bind(self) -> None:
        links, users = self._links.columns, np.arange(0)
        rule = links.transmitter, links.mean_gain, links.serving, self._power_mw, self._ratio
        self._add = bind(_add, [*self.lists, self._listed, *rule], users)
        self.remove: Callable[[Ints], None] = bind(_remove, [*self.lists, self._listed], users)
        self._renumber = bind(_renumber, [self.lists.of_cell, self._listed], users)


@lean_kernel
def _add(
    of_cell: Records, number: Ints, listed: NDArray[np.int32],
    transmitter: Ints, mean_gain: Floats, servings: NDArray[np.uint64],
    power_mw: Floats, ratio: float, users: Ints,
) -> int:  # fmt: skip
    """Gives the number of users that there was room for."""
    for done, user in enumerate(users):
        cells, gain = transmitter[user, : listed.shape[1]], mean_gain[user]
        for cell in cells:
            if number[cell] == of_cell.shape[1]:
                return done
        serving = int(np.int64(servings[user]))
        least_mw = ratio * _weaker_rsrp_mw(cells, gain, power_mw, serving)
        for link, cell in enumerate(cells):
            listed[user, link, 0] = -1
            if link != serving and gain[link] * power_mw[cell] >= least_mw:
                listed[user, link, 0], listed[user, link, 1] = number[cell], cell
                entry = of_cell[cell, number[cell]]
                entry["receiver"], entry["link"], entry["gain"] = user, link, gain[link]
                number[cell] += 1
    return len(users)


@inline_kernel
def _weaker_rsrp_mw(cells: Ints, gain: Floats, power_mw: Floats, serving: int) -> float:
    """Of the serving cell and the strongest other."""
    rival_mw = 0.0
    for link, cell in enumerate(cells):
        rival_mw = max(rival_mw, gain[link] * power_mw[cell] * (link != serving))
    return min(float(gain[serving] * power_mw[cells[serving]]), rival_mw)


@lean_kernel
def _remove(of_cell: Records, number: Ints, listed: NDArray[np.int32], users: Ints) -> None:
    """Each list's last victim fills the gap."""
    for user in users:
        for link in range(listed.shape[1]):
            at, cell = listed[user, link, 0], listed[user, link, 1]
            if at >= 0:
                number[cell] -= 1
                of_cell[cell, at] = last = of_cell[cell, number[cell]]
                listed[last["receiver"], last["link"], 0], listed[user, link, 0] = at, -1


@lean_kernel
def _renumber(of_cell: Records, listed: NDArray[np.int32], users: Ints) -> None:
    for user in users:
        for link in range(listed.shape[1]):
            if listed[user, link, 0] >= 0:
                of_cell[listed[user, link, 1], listed[user, link, 0]]["receiver"] = user
