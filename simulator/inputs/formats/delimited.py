"""Text with a row on each line, and commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from ....models.support.errors import InputError
from ...scenario.keys.files import MAX_VALUES, TableFile
from ..tables.findings import Account
from ..tables.headers import (
    LOOK_AHEAD,
    Expected,
    Quoted,
    Row,
    bounds_at,
    continued,
    header_at,
    is_comment,
    to_table,
    uncommented,
    usual_width,
)
from ..tables.table import Table

_DELIMITERS = ";\t|, \0"  # Commas may be decimal marks, so come late. NUL stands for one column.


def text_table(text: str, file: TableFile, account: Account, expected: Expected) -> Table:
    if sum(map(text.count, ",;\t|\n")) > MAX_VALUES:
        raise InputError(f"{file.path}: over the limit of {MAX_VALUES:,} values in a table")
    if stated := re.match(r'"?sep=([^"])"?\W*?\n', text, re.IGNORECASE):
        text = "\n" + text[stated.end() :]
    delimiter = stated[1] if stated else _likely_delimiter(text, file.header, expected)
    return to_table(_all_rows(text, delimiter, file.path), file, account, expected, delimiter)


def further_table(text: str, first: Table, lines_above: int) -> Table:
    """A later piece of a long file."""
    rows = _all_rows(text, first.delimiter, first.account.path)
    return continued(first, [(lines_above + line, cells) for line, cells in rows])


def _all_rows(text: str, delimiter: str, path: str) -> list[Row]:
    try:
        return list(_rows(text, delimiter))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}: not a table: {error}; look for an unclosed quote") from None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    quoted = set()

    def lines() -> Iterator[str]:
        for number, line in enumerate(io.StringIO(text), 1):
            line = line.rstrip(" \n") + "\n"  # Where spaces part cells, one would begin another.
            if line[0] == '"':
                quoted.add(number)
            # A lone quote in a comment must not swallow the rows below it.
            yield line.replace('"', "") if line[0] == "#" and line.count('"') % 2 else line

    reader, values = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 0
    for cells in reader:
        if (values := values + len(cells)) > MAX_VALUES:
            raise csv.Error(f"it is over the limit of {MAX_VALUES:,} values")
        row = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        if any(row):
            row[0] = Quoted(row[0]) if reader.line_num in quoted else row[0]
            yield reader.line_num, row


def _likely_delimiter(text: str, header: list[str] | None, expected: Expected) -> str:
    starts = {mark: rows for mark in _DELIMITERS if (rows := _first_rows(text, mark))}
    for mark in starts if expected.below_bounds else ():
        if bounds_at(starts[mark]) is not None:
            return mark
    if header and header[1:]:
        return max(starts, key=lambda mark: _fit_below(header, starts[mark], mark), default=",")
    return max(starts, key=lambda mark: _fit(starts[mark], mark, expected), default=",")


def _first_rows(text: str, delimiter: str) -> list[Row]:
    try:
        return list(itertools.islice(_rows(text[:1_000_000], delimiter), LOOK_AHEAD))
    except csv.Error:
        return []


def _fit_below(header: list[str], rows: list[Row], delimiter: str) -> tuple[bool, bool]:
    """Whether a delimiter gives a cell for each of the user's titles, or at least several."""
    width = usual_width(rows := uncommented(rows))
    # Spaces may merely stand beside the true delimiter, or within a text.
    beside = delimiter == " " and any(cell[-1:] in tuple(",;|") for cell in rows[-1][1])
    return width == len(header) and not beside, width > 1


def _fit(rows: list[Row], delimiter: str, expected: Expected) -> tuple[bool, int, bool, bool]:
    """How well a delimiter explains the first rows of a file."""
    start = header_at(rows, expected)
    header = rows[start][1]
    widths = [len(cells) for _, cells in uncommented(rows[start + 1 :])] or [len(header)]
    spare = (0, 1, -1) if header[0] == "#" else (0, 1)
    even = sum(width - len(header) in spare for width in widths) > len(widths) / 2
    splits = (len(header) > 1 and (even or not is_comment(header))) or delimiter == "\0"
    named = not re.fullmatch(r"[-+.,;\d\s]+", header[0])
    known = splits * expected.count(header)
    # Spaces also part the words of titles, of which some may be known names.
    return bool(known and even and delimiter not in " \0"), known, splits and even, splits and named
