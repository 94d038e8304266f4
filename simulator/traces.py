"""Collects a trace's rows, and streams them to a Parquet file or keeps them in memory."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..models.errors import InputError

_ROWS_IN_A_BATCH = 8192
_SAMPLES_IN_A_BATCH = 512


class Trace:
    def __init__(self, name: str, folder: Path | None) -> None:
        self._name = name
        self._sink = pa.BufferOutputStream() if folder is None else folder / f"{name}.parquet"
        self._writer: Any = None
        self._columns: dict[str, list[Any]] = {}
        self._lengths: list[int] = []
        self._rows = 0

    def add(self, columns: Mapping[str, Any]) -> None:
        """Arrays of one length. A single value stands for every row."""
        if not self._columns:
            self._columns = {name: [] for name in columns}
        if columns.keys() != self._columns.keys():
            raise InputError(f"probe {self._name} must give the same columns every time")
        shapes = set()
        for name, values in columns.items():
            if not isinstance(values, int | float | str | np.generic):
                values = np.array(values)
                shapes.add(values.shape)
            self._columns[name].append(values)
        shapes.discard(())
        shape = shapes.pop() if shapes else (1,)
        if shapes or len(shape) > 1:
            raise InputError(f"probe {self._name} must give flat columns of one length")
        self._lengths.append(shape[0])
        self._rows += shape[0]
        if self._rows >= _ROWS_IN_A_BATCH or len(self._lengths) >= _SAMPLES_IN_A_BATCH:
            self._flush()

    def close(self) -> Path | bytes:
        """The finished Parquet file, or its bytes."""
        self._flush()
        if self._writer is None:
            pq.write_table(pa.table({name: [] for name in self._columns}), self._sink)
        self.abandon()
        return self._sink if isinstance(self._sink, Path) else self._sink.getvalue().to_pybytes()

    def abandon(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _flush(self) -> None:
        if self._rows:
            self._write(pa.table({name: self._join(v) for name, v in self._columns.items()}))
        self._columns = {name: [] for name in self._columns}
        self._lengths, self._rows = [], 0

    def _join(self, samples: list[Any]) -> Any:
        if not any(isinstance(sample, np.ndarray) for sample in samples):
            return np.repeat(samples, self._lengths)
        parts = zip(samples, self._lengths, strict=True)
        return np.concatenate([s if np.ndim(s) else np.full(n, s) for s, n in parts if n])

    def _write(self, table: Any) -> None:
        if self._writer is None:
            self._writer = pq.ParquetWriter(self._sink, table.schema, use_dictionary=False)
        try:
            self._writer.write_table(table.cast(self._writer.schema))
        except pa.ArrowInvalid as error:
            raise InputError(f"probe {self._name} changed a column's type: {error}") from None
