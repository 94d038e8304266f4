"""NumPy's arrays as Arrow's. Arrow's own conversion would first load pandas, which is slow."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def as_arrow(values: NDArray[Any], nan_is_null: bool = False) -> Any:
    kind = values.dtype.kind
    if kind == "U":
        return as_words(values.tolist())
    if kind not in "biuf" or not values.dtype.isnative or np.ma.isMaskedArray(values):
        return pa.array(values, from_pandas=nan_is_null)
    valid = _bits(~np.isnan(values)) if nan_is_null and kind == "f" else None
    data = _bits(values) if kind == "b" else pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [valid, data])


def as_words(words: Sequence[str | None]) -> Any:
    encoded = [(word or "").encode() for word in words]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    valid = _bits(np.array([word is not None for word in words], bool))
    buffers = [valid, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(words), buffers)


def _bits(values: NDArray[np.bool_]) -> Any:
    return pa.py_buffer(np.packbits(values, bitorder="little"))
