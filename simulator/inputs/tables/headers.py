"""From rows of texts to a table: the header, and the titles, comments and units around it."""

import itertools
import operator
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from ....models.support.errors import InputError
from ....models.support.printing import listed
from ...scenario.keys.files import TableFile
from .findings import Account
from .names import Term, normal, squashed
from .numbers import MISSING, is_number, parse_number, starts_as_number, tidy
from .stamps import is_clock, is_date, is_stamp
from .table import Table
from .vocabulary import is_unit

LOOK_AHEAD = 200
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A$)|//|%")  # but not a spreadsheet's #REF! or #N/A
_TOTAL = re.compile(r"(?i)(?:(?:grand )?totals?|sum|summe|gesamt):?")
_BRACKETED = re.compile(
    r"[(\[](?! *[-+−]?\d[\d.°NSEW]*[,; ]+[-+−]?\d).*[)\]]", re.S
)  # but no place

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells, of which some are not empty."""


class Quoted(str):
    """A first cell that stood in quotes, and so begins no comment."""


class Expected:
    """What a reader looks for, which tells a header from a title above it, and from data."""

    def __init__(
        self,
        terms: Sequence[Term],
        titles: Sequence[str | None] = (),
        unnamed: Callable[[list[str]], list[str] | None] = lambda row: None,
        ends: int = 1,
        below_bounds: Sequence[str] = (),
    ) -> None:
        """`titles` are those that the user gave. `unnamed` gives the titles of a known layout from
        the first row of a file that has no header. `ends` is 1 for points, and 2 for lines.
        `below_bounds` are the titles of a file that has a line of bounds in place of a header."""
        self.terms, self.unnamed, self.ends = terms, unnamed, ends
        self.below_bounds = list(below_bounds)
        self.titles = {squashed(title) for title in titles if title}
        self._knows = cache(
            lambda cell: squashed(cell) in self.titles or any(t.match(cell) for t in terms)
        )

    def count(self, cells: list[str]) -> int:
        """Of known names. Several times without a number beside them count as one."""
        names = sum(self._knows(cell) for cell in cells if cell and cell[0] not in "-0123456789")
        if names or any(is_number(tidy(cell)) for cell in cells):
            return names
        return int(sum(map(is_stamp, cells)) > 2)


def is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0])) and not isinstance(cells[0], Quoted)


def uncommented(rows: list[Row]) -> list[Row]:
    """If every row looks like a comment, they are sites called #1, #2 and so on."""
    return [row for row in rows if not is_comment(row[1])] or rows


def header_at(rows: list[Row], expected: Expected) -> int:
    """The row with the most expected names, or else the first that is about as full as the rest."""
    rows = rows[:LOOK_AHEAD]
    known = [expected.count(cells) for _, cells in rows]
    filled = [sum(map(bool, cells)) for _, cells in rows]
    usual = Counter(sum(map(bool, cells)) for _, cells in uncommented(rows)[::-1]).most_common(1)
    width = usual[0][0] if rows else 0
    first_plain = next((n for n, (_, cells) in enumerate(rows) if not is_comment(cells)), 0)

    def merit(row: int) -> tuple[int, int]:
        """A comment is the header if it names more, or stands right above numbers of its width."""
        if not is_comment(rows[row][1]):
            below = rows[row + 1][1] if row + 1 < len(rows) else []
            return known[row], 1 + bool(known[row] and any(map(starts_as_number, below)))
        heads = (
            row + 1 == first_plain and _is_data(rows[row + 1][1]) and filled[row] - width in (0, 1)
        )
        return known[row] * (filled[row] >= width - 1), 2 * heads

    full = [i for i, n in enumerate(filled) if n >= max(width - 1, min(width, 2)) or known[i] > 1]
    full += [n for n, pair in enumerate(itertools.pairwise(rows)) if _heads_an_index(*pair)]
    return max(sorted(full), key=merit, default=0)


def _heads_an_index(row: Row, below: Row) -> bool:
    """A data frame's header leaves the cells above its index empty."""
    titles, cells = row[1], below[1]
    titled = not titles[0] and titles[-1] and len(titles) == len(cells)
    return bool(titled and all(cells) and starts_as_number(cells[-1]))


def _is_data(cells: list[str]) -> bool:
    return all(starts_as_number(cell) for cell in cells if cell)


