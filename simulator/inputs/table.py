"""The one reader of tables. What a file marks is detected, and what it leaves open is refused."""

import csv
import fnmatch
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...models.arrays import Bools, Floats
from ...models.errors import InputError, unknown
from ..scenario.files import TableFile
from ..scenario.text import read_text
from .numbers import MISSING, could_be_thousands, parse_number, proven_marks, tidy

MAX_VALUES = 50_000_000
_DELIMITERS = ";\t|, "  # in order of preference, since commas may be decimal marks
_LOOK_AHEAD = 200

_Row = tuple[int, list[str]]


def normal(name: str) -> str:
    """'Height (m)' and 'HEIGHT_M' are one name."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


@dataclass(frozen=True)
class Table:
    path: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's number in the file
    decimal: str | None = None  # if the scenario gives it
    delimiter: str = ","

    def error(self, row: int | None, what: str) -> InputError:
        where = "" if row is None else f", row {self.lines[row]}"
        return InputError(f"{self.path}{where}: {what}")

    def find(self, *names: str) -> int | None:
        """The column of the first of these names that the table has."""
        for name in map(normal, names):
            found = [i for i, title in enumerate(self.header) if normal(title) == name]
            if len(found) > 1:
                raise self.error(None, f"two columns are called '{self.header[found[0]]}'")
            if found:
                return found[0]
        return None

    def need(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise self.error(None, unknown("column", names[0], filter(None, self.header)))
        return column

    def matching(self, patterns: str | Sequence[str]) -> list[int]:
        """Columns by name, where * stands for anything."""
        columns = []
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            wild = "*".join(map(normal, pattern.split("*")))
            found = [
                i for i, title in enumerate(self.header) if fnmatch.fnmatchcase(normal(title), wild)
            ]
            columns += found if found and "*" in pattern else [self.need(pattern)]
        return columns

    def others(self, *taken: int | None) -> list[int]:
        """The named columns that are left."""
        return [i for i, title in enumerate(self.header) if title and i not in taken]

    def refuse_lookalike(self, key: str, stems: tuple[str, ...], unless: str) -> None:
        """For an optional column that was not found: leaving a near miss unused would be silent."""
        for title in self.header:
            if any(word.startswith(stems) for word in normal(title).split("_")):
                raise self.error(
                    None,
                    f"the column '{title}' may be meant as {key}, but its name does not give that "
                    f"unit; convert it if need be and call it {key}, or {unless}",
                )

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, missing: Any = None, infinite: bool = False) -> Floats:
        """An empty cell takes the value `missing`, and without one it is an error."""
        values, name = np.empty(len(self.rows)), self.header[column]
        known: dict[str, float] = {}
        for row, text in enumerate(self.texts(column)):
            if text not in known:
                known[text] = self._number(row, name, text, missing, infinite)
            values[row] = known[text]
        return values

    def _number(self, row: int, name: str, text: str, missing: Any, infinite: bool) -> float:
        if (clean := tidy(text)) in MISSING:
            if missing is None:
                raise self.error(row, f"{name} has no value")
            return float(missing)
        in_doubt = "" if self._decimal else ".," if self.delimiter == ";" else ","
        if any(could_be_thousands(clean, mark) for mark in in_doubt):
            raise self.error(
                row, f"{name} is '{text}', whose mark may be decimal or for thousands; "
                "set decimal = '.' or ','"
            )  # fmt: skip
        value = parse_number(clean, self._decimal or ".")
        if value is None or not (abs(value) < 1e100 or (infinite and np.isinf(value))):
            mark = f" with the decimal mark '{self._decimal}'" if self._decimal == "," else ""
            raise self.error(row, f"{name} is '{text}', which is not a finite number{mark}")
        return value

    @cached_property
    def _decimal(self) -> str | None:
        """Mixed marks prove nothing, so each number that is in doubt is then refused."""
        if self.decimal:
            return self.decimal
        marked = {text for row in self.rows for text in row if "," in text}
        if not marked and self.delimiter != ";":
            return "."
        marked |= {text for row in self.rows for text in row if "." in text}
        texts = list(map(tidy, marked))
        marks = proven_marks(texts)
        doubts = {mark for mark in ".," if any(could_be_thousands(text, mark) for text in texts)}
        if self.delimiter == ";" and not marks and doubts == {","}:
            return ","  # which is why the file has semicolons
        return marks.pop() if len(marks) == 1 else None

    def require(self, fine: Bools, column: int, rule: str) -> None:
        if not fine.all():
            row = int(fine.argmin())
            raise self.error(row, f"{self.header[column]} is {self.rows[row][column]}, but {rule}")

    def where(self, wanted: dict[str, Any]) -> "Table":
        """The rows that hold one of the wanted values in each named column."""
        keep, decimal = np.ones(len(self.rows), bool), self._decimal

        def key(text: str, mark: str) -> float | str:
            return number if (number := parse_number(tidy(text), mark)) is not None else tidy(text)

        for name, values in wanted.items():
            allowed = {key(str(v), ".") for v in (values if isinstance(values, list) else [values])}
            texts = self.texts(self.need(name))
            seen = sorted(set(itertools.compress(texts, keep)))
            keep &= [key(text, decimal or ".") in allowed for text in texts]
            if not keep.any():
                raise self.error(
                    None, f"no row is left with {name} = {values}; it has {', '.join(seen[:10])}"
                )
        rows, lines = (
            list(itertools.compress(self.rows, keep)),
            list(itertools.compress(self.lines, keep)),
        )
        return replace(self, rows=rows, lines=lines, decimal=decimal)

    def pivot(self, keys: Sequence[int], name: int, value: int) -> "Table":
        """From a row for each key and name to a column for each name. Repeats get further rows."""
        names = {text: number for number, text in enumerate(dict.fromkeys(self.texts(name)))}
        rows: dict[tuple[Any, ...], _Row] = {}
        repeats: Counter[tuple[str, ...]] = Counter()
        for line, row in zip(self.lines, self.rows, strict=True):
            key = tuple(row[column] for column in keys)
            repeats[*key, row[name]] += 1
            if len(rows) * len(names) > MAX_VALUES:
                raise self.error(None, f"over the limit of {MAX_VALUES:,} values in a table")
            wide = rows.setdefault(
                (key, repeats[*key, row[name]]), (line, [*key, *[""] * len(names)])
            )
            wide[1][len(keys) + names[row[name]]] = row[value]
        for (key, number), (_, cells) in rows.items():  # A name with fewer repeats reuses its own.
            for text, column in names.items():
                if 0 < (count := repeats[*key, text]) < number:
                    _, earlier = rows[key, (number - 1) % count + 1]
                    cells[len(keys) + column] = earlier[len(keys) + column]
        header = [*(self.header[column] for column in keys), *names]
        lines, body = map(list, zip(*rows.values(), strict=True))
        return replace(self, header=header, rows=body, lines=lines, decimal=self._decimal)


def read_table(file: TableFile, expected: Collection[str]) -> Table:
    """`expected` names tell the header from a title above it."""
    text = read_text(Path(file.path), file.encoding)
    if sum(map(text.count, ",;\t\n")) > MAX_VALUES:
        raise InputError(f"{file.path}: over the limit of {MAX_VALUES:,} values in a table")
    if stated := re.match(r'"?sep=(.)"?\W*?\n', text, re.IGNORECASE):
        text = "\n" + text[stated.end() :]
    names = set(map(normal, expected))
    delimiter = stated[1] if stated else max(_DELIMITERS + "\0", key=lambda d: _fit(text, d, names))
    try:
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{file.path}: not a table: {error}; look for an unclosed quote") from None
    start = _header_at(rows[:_LOOK_AHEAD], names)
    if len(rows) < start + 2:
        raise InputError(f"{file.path}: needs a header and at least one row below it")
    header, body = _tidy_header(rows[start][1]), rows[start + 1 :]
    numbered = [row[0] for _, row in body] == list(map(str, range(1, len(body) + 1)))
    if numbered and all(len(row) == len(header) + 1 and row[-1] for _, row in body):
        header.insert(0, "")  # R leaves the column of row numbers out of the header.
    body = [(line, row) for line, row in body if row != rows[start][1]]  # of files joined together
    table = Table(
        file.path,
        header,
        [row for _, row in body],
        [line for line, _ in body],
        file.decimal,
        delimiter,
    )
    width = max(i + 1 for i, title in enumerate(header) if title or not i)
    for number, row in enumerate(table.rows):
        if any(row[width:]):
            raise table.error(
                number,
                f"{len(row)} values under {width} column names; quote any that hold '{delimiter}'",
            )
        row += [""] * (len(header) - len(row))
    if not body:
        raise table.error(None, "needs a header and at least one row below it")
    return table.where(file.where) if file.where else table


def _rows(text: str, delimiter: str) -> Any:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        row = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        if any(row):
            yield reader.line_num, row


def _tidy_header(titles: list[str]) -> list[str]:
    titles = [titles[0].lstrip("# "), *titles[1:]]  # NumPy writes its header as a comment.
    return ["" if re.fullmatch(r"unnamed_\d+", normal(title)) else title for title in titles]


def _header_at(rows: list[_Row], names: set[str]) -> int:
    """The row with the most expected names, or else the first that is about as full as the rest."""
    known = [sum(normal(cell) in names for cell in row) for _, row in rows]
    filled = [sum(map(bool, row)) for _, row in rows]
    usual = Counter(filled[::-1]).most_common(1)[0][0] if rows else 0
    full = [
        i
        for i, count in enumerate(filled)
        if count >= max(usual - 1, min(usual, 2)) or known[i] > 1
    ]
    return max(full, key=lambda i: known[i], default=0)


def _fit(text: str, delimiter: str, names: set[str]) -> tuple[int, bool, bool]:
    """How well a delimiter explains the start of the file. NUL stands for a single column."""
    try:
        rows = list(itertools.islice(_rows(text[:1_000_000], delimiter), _LOOK_AHEAD))
    except csv.Error:
        rows = []
    if not rows:
        return 0, False, False
    start = _header_at(rows, names)
    header, widths = rows[start][1], [len(row) for _, row in rows[start + 1 :]]
    splits = len(header) > 1 or delimiter == "\0"
    named = not any(re.fullmatch(r"[-+.,\d]+", cell) for cell in header[:1])
    even = sum(width - len(header) in (0, 1) for width in widths) > len(widths) / 2
    return (
        splits * sum(normal(cell) in names for cell in header),
        splits and even,
        splits and named,
    )
