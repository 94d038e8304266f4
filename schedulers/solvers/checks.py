"""Checks on the arrays that solvers are given."""

import numpy as np
from numpy.typing import ArrayLike

from ...models.support.arrays import Floats
from ...models.support.errors import InputError

_LARGEST = 1e100  # Products and sums of such numbers stay finite.


def positive_array(
    name: str, values: ArrayLike, *, or_zero: bool = False, **axes: int | None
) -> Floats:
    """The values as finite, positive floats, with the named axes (None for any length)."""
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, shaped {_shape(axes)}") from None
    if array.shape == (0,):
        array = array.reshape([0] * len(axes))
    sizes = zip(array.shape, axes.values(), strict=False)
    if array.ndim != len(axes) or any(size not in (None, given) for given, size in sizes):
        given = " × ".join(map(str, array.shape)) or "a single number"
        raise InputError(f"{name} must be shaped {_shape(axes)}, but is {given}")
    fine = (array >= 0 if or_zero else array > 0) & (array < _LARGEST)
    if not fine.all():
        wrong = tuple(np.argwhere(~fine)[0])
        where = "".join(f"[{index}]" for index in wrong)
        least = "at least 0" if or_zero else "above 0"
        raise InputError(f"{name}{where} is {array[wrong]:g}; it must be {least} and below 1e100")
    return array


def _shape(axes: dict[str, int | None]) -> str:
    return " × ".join(axis if size is None else f"{size} {axis}" for axis, size in axes.items())