def to_table(
    rows: list[Row], file: TableFile, account: Account, expected: Expected, delimiter: str = ","
) -> Table:
    if not rows:
        raise InputError(f"{file.path}: needs a header and at least one row below it")
    start, header, body = _header_and_body(rows, file, account, expected)
    body = uncommented(below := body)
    if comments := len(below) - len(body):
        account.remarks.append(f"{comments} commented row(s) left out")
    body = _without_total(body, account)
    units = _units(body.pop(0)[1]) if body and _are_units(body[0][1]) else {}
    if not body:
        raise InputError(f"{file.path}: needs a header and at least one row below it")
    _join_dates_and_times(body, header, delimiter)
    numbered = [cells[0] for _, cells in body] == list(map(str, range(1, len(body) + 1)))
    if numbered and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body):
        header.insert(0, "")  # R leaves the column of row numbers out of the header.
    above = " ".join(cell for _, cells in rows[: start + 1] for cell in cells)
    code = re.search(r"EPSG[\W_]{0,3}(\d{4,6})", above, re.IGNORECASE)
    table = Table(
        account,
        header,
        [cells for _, cells in body],
        [line for line, _ in body],
        file.decimal,
        delimiter,
        units,
        crs=f"EPSG:{code[1]}" if code else None,
    )
    _square_off(table)
    unnamed = itertools.takewhile(lambda n: not header[n], range(len(header)))
    return replace(table, index=tuple(n for n in unnamed if any(table.texts(n))))


def continued(first: Table, rows: list[Row]) -> Table:
    """Further rows of a table, without comments and the headers of files joined together."""
    header = [title for title in first.header if title]
    body = [row for row in rows if not is_comment(row[1]) and row[1][: len(header)] != header]
    _join_dates_and_times(body, first.header, first.delimiter)
    table = first.with_rows(_without_total(body, first.account))
    _square_off(table)
    return table


def _without_total(body: list[Row], account: Account) -> list[Row]:
    """A spreadsheet's last row of sums would pass for data."""
    totals = (_TOTAL.fullmatch(cells[0]) for _, cells in reversed(body))
    if len(body) < 3 or not next(totals) or any(totals):
        return body
    account.remarks.append(f"the row '{body[-1][1][0]}' is left out")
    return body[:-1]


def _header_and_body(
    rows: list[Row], file: TableFile, account: Account, expected: Expected
) -> tuple[int, list[str], list[Row]]:
    """Also the row at which the table begins."""
    if expected.below_bounds and (start := bounds_at(rows)) is not None:
        account.remarks.append(f"the bounds in row {rows[start][0]} are left out")
        width = len(_trimmed(rows[start + 1][1]))
        return start, list(file.header or expected.below_bounds[:width]), rows[start + 1 :]
    if file.header:
        start = _first_record_at(rows)
        if above := sum(not is_comment(cells) for _, cells in rows[:start]):
            account.remarks.append(f"{above} row(s) above row {rows[start][0]} left out")
        return start, list(file.header), rows[start:]
    if titles := _stacked_header(rows, expected):
        return 2, titles, rows[3:]
    first = rows[start := header_at(rows, expected)][1]
    below = [row for row in rows[start + 1 :] if row[1] != first]  # of files joined together
    following = uncommented(below[:LOOK_AHEAD])[0][1] if below else first
    if not _lacks_header(first, following, expected):
        return start, _tidy_header(first, len(following)), below
    if titles := expected.unnamed(first):
        return start, titles, rows[start:]
    raise InputError(
        f"{file.path}: has no header row, as it begins with {listed(first)}; add one, or name "
        "its columns with header = ['…', '…']"
    )


def _stacked_header(rows: list[Row], expected: Expected) -> list[str] | None:
    """A data frame writes two levels of titles, and below them a row that names only its index."""
    if len(rows) < 4 or rows[0][1][0]:
        return None
    upper, lower, names = (_trimmed(cells) for _, cells in rows[:3])
    depth = len(names)
    if not (all(names) and expected.count(names) and depth < len(upper) <= len(lower)):
        return None
    if any(upper[:depth]) or not all([upper[depth], *lower[depth:]]):
        return None
    above = ""
    for own, title in itertools.zip_longest(upper[depth:], lower[depth:]):
        above = own or above  # A workbook merges equal titles.
        names.append(f"{above} {title}")
    return names


