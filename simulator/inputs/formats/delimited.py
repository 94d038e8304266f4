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
    continued,
    header_at,
    is_comment,
    to_table,
    uncommented,
)
from ..tables.table import Table

_DELIMITERS = ";\t|, \0"  # Commas may be decimal marks, so come late. NUL stands for one column.


def text_table(text: str, file: TableFile, account: Account, expected: Expected) -> Table:
    if sum(map(text.count, ",;\t|\n")) > MAX_VALUES:
        raise InputError(f"{file.path}: over the limit of {MAX_VALUES:,} values in a table")
    if stated := re.match(r'"?sep=([^"])"?\W*?\n', text, re.IGNORECASE):
        text = "\n" + text[stated.end() :]
    delimiter = stated[1] if stated else max(_DELIMITERS, key=lambda d: _fit(text, d, expected))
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


def _fit(text: str, delimiter: str, expected: Expected) -> tuple[bool, int, bool, bool]:
    """How well a delimiter explains the start of the file."""
    try:
        rows = list(itertools.islice(_rows(text[:1_000_000], delimiter), LOOK_AHEAD))
    except csv.Error:
        rows = []
    if not rows:
        return False, 0, False, False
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
