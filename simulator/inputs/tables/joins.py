"""Which row or column of one file belongs to which cell of another."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .findings import Account
from .names import SPELLINGS, Term, normal, squashed, words
from .table import Table
from .vocabulary import SITE

INDEX = "index"
"""Labels from a data frame's index of numbers, which may be ids or an earlier table's rows."""


class Roster(NamedTuple):
    """What other files may call the cells. Lists are by cell."""

    names: list[str]
    site: list[int]
    labels: Mapping[str, list[str]]  # from the file of sites, by kind of identifier

    @property
    def given(self) -> list[list[str]]:
        """Each list of labels that says more than the cells' order does."""
        counted = list(map(str, range(len(self.names))))
        return [own for kind, own in self.labels.items() if own != counted and kind != INDEX]

    def by_index(self, titles: Sequence[str], account: Account) -> list[list[int]] | None:
        """Each cell's titles, if the sites' index finds some for every cell."""
        if INDEX not in self.labels or not all(found := by_name(titles, self.labels[INDEX])):
            return None
        account.warnings.append(
            "its cells are taken to be the numbers in the sites' index; confirm that by "
            "naming the index 'cell', or give the sites columns = { name = '' }"
        )
        return found

    @property
    def site_names(self) -> list[str] | None:
        return self.labels.get(SITE.key)


def names_among(labels: Mapping[str, list[str]], cells: int) -> list[str]:
    """The best labels, or else empty ones."""
    return next((own for kind, own in labels.items() if kind != INDEX), [""] * cells)


def row_labels(table: Table, column: int) -> list[str]:
    """Sectors that are only numbered within their site get its name too, as in 'Park-2'."""
    labels, site = table.texts(column), table.find(SITE)
    if site is None or site == column:
        return labels
    pairs = list(zip(table.texts(site), labels, strict=True))
    if len(set(pairs)) == len(set(labels)):
        return labels
    table.use(SITE.key, site)
    return [f"{at}-{label}" for at, label in pairs]


def key_column(
    table: Table, stated: str | None, terms: Sequence[Term], wanted: Sequence[list[str]] = ()
) -> int | None:
    """The column that names each row's cell. Of several, one with all of some `wanted` labels."""
    if stated is not None:
        return table.named(stated) if stated else None
    if (best := table.find(*terms)) is None:
        return None
    kinds = len(set(row_labels(table, best)))
    rivals = [n for n in table.others(best) if any(t.match(table.header[n]) for t in terms)]
    for column in [best, *rivals]:
        labels = list(set(table.texts(column)))
        if len(labels) >= kinds and any(all(by_name(labels, own)) for own in wanted):
            return column
    return best


def by_name(titles: Sequence[str], labels: Sequence[str]) -> list[list[int]]:
    """For each label, the titles that are it, in the strictest spelling that finds the most."""
    tries = []
    for spell in (*SPELLINGS, _as_number):
        if len(set(map(spell, labels))) == len(set(labels)):
            places: dict[str, list[int]] = {}
            for place, title in enumerate(titles):
                places.setdefault(spell(title), []).append(place)
            tries.append([places.get(spell(label), []) if label else [] for label in labels])
    return max(tries, key=lambda found: sum(map(bool, found)))


def by_part_of_name(titles: Sequence[str], labels: Sequence[str]) -> list[list[int]]:
    """Also where a label is whole words of a title, as `west` is in `west_loss_db`."""
    found = by_name(titles, labels)
    for spell in (normal, lambda name: "_".join(words(name))):
        spelled = [f"_{spell(title)}_" for title in titles]
        parts = (f"_{spell(label)}_" for label in labels)
        found = [
            own or [n for n, title in enumerate(spelled) if part in title]
            for own, part in zip(found, parts, strict=True)
        ]
    return found


def counting_order(titles: Sequence[str]) -> list[int] | None:
    """By their numbers, if the titles count like cell2, cell1, cell3."""
    parts = [re.fullmatch(r"(\D*)([0-9]{1,18})(\D*)", squashed(title)) for title in titles]
    numbers = [int(part[2]) for part in parts if part]
    alike = len({part and (part[1], part[3]) for part in parts}) == 1
    if not (
        alike and numbers and max(numbers) - min(numbers) + 1 == len(set(numbers)) == len(parts)
    ):
        return None
    return sorted(range(len(titles)), key=numbers.__getitem__)


def _as_number(name: str) -> str:
    """Spreadsheets turn 007 into 7, and data frames into 7.0."""
    found = re.fullmatch(r"'?0*(\d+)(?:[.,]0*)?", name)
    return found[1] if found else squashed(name)
