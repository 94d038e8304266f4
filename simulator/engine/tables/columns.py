"""A table is a named tuple of columns: arrays that share their first axis."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Table = TypeVar("Table", bound=tuple[Any, ...])


def copy_entries(origin: Table, old: Any, target: Table, new: Any) -> Table:
    """Give `target` at the indices `new` what `origin` has at `old`. The two may be one table."""
    if np.shape(old) == (1,):  # One entry is copied in a third of the time by a plain index.
        old, new = old[0], new[0]
    for source, column in zip(origin, target, strict=True):
        if isinstance(column, np.ndarray):  # Its other fields hold for all entries.
            column[new] = source[old]
    return target


def clear_entry(table: tuple[NDArray[Any], ...], index: int) -> None:
    """As bytes, since NumPy would take ten times as long over a record's fields."""
    for column in table:
        if column.dtype.names:
            column[index : index + 1].view(np.uint8).fill(0)
        else:
            column[index] = 0


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A live view of the array. Unlike the writeable flag, this cannot be switched back."""
    memory = memoryview(array.reshape(-1).view(np.uint8).data).toreadonly()
    return np.frombuffer(memory, array.dtype).reshape(array.shape)
