"""Collects a trace's rows, and streams them to a Parquet file or keeps them in memory."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...models.support.errors import InputError
from .arrow import as_arrow, as_words

_ROWS_IN_A_BATCH = 8192
_SAMPLES_IN_A_BATCH = 512


class Trace:
    """A `coded` column is given as indices into its words, of which None is stored as null."""

    def __init__(
        self, name: str, folder: Path | None, coded: Mapping[str, Sequence[str | None]] = {}
    ) -> None:
        self._name, self._coded = name, coded
        self._sink = pa.BufferOutputStream() if folder is None else folder / f"{name}.parquet"
        self._writer: Any = None
        self._names: tuple[str, ...] = ()
        self._samples: list[Mapping[str, Any]] = []
        self._rows = 0

    def add(self, columns: Mapping[str, Any]) -> None:
        """Arrays of one length, which must not change afterwards. A single value fills a column."""
        self._names = self._names or tuple(columns)
        if tuple(columns) != self._names and set(columns) != set(self._names):
            raise InputError(f"probe {self._name} must give the same columns every time")
        self._samples.append(columns)
        self._rows += next((len(v) for v in columns.values() if isinstance(v, np.ndarray)), 1)
        if self._rows >= _ROWS_IN_A_BATCH or len(self._samples) >= _SAMPLES_IN_A_BATCH:
            self._flush()

    def close(self) -> Path | bytes:
        """The finished Parquet file, or its bytes."""
        self._flush()
        if self._writer is None:
            pq.write_table(pa.table({name: pa.nulls(0) for name in self._names}), self._sink)
        self.abandon()
        return self._sink if isinstance(self._sink, Path) else self._sink.getvalue().to_pybytes()

    def abandon(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _flush(self) -> None:
        if not self._samples:
            return
        columns = {name: [sample[name] for sample in self._samples] for name in self._names}
        arrays = [own for own in columns.values() if isinstance(own[0], np.ndarray)]
        lengths = [len(values) for values in arrays[0]] if arrays else [1] * len(self._samples)
        if any(own[0].ndim > 1 or [a.size for a in own] != lengths for own in arrays):
            raise InputError(f"probe {self._name} must give flat columns of one length")
        if sum(lengths):
            table = {name: _joined(own, lengths) for name, own in columns.items()}
            for name in self._coded.keys() & table.keys():
                table[name] = as_words(self._coded[name]).take(table[name])
            self._write(pa.table(table))
        self._samples, self._rows = [], 0

    def _write(self, table: Any) -> None:
        if self._writer is None:
            self._writer = pq.ParquetWriter(self._sink, table.schema, use_dictionary=False)
        schema = self._writer.schema
        try:
            self._writer.write_table(table if table.schema == schema else table.cast(schema))
        except pa.ArrowInvalid as error:
            raise InputError(f"probe {self._name} changed a column's type: {error}") from None


def _joined(samples: list[Any], lengths: list[int]) -> Any:
    if isinstance(samples[0], np.ndarray):
        values = np.concatenate([sample for sample in samples if sample.size], axis=None)
        return as_arrow(values, nan_is_null=True)
    return as_arrow(np.repeat(samples, lengths))
