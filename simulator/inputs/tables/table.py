"""A table of texts, from any kind of file, that keeps account of what its columns become."""

import contextlib
import fnmatch
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....models.support.arrays import Bools, Floats
from ....models.support.errors import InputError, unknown
from ....models.support.printing import escaped, listed
from ...scenario.keys.files import MAX_VALUES
from .findings import Account
from .names import SPELLINGS, Term, normal, squashed
from .numbers import (
    MISSING,
    could_be_thousands,
    is_number,
    parse_number,
    proven_marks,
    starts_as_number,
    tidy,
)

_PLAIN = re.compile(r"(?:-?[0-9]+(?:\.[0-9]*)?\n)*+")


@dataclass(frozen=True)
class Table:
    account: Account
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # each row's number in the file
    decimal: str | None = None  # if the scenario gives it
    delimiter: str = ","
    units: Mapping[int, str] = field(default_factory=dict)  # from a row of units
    chosen: Mapping[str, str] = field(default_factory=dict)  # the user's title for a term's key
    crs: str | None = None  # if the file names it
    geometry: tuple[int, ...] = ()  # the columns that hold a feature's x and y, once for each end
    index: tuple[int, ...] = ()  # the columns of a data frame's index, which may lack titles

    def error(self, row: int | None, what: str) -> InputError:
        where = (
            "" if row is None else f", {'feature' if self.geometry else 'row'} {self.lines[row]}"
        )
        return InputError(escaped(f"{self.account.path}{where}: {what}"))

    def lacks(self, what: str, remedy: str) -> InputError:
        return self.error(None, f"needs {what}, but has {listed(self._titles, 20)}; {remedy}")

    @property
    def _titles(self) -> list[str]:
        return [self.title(n) for n, title in enumerate(self.header) if title or n in self.index]

    # Finding columns

    def find(self, *terms: Term) -> int | None:
        """The best column for the first of these terms that has one."""
        for term in terms:
            if term.key in self.chosen:
                return self.named(self.chosen[term.key]) if self.chosen[term.key] else None
            ranked = sorted(
                (self._is_text(column, term), found.rank, column)
                for column, title in enumerate(self.header)
                if (found := term.match(title)) and title not in self.chosen.values()
            )
            tied = [self.header[column] for *rank, column in ranked if rank == [*ranked[0][:2]]]
            if len(tied) > 1 and (term.units or len(set(map(squashed, tied))) < len(tied)):
                both = f"'{tied[0]}' and '{tied[1]}'"
                raise self.error(None, f"two columns, {both}, may be {term.key}; rename one")
            if ranked:
                return ranked[0][-1]
        return None

    def take(self, term: Term) -> int | None:
        """An optional column, if it can hold what the term means. It is recorded as used."""
        column = self.find(term)
        if column is None or (self._is_text(column, term) and term.key not in self.chosen):
            return None
        self.use(term.key, column)
        return column

    def need(self, *terms: Term) -> int:
        key = terms[0].key
        if (column := self.find(*terms)) is None:
            raise self.lacks(f"a column {key}", f"name it with columns = {{ {key} = '…' }}")
        self.use(key, column)
        return column

    def _is_text(self, column: int, term: Term) -> bool:
        texts = self.texts(column) if term.units else []
        return any(texts) and not any(map(starts_as_number, texts))

    def titled(self, name: str) -> int | None:
        """The column with this very title."""
        for spell in SPELLINGS:
            found = [n for n, title in enumerate(self.header) if spell(title) == spell(name) != ""]
            if len(found) > 1:
                raise self.error(None, f"two columns are called '{self.header[found[0]]}'")
            if found:
                return found[0]
        return next((n for n in self.index if squashed(self.title(n)) == squashed(name)), None)

    def title(self, column: int) -> str:
        """One that has none is known by its number."""
        return self.header[column] or f"column {column + 1}"

    def unnamed_labels(self) -> int | None:
        """The part of the index that has no title, and holds names."""
        unnamed = (n for n in self.index if not self.header[n])
        return next((n for n in unnamed if not any(map(starts_as_number, self.texts(n)))), None)

    def named(self, name: str) -> int:
        """The column that the user asked for."""
        if (column := self.titled(name)) is None:
            raise self.error(None, unknown("column", name, self._titles))
        return column

    def matching(self, patterns: str | Sequence[str], likely: Iterable[int]) -> list[int]:
        """Columns by name. A * stands for anything, but keeps to the likely ones if it can."""
        columns, preferred = [], set(likely)
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            wild = "*".join(map(squashed, pattern.split("*")))
            found = [
                n for n in self.others() if fnmatch.fnmatchcase(squashed(self.header[n]), wild)
            ]
            found = [column for column in found if column in preferred] or found
            columns += found if found and "*" in pattern else [self.named(pattern)]
        return columns

    def others(self, *taken: int | None) -> list[int]:
        """The named columns that are left."""
        return [i for i, title in enumerate(self.header) if title and i not in taken]

    # Keeping account

    def use(self, role: str, *columns: int) -> None:
        self.account.roles.update(dict.fromkeys(columns, role))

    def warn(self, text: str) -> None:
        if text not in self.account.warnings:  # A column may be read more than once.
            self.account.warnings.append(text)

    def warn_of_lookalikes(self, *terms: Term) -> None:
        """For each term that got no column: leaving a near miss unused would be silent."""
        for term in terms:
            if term.key in self.chosen or term.key in map(_key_of, self.account.roles.values()):
                continue
            for column in self.account.unused:
                if term.resembles(self.header[column]) and any(self.texts(column)):
                    self.warn(
                        f"the column '{self.header[column]}' is not used; if it holds {term.key}, "
                        f"say so with columns = {{ {term.key} = '{self.header[column]}' }}, and "
                        f"if not, with {term.key} = ''"
                    )

    def warn_if_mixed(self, term: Term, effect: str) -> None:
        """Of an unused column that sorts the rows into kinds which do not belong together."""
        for column in self.account.unused:
            if term.match(self.header[column]) and len(set(self.texts(column)) - {""}) > 1:
                self.warn(
                    f"'{self.header[column]}' is not used, so {effect}; {self.choice(column)}"
                )

    def refuse_storeys(self, *columns: int | None) -> None:
        for column in columns:
            if column is not None and len(set(self.keys(column)) - {""}) > 1:
                raise self.error(None, f"holds several storeys; {self.choice(column)}")

    def choice(self, column: int) -> str:
        return f"choose one with where = {{ '{self.header[column]}' = … }}"

    # Reading values

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def holds_numbers(self, column: int) -> bool:
        return any(is_number(tidy(row[column])) for row in self.rows)

    def is_plain(self, column: int) -> bool:
        """Whether it holds nothing but numbers such as -12.5."""
        return bool(_PLAIN.fullmatch("\n".join(self.texts(column)) + "\n"))

    def unit(self, column: int, term: Term) -> str:
        """Which of the term's units the title or the row of units states, if any."""
        title, written = self.header[column], self.units.get(column, "")
        parts = map(squashed, written.split())  # as of 'm AGL'
        below = next((part for part in parts if part in term.units), squashed(written))
        if below and below not in term.units:
            known = listed(term.units)
            raise self.error(None, f"{title} is in '{self.units[column]}', but must be in {known}")
        found, (stem, _, last) = term.match(title), normal(title).rpartition("_")
        named = found.unit if found else last if stem and last in term.units else ""
        return below or named or squashed(self.typed_unit(column, term))

    def typed_unit(self, column: int, term: Term) -> str:
        """The one that stands beside the first number, as in '25 m'."""
        first = next(filter(None, (row[column] for row in self.rows)), "")
        typed = first.lstrip("+-−0123456789., \u00a0")
        return typed if typed != first and squashed(typed) in term.units else ""

    def values(self, column: int, term: Term, missing: float | None = None) -> Floats:
        """Numbers in the unit of the term's key."""
        unit, typed = self.unit(column, term), self.typed_unit(column, term)
        if typed and term.units[squashed(typed)](np.ones(1)) == term.units[unit](np.ones(1)):
            bare = [[text.removesuffix(typed)] for text in self.texts(column)]
            values = self.derived([self.header[column]], bare).numbers(0, missing)
        else:
            values = self.numbers(column, missing)
        if unit and term.units[unit](np.ones(1)) != 1:
            self.use(f"{term.key} (from {unit})", column)
        return term.units[unit](values) if unit else values

    def numbers(self, column: int, missing: Any = None, infinite: bool = False) -> Floats:
        """An empty cell takes the value `missing`, and without one it is an error."""
        if self._decimal == "." and self.is_plain(column):
            with contextlib.suppress(ValueError):  # Most columns are plain, and this is far faster.
                if (np.abs(values := np.array(list(map(float, self.texts(column))))) < 1e100).all():
                    return values
        values = np.empty(len(self.rows))
        known: dict[str, float] = {}
        for row, text in enumerate(self.texts(column)):
            if text not in known:
                known[text] = self.number(row, column, missing, infinite)
            values[row] = known[text]
        return values

    def number(self, row: int, column: int, missing: Any = None, infinite: bool = False) -> float:
        name, text = self.header[column], self.rows[row][column]
        if (clean := tidy(text).removesuffix("°")) in MISSING:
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

    def keys(self, column: int) -> list[float | str]:
        """Values by which to filter or join: 01 is 1, and LTE is lte."""
        return [_as_key(text, self._decimal or ".") for text in self.texts(column)]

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

    # Other tables

    def where(self, wanted: dict[str, Any]) -> "Table":
        """The rows that hold one of the wanted values in each named column."""
        keep = np.ones(len(self.rows), bool)
        for name, values in wanted.items():
            allowed = {
                _as_key(str(v), ".") for v in (values if isinstance(values, list) else [values])
            }
            self.use("filter", column := self.named(name))
            seen = sorted(set(itertools.compress(self.texts(column), keep)))
            keep &= [key in allowed for key in self.keys(column)]
            if not keep.any():
                raise self.error(
                    None, f"no row is left with {name} = {values}; it has {listed(seen)}"
                )
        self.account.remarks.append(f"the filter keeps {keep.sum()} of {len(keep)} rows")
        rows, lines = itertools.compress(self.rows, keep), itertools.compress(self.lines, keep)
        return replace(self, rows=list(rows), lines=list(lines), decimal=self._decimal)

    def pivot(self, keys: Sequence[int], labels: Sequence[str], value: int) -> "Table":
        """From a row for each key and label to a column for each label. Repeats get more rows."""
        names = {text: number for number, text in enumerate(dict.fromkeys(labels))}
        rows: dict[tuple[Any, ...], tuple[int, list[str]]] = {}
        repeats: Counter[tuple[str, ...]] = Counter()
        for line, row, label in zip(self.lines, self.rows, labels, strict=True):
            key = tuple(row[column] for column in keys)
            repeats[*key, label] += 1
            if len(rows) * len(names) > MAX_VALUES:
                raise self.error(None, f"over the limit of {MAX_VALUES:,} values in a table")
            _, cells = rows.setdefault(
                (key, repeats[*key, label]), (line, [*key, *[""] * len(names)])
            )
            cells[len(keys) + names[label]] = row[value]
        for (key, number), (_, cells) in rows.items():  # A label with fewer repeats reuses its own.
            for text, column in names.items():
                if 0 < (count := repeats[*key, text]) < number:
                    _, earlier = rows[key, (number - 1) % count + 1]
                    cells[len(keys) + column] = earlier[len(keys) + column]
        lines, body = map(list, zip(*rows.values(), strict=True))
        wide = self.derived([*(self.header[column] for column in keys), *names], body)
        units = {n: self.units[column] for n, column in enumerate(keys) if column in self.units}
        return replace(wide, lines=lines, units=units)

    def with_rows(self, rows: Sequence[tuple[int, list[str]]]) -> "Table":
        """Another piece of the same file. Each row comes with its number."""
        return replace(self, rows=[cells for _, cells in rows], lines=[line for line, _ in rows])

    def derived(self, header: list[str], rows: list[list[str]]) -> "Table":
        """With other columns. What becomes of those is no part of the file's account."""
        bare = replace(self, account=replace(self.account, roles={}), units={}, index=())
        return replace(bare, header=header, rows=rows, decimal=self._decimal)


def _as_key(text: str, mark: str) -> float | str:
    return number if (number := parse_number(tidy(text), mark)) is not None else tidy(text)


def _key_of(role: str) -> str:
    return role.partition(" ")[0]
