"""A table is a named tuple of columns: arrays that share their first axis."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....models.support.arrays import Ints
from ....models.support.jit import bind, lean_kernel, unsigned

Table = TypeVar("Table", bound=tuple[Any, ...])


def copy_entries(origin: Table, old: Any, target: Table, new: Any) -> Table:
    """Give `target` at the indices `new` what `origin` has at `old`. The two may be one table."""
    for source, column in zip(origin, target, strict=True):
        if isinstance(column, np.ndarray):  # Its other fields hold for all entries.
            column[new] = source[old]
    return target


def clear_entry(table: tuple[NDArray[Any], ...], index: int) -> None:
    """As bytes, for the reason that `Entries` gives. That is faster still, but must compile."""
    for column in table:
        column[index : index + 1].view(np.uint8).fill(0)


class Entries:
    """A table's entries as plain bytes. NumPy takes ten times as long over records' fields."""

    def __init__(self, table: tuple[Any, ...]) -> None:
        columns = (own for own in table if isinstance(own, np.ndarray))
        self.columns = tuple(own.reshape(len(own), -1).view(np.uint8) for own in columns)
        self.move: Callable[[Ints, Ints], None] = bind(
            _move, [self.columns], *np.zeros((2, 0), int)
        )
        self.clear: Callable[[int], None] = bind(_clear, [self.columns], 0)


@lean_kernel
def _move(columns: tuple[NDArray[np.uint8], ...], old: Ints, new: Ints) -> None:
    """No new index may be an old one."""
    for column in columns:
        for n in range(len(old)):
            for byte in range(unsigned(column.shape[1])):
                column[unsigned(new[n]), byte] = column[unsigned(old[n]), byte]


@lean_kernel
def _clear(columns: tuple[NDArray[np.uint8], ...], index: int) -> None:
    for column in columns:
        column[index] = 0


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A live view of the array. Unlike the writeable flag, this cannot be switched back."""
    memory = memoryview(array.reshape(-1).view(np.uint8).data).toreadonly()
    return np.frombuffer(memory, array.dtype).reshape(array.shape)
