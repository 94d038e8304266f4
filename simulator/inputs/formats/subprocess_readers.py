"""Reads workbooks and MATLAB files in a process of their own, with a limit on its memory.

Their readers are compiled. On a damaged file, or a sheet with one cell far out, they may crash or
ask for all the memory there is. This file is that process's program, and imports nothing of ours.
"""

import contextlib
import datetime
import io
import math
import os
import pickle
import re
import subprocess
import sys
import zipfile
from typing import Any
from xml.parsers import expat

_MEMORY_BYTES = 4 << 30
_SOME_DAY = datetime.datetime(2000, 1, 1)
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d(?:\.\d+)?)S")

_Range = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and last cell


def read_apart(reader: str, data: bytes, most_values: int) -> Any:
    """What `_READERS[reader]` makes of the data, or a ValueError that says why it cannot."""
    done = subprocess.run(
        [sys.executable, "-P", __file__, reader, str(most_values)],
        input=data,
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Each thread would reserve memory.
    )
    if done.returncode:
        raise ValueError("it is damaged, or over the limit on size once unpacked")
    if isinstance(found := pickle.loads(done.stdout), str):
        raise ValueError(found)
    return found


def _sheets(stream: io.BytesIO, most_values: int) -> dict[str, tuple[bool, list[list[Any]]]]:
    """Whether each sheet is visible, and its rows."""
    import python_calamine as calamine

    book, sheets = calamine.CalamineWorkbook.from_filelike(stream), {}
    of_ods = _merged_in_ods(stream)
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (most_values := most_values - (last_row + 1) * (last_column + 1)) < 0:
            raise ValueError("it is over the limit on values in a table")
        rows = _with_hours(sheet.to_python(skip_empty_area=False))
        if of_ods:
            merged = [_before_next_value(span, rows) for span in of_ods.get(about.name, [])]
        else:
            merged = sheet.merged_cell_ranges or []
        for (top, left), (bottom, _) in merged:
            for row in rows[top + 1 : bottom + 1]:  # as of a site, beside each of its sectors
                row[left : left + 1] = rows[top][left : left + 1]
        sheets[about.name] = about.visible == calamine.SheetVisibleEnum.Visible, rows
    return sheets


def _merged_in_ods(stream: io.BytesIO) -> dict[str, list[_Range]]:
    """By sheet, the cells that span several rows. calamine knows them only in other formats."""
    ranges: dict[str, list[_Range]] = {}
    sheet, row, next_row, column = "", 0, 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet, row, next_row, column
        if tag == "table:table":
            sheet, next_row = attributes.get("table:name", ""), 0
            ranges[sheet] = []
        elif tag == "table:table-row":
            row, column = next_row, 0
            next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            if (rows := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                ranges[sheet].append(((row, column), (row + rows - 1, column)))
            column += int(attributes.get("table:number-columns-repeated", 1))

    if zipfile.is_zipfile(stream) and "content.xml" in (book := zipfile.ZipFile(stream)).namelist():
        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.ParseFile(book.open("content.xml"))
    return ranges


def _before_next_value(span: _Range, rows: list[list[Any]]) -> _Range:
    """pandas writes spans that are too long."""
    (top, left), (bottom, _) = span
    below = range(top + 1, min(bottom + 1, len(rows)))
    filled = (n for n in below if rows[n][left : left + 1] != [""])
    return (top, left), (next(filled, bottom + 1) - 1, left)


def _with_hours(rows: list[list[Any]]) -> list[list[Any]]:
    """A time of 24:00 or more comes as a duration, as its text, or as one of the first dates."""
    has_times = any(isinstance(value, datetime.time) for row in rows for value in row)

    def as_hours(value: Any) -> Any:
        if isinstance(value, str) and (found := _DURATION.fullmatch(value)):
            hours, minutes, seconds = map(float, found.groups())
            value = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        elif has_times and isinstance(value, datetime.date) and value.year in _DAY_ZERO:
            value = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO[value.year]
        if not isinstance(value, datetime.timedelta):
            return value
        if value == datetime.timedelta(days=1):
            return "24:00:00"
        return _SOME_DAY + value if value.days else (_SOME_DAY + value).time()

    return [list(map(as_hours, row)) for row in rows]


def _matrices(stream: io.BytesIO, most_values: int) -> dict[str, Any]:
    """The variables that are plain arrays of numbers."""
    from scipy.io import loadmat, whosmat

    sizes = {
        name: math.prod(shape)
        for name, shape, kind in whosmat(stream)
        if kind in ("double", "single") or "int" in kind
    }
    if sum(sizes.values()) > most_values:
        raise ValueError(f"it is over the limit of {most_values:,} values")
    found = loadmat(stream, variable_names=list(sizes))
    return {name: found[name] for name in sizes}


_READERS = {"workbook": _sheets, "MATLAB": _matrices}


def _serve(reader: str, most_values: str) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    found: Any
    try:
        found = _READERS[reader](io.BytesIO(sys.stdin.buffer.read()), int(most_values))
    except Exception as error:
        found = str(error) or type(error).__name__
    pickle.dump(found, sys.stdout.buffer)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
