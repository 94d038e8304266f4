"""Keeps each cell's list of listeners: the users whom its changes of power reach at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.arrays import Floats, Ints, Records, lean_kernel


class Listening(NamedTuple):
    cells: Records  # [cell] air.CELL
    listeners: Records  # [cell, n] air.LISTENER
    power_mw: Floats  # [cell] nominal
    strong_ratio: float  # against the serving cell, or the strongest other if that is weaker
    users: Records  # These are those of `Seats`.
    source: Ints
    mean_gain: Floats
    gain: Floats
    listed: NDArray[np.int32]


@lean_kernel
def listen(own: Listening, seat: int) -> bool:
    """List a user under its strong sources, and find its own link. False if a list is now full."""
    user, source, has_room = own.users[seat], own.source[seat], True
    cell, links = np.int64(user["cell"]), own.listed.shape[1]
    served_mw = rival_mw = 0.0
    for link in range(links):
        heard_mw = own.mean_gain[seat, link] * own.power_mw[source[link]]
        if source[link] == cell:
            user["own"], user["gain"], served_mw = link, own.mean_gain[seat, link], heard_mw
        else:
            rival_mw = max(rival_mw, heard_mw)
    least_mw = own.strong_ratio * min(served_mw, rival_mw)
    for link in range(links):
        other, own.listed[seat, link] = source[link], -1
        if other != cell and own.mean_gain[seat, link] * own.power_mw[other] >= least_mw:
            own.listed[seat, link] = place = own.cells[other]["listeners"]
            entry = own.listeners[other, place]
            entry["seat"], entry["link"], entry["gain"] = seat, link, own.gain[seat, link, 0]
            own.cells[other]["listeners"] += 1
            has_room &= place + 1 < own.listeners.shape[1]
    return has_room


@lean_kernel
def stop_listening(own: Listening, seat: int) -> None:
    for link in range(own.listed.shape[1]):
        other, place = own.source[seat, link], own.listed[seat, link]
        if place >= 0:
            own.cells[other]["listeners"] -= 1
            own.listeners[other, place] = last = own.listeners[other, own.cells[other]["listeners"]]
            own.listed[last["seat"], last["link"]], own.listed[seat, link] = place, -1