def _first_record_at(rows: list[Row]) -> int:
    """Below any titles: the first row that has numbers where most rows do."""
    some = uncommented(rows[:LOOK_AHEAD])
    width = usual_width(some)
    numeric = [{n for n, cell in enumerate(cells) if starts_as_number(cell)} for _, cells in some]
    counts = Counter(itertools.chain.from_iterable(numeric))
    usual = {n for n, count in counts.items() if 2 * count >= len(some)}
    for row, own in zip(some, numeric, strict=True):
        filled = sum(map(bool, row[1]))
        is_full = filled >= max(width - 1, min(width, 2)) and 2 * len(own & usual) >= len(usual)
        has_holes = len(row[1]) >= width and filled == len(own)
        if is_full or has_holes or (own >= usual and usual - {0}):
            return rows.index(row)
    return rows.index(some[0])


def usual_width(rows: list[Row]) -> int:
    """Of widths that are equally common, the later one, since titles come first."""
    return Counter(len(_trimmed(cells)) for _, cells in rows[::-1]).most_common(1)[0][0]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(n for n, cell in enumerate(cells, 1) if cell)]


def bounds_at(rows: list[Row]) -> int | None:
    """The ONE simulator begins with the least and the most of time, x, y and perhaps z."""
    for at, ((_, cells), (_, record)) in enumerate(itertools.pairwise(rows[:LOOK_AHEAD])):
        if not starts_as_number(cells[0]):
            continue
        numbers = [parse_number(tidy(cell).replace(",", "."), ".") for cell in _trimmed(cells)]
        bounds = [number for number in numbers if number is not None]
        fits = len(bounds) == len(numbers) in (6, 8) and len(_trimmed(record)) in (4, 5)
        rising = all(map(operator.le, bounds[::2], bounds[1::2]))
        headed = at and len(_trimmed(rows[at - 1][1])) == len(bounds)
        return at if fits and rising and not headed and starts_as_number(record[0]) else None
    return None


def _lacks_header(first: list[str], following: list[str], expected: Expected) -> bool:
    """Titles may be numbers, if they count up or the user has named them. They may be times."""
    numeric = list(map(starts_as_number, first))
    whole = [int(cell) for cell in first if re.fullmatch("[0-9]{1,18}", cell)]
    counts_up = len(first) > 2 and whole and whole == list(range(whole[0], whole[0] + len(first)))
    pairs = [(a, b) for a, b in zip(first, following, strict=False) if b]
    alike = all(starts_as_number(a) == starts_as_number(b) for a, b in pairs)
    alike &= sum(is_stamp(a) and is_number(tidy(b)) for a, b in pairs) < 2
    named = expected.count(first) or expected.titles & set(map(squashed, first))
    return any(numeric) and alike and bool(first[0]) and not (counts_up or named)


def _tidy_header(cells: list[str], width: int) -> list[str]:
    titles = [" ".join(cell.split()) for cell in [cells[0].lstrip("#%/ "), *cells[1:]]]
    if is_comment(cells) and not titles[0] and len(titles) > width:
        del titles[0]  # NumPy writes "# x y" above two columns.
    return ["" if re.fullmatch(r"unnamed_\d+", normal(title)) else title for title in titles]


def _are_units(cells: list[str]) -> bool:
    given = list(_units(cells).values())
    fitting = sum(
        any(map(is_unit, [cell, *cell.split()])) or bool(_BRACKETED.fullmatch(cell))
        for cell in given
    )
    return (
        2 * fitting >= len(given)
        and bool(given or "-" in cells)
        and not any(map(starts_as_number, given))
    )


def _units(cells: list[str]) -> dict[int, str]:
    spelled = (re.sub("[°º]", " deg ", cell).strip() for cell in cells)
    return {n: cell for n, cell in enumerate(spelled) if cell.lower().strip("[]()") not in MISSING}


def _square_off(table: Table) -> None:
    width = max((i + 1 for i, title in enumerate(table.header) if title), default=1)
    for number, row in enumerate(table.rows):
        if any(row[width:]):
            advice = f"quote any that hold '{table.delimiter}'"
            advice = advice if table.account.form == "text" else "give each column a name"
            raise table.error(number, f"{len(row)} values under {width} column names; {advice}")
        row += [""] * (len(table.header) - len(row))


def _join_dates_and_times(body: list[Row], header: list[str], delimiter: str) -> None:
    """Where spaces part cells, they also cut a timestamp in two."""
    for row in (row for _, row in body if delimiter == " " and len(row) > len(header)):
        for n, (date, clock) in enumerate(itertools.pairwise(row)):
            if is_date(date) and is_clock(clock):
                row[n : n + 2] = [f"{date} {clock}"]
                break
