"""Closed subscriber groups (CSG). A closed cell serves only the users that belong to its group."""

import numpy as np
from numpy.typing import ArrayLike

from .support.arrays import Bools, Ints

NO_CSG = -1  # of an open cell, and of a user that subscribes to none


def allowed_cells(cell_csg: Ints, user_csg: ArrayLike) -> Bools:
    """[user, cell] True for the open cells and the user's own. For one user it is [cell]."""
    return np.asarray((cell_csg == NO_CSG) | (cell_csg == np.asarray(user_csg)[..., None]))
