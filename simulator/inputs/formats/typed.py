"""Tables whose cells have types: workbooks and Parquet."""

import io
import json
import re
import struct
from dataclasses import replace
from typing import Any

from ....models.geometry.projections import WGS84
from ....models.support.errors import InputError, unknown
from ....models.support.printing import listed
from ...scenario import text
from ...scenario.keys.files import MAX_VALUES, TableFile
from ..tables.findings import Account
from ..tables.headers import Expected, Row, header_at, to_table
from ..tables.names import SPELLINGS
from ..tables.numbers import as_text
from ..tables.table import Table
from .subprocess_readers import read_apart

_BATCH_ROWS = 256


def workbook_table(data: bytes, file: TableFile, account: Account, expected: Expected) -> Table:
    try:
        book = read_apart("workbook", data, MAX_VALUES)
    except ValueError as error:
        raise InputError(
            f"{file.path}: not a workbook (xlsx, xls or ods) that can be read: {error}; save the "
            "sheet as CSV"
        ) from None
    sheets = {name: _rows(cells, file.decimal) for name, (_, cells) in book.items()}
    if file.sheet is None:
        shown = {name: rows for name, rows in sheets.items() if rows and book[name][0]}
        name = _only_fitting(file.path, shown, expected)
    else:
        name = _asked_for(file.path, file.sheet, list(sheets))
    account.form = f"workbook, sheet '{name}'"
    account.remarks += [f"sheet '{name}' of {listed(sheets)}"] * (len(sheets) > 1)
    return to_table(sheets[name], file, account, expected)


def _rows(cells: list[list[Any]], decimal: str | None) -> list[Row]:
    rows = [(n, [as_text(value, decimal) for value in row]) for n, row in enumerate(cells, 1)]
    rows = [(n, row) for n, row in rows if any(row)]
    margin = min((next(i for i, cell in enumerate(row) if cell) for _, row in rows), default=0)
    return [(n, row[margin:]) for n, row in rows]


def _only_fitting(path: str, sheets: dict[str, list[Row]], expected: Expected) -> str:
    if not sheets:
        raise InputError(f"{path}: has no visible sheet with anything on it")
    known = {
        name: expected.count(rows[header_at(rows, expected)][1]) for name, rows in sheets.items()
    }
    fitting = [name for name in sheets if known[name]] or list(sheets)
    if len(fitting) > 1:
        raise InputError(f"{path}: has the sheets {listed(sheets)}; choose one with sheet = '…'")
    return fitting[0]


def _asked_for(path: str, sheet: str | int, names: list[str]) -> str:
    if isinstance(sheet, int) and sheet <= len(names):
        return names[sheet - 1]
    for spell in SPELLINGS:
        if found := [name for name in names if spell(name) == spell(str(sheet))]:
            return found[0]
    raise InputError(f"{path}: {unknown('sheet', str(sheet), names)}")


def parquet_table(data: bytes, file: TableFile, account: Account) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        source = pq.ParquetFile(io.BytesIO(data))
        rows, schema = _parquet_rows(source, file.decimal), source.schema_arrow
        names = list(schema.names)
        index = _restore_index(names, rows, (schema.metadata or {}).get(b"pandas"))
        header = list(map(_title, names))
        crs = _geoparquet_crs((schema.metadata or {}).get(b"geo"))
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError, TypeError) as error:
        why = " ".join(str(error).split())
        raise InputError(f"{file.path}: not Parquet that can be read: {why}") from None
    if not rows or not header:
        raise InputError(f"{file.path}: has no rows")
    table = Table(account, header, rows, list(range(1, len(rows) + 1)), file.decimal)
    return replace(table, crs=crs, index=index)


def _title(name: str) -> str:
    """pandas makes up names for its index, and writes two levels of titles as a pair."""
    if levels := re.fullmatch(r"\('([^']*)', '([^']*)'\)", name):
        return " ".join(levels.groups()).strip()
    return "" if name.startswith("__index_level_") else name


def _restore_index(
    names: list[str], rows: list[list[str]], metadata: bytes | None
) -> tuple[int, ...]:
    """The columns of pandas' index. An evenly spaced one is only in the metadata, so is added."""
    columns = []
    for level in json.loads(metadata)["index_columns"] if metadata else ():
        if isinstance(level, str):
            columns += [names.index(level)] if level in names else []
            continue
        name = "" if level["name"] is None else str(level["name"])
        values = range(level["start"], level["stop"], level["step"])
        # Other programs drop rows, and leave the metadata as it was.
        if len(values) == len(rows) and name not in names and (name or values != range(len(rows))):
            columns.append(len(names))
            names.append(name)
            for row, value in zip(rows, values, strict=True):
                row.append(str(value))
    return tuple(columns)


def _parquet_rows(source: Any, decimal: str | None) -> list[list[str]]:
    """Both what the file declares and what comes out of it are held to the limits."""
    about = source.metadata
    chunks = [
        about.row_group(group).column(column)
        for group in range(about.num_row_groups)
        for column in range(about.num_columns)
    ]
    if max(about.num_rows * about.num_columns, sum(c.num_values for c in chunks)) > MAX_VALUES:
        raise ValueError(f"it is over the limit of {MAX_VALUES:,} values in a table")
    too_large = ValueError(f"it is over the limit of {text.MAX_FILE_BYTES >> 20} MB once unpacked")
    if sum(chunk.total_uncompressed_size for chunk in chunks) > text.MAX_FILE_BYTES:
        raise too_large
    rows: list[list[str]] = []
    size = 0
    for batch in source.iter_batches(_BATCH_ROWS, use_threads=False):
        if (size := size + batch.nbytes) > text.MAX_FILE_BYTES:
            raise too_large
        columns = ([_cell(value, decimal) for value in c.to_pylist()] for c in batch.columns)
        rows += map(list, zip(*columns, strict=True))
    return rows


def _cell(value: Any, decimal: str | None) -> str:
    if isinstance(value, bytes) and len(value) in (21, 29) and value[0] in (0, 1):  # a binary point
        x, y = struct.unpack_from("<dd" if value[0] else ">dd", value, 5)
        return f"POINT ({x!r} {y!r})"
    return as_text(value, decimal)


def _geoparquet_crs(metadata: bytes | None) -> str | None:
    if not metadata:
        return None
    about = json.loads(metadata)
    column = about["columns"][about["primary_column"]]
    if "crs" not in column:
        return WGS84
    code = column["crs"].get("id") if isinstance(column["crs"], dict) else None
    return f"{code['authority']}:{code['code']}" if code else ""
