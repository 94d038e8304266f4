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
import subprocess
import sys
from typing import Any

_MEMORY_BYTES = 4 << 30
_SOME_DAY = datetime.datetime(2000, 1, 1)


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
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (most_values := most_values - (last_row + 1) * (last_column + 1)) < 0:
            raise ValueError("it is over the limit on values in a table")
        rows = [list(map(_as_moment, row)) for row in sheet.to_python(skip_empty_area=False)]
        for (top, left), (bottom, _) in getattr(sheet, "merged_cell_ranges", None) or ():
            for row in rows[top + 1 : bottom + 1]:  # as of a site, beside each of its sectors
                row[left : left + 1] = rows[top][left : left + 1]
        sheets[about.name] = about.visible == calamine.SheetVisibleEnum.Visible, rows
    return sheets


def _as_moment(value: Any) -> Any:
    return _SOME_DAY + value if isinstance(value, datetime.timedelta) else value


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
