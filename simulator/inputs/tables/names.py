"""How names are compared: blind to case, spaces and punctuation, but never by a mere part."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ....models.support.arrays import Floats

Units = Mapping[str, Callable[[Floats], Floats]]
"""From each unit, squashed, to the one in a term's key. That one comes first."""

_LONGEST_TITLE = 60
_WORD_BREAK = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\d)(?=\D)|(?<=\D)(?=\d)"
)


def normal(name: str) -> str:
    """'Height (m)' and 'HEIGHT_M' are one name."""
    plain = unicodedata.normalize("NFKC", name.replace("º", "")).replace("%", " pct ")
    return re.sub(r"[\W_]+", "_", plain.casefold()).strip("_")


def squashed(name: str) -> str:
    """So are 'Cell ID' and 'cellid'."""
    return normal(name).replace("_", "")


def words(name: str) -> list[str]:
    """'MaxTxPower2' has four."""
    return normal(_WORD_BREAK.sub(" ", re.sub("dB(?=[a-zW]?\\b)", "Db", name))).split("_")


SPELLINGS: Sequence[Callable[[str], str]] = (str, str.casefold, normal, squashed)
"""Ever looser ways to compare names. The strictest that works is right: 'A+' is not 'A-'."""


class Match(NamedTuple):
    rank: tuple[int, ...]  # the lowest is the best
    unit: str


@dataclass(frozen=True, eq=False)
class Term:
    """What a column may hold. A title is one of its names, perhaps with qualifiers and a unit."""

    key: str
    names: str  # squashed patterns between spaces, best first
    qualifiers: str = ""  # what may stand before or after a name
    units: Units = field(default_factory=dict)  # A term that has any holds numbers.
    hints: str = ""  # words that make another title look as if it were meant as this
    needs_unit: bool = False

    def match(self, title: str) -> Match | None:
        name = squashed(title)
        if len(name) > _LONGEST_TITLE:
            return None
        for number, pattern in enumerate(self._patterns):
            if found := pattern.fullmatch(name):
                unit = found["unit"] or ""
                order = [*self.units, ""].index(unit)
                return Match((self.needs_unit and not unit, number, order), unit)
        return None

    def resembles(self, title: str) -> bool:
        hinted = self.hints and any(re.fullmatch(_any_of(self.hints), w) for w in words(title))
        return bool(hinted or self.match(title))

    @cached_property
    def _patterns(self) -> list[re.Pattern[str]]:
        """Each name alone, and then each with qualifiers."""
        unit = f"(?:in)??(?P<unit>{'|'.join(self.units)})?" if self.units else "(?P<unit>)"
        arounds = ["", f"{_any_of(self.qualifiers)}{{0,4}}"] if self.qualifiers else [""]
        return [
            re.compile(f"{around}(?:{name}){around}{unit}{around}")
            for around in arounds
            for name in self.names.split()
        ]


def _any_of(patterns: str) -> str:
    return f"(?:{'|'.join(patterns.split())})"
