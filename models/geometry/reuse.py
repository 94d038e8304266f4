"""Neighbours and reuse colours off a lattice, from a survey of each cell's coverage.

A survey holds, for each cell, the gains [place, cell] at the places that it serves.
"""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Bools, Floats, Ints

_LEAST_BORDER = 0.05  # of a cell's coverage; each side of a hexagon has a sixth


def mutual_coupling(survey: Sequence[Floats], power_mw: Floats) -> Floats:
    """[cell, cell] the larger of the two mean ratios of interference to signal."""
    coupling = np.zeros((len(survey),) * 2)
    for cell, gain in enumerate(survey):
        heard_mw = gain * power_mw
        coupling[cell] = (heard_mw / heard_mw[:, [cell]]).sum(axis=0) / max(len(gain), 1)
    np.fill_diagonal(coupling, 0.0)
    return np.maximum(coupling, coupling.T)


def colour_by_coupling(coupling: Floats, colours: int) -> Ints:
    """Each cell, the most coupled first, takes the colour it suffers least in, until none moves."""
    colour, moved = np.full(len(coupling), -1), True
    while moved:
        moved = False
        for cell in np.argsort(-coupling.sum(axis=1), kind="stable"):
            suffered = np.bincount(colour + 1, coupling[cell], colours + 1)[1:]
            if colour[cell] < 0 or suffered.min() < suffered[colour[cell]] * (1 - 1e-9):
                colour[cell], moved = suffered.argmin(), True
    return colour


def bordering(survey: Sequence[Floats], power_mw: Floats) -> Bools:
    """[cell, cell] whether one is the second strongest over a fair part of the other's coverage."""
    cells = np.arange(len(survey))
    borders = np.zeros((len(cells),) * 2, bool)
    for cell, gain in enumerate(survey):
        second = (gain * power_mw * (cells != cell)).argmax(axis=1)
        borders[cell] = np.bincount(second, minlength=len(cells)) > _LEAST_BORDER * len(gain)
    np.fill_diagonal(borders, False)
    return borders | borders.T
