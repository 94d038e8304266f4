"""For kernels. numba's own `min`, `argmin` and `sum` take long to compile."""

from typing import Any

from numpy.typing import NDArray

from .jit import inline_kernel


@inline_kernel
def least_at(values: NDArray[Any]) -> int:
    """The first place of the least value."""
    best = 0
    for n in range(len(values)):
        best = n if values[n] < values[best] else best
    return best


@inline_kernel
def total(values: NDArray[Any]) -> Any:
    found = 0
    for value in values:
        found += value
    return found
