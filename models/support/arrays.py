"""Array types, and the check of their shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.int64]
Indices = NDArray[np.uint64]  # A kernel need not check their sign.
Bools = NDArray[np.bool_]
Records = NDArray[Any]


def check_shape(name: str, array: Any, shape: tuple[int, ...]) -> None:
    """For whatever a user's code can hand to a kernel, since kernels do not check their indices."""
    if (found := getattr(array, "shape", None) or np.shape(array)) != shape:
        raise ValueError(f"{name} has the shape {found}, where {shape} is needed")
