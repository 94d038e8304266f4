"""Which titles of a table of loads are times, and how to spell those as a column of times."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from ....models.support.printing import listed
from ..tables.bare_clocks import bare_clocks
from ..tables.joins import Roster
from ..tables.names import squashed
from ..tables.stamps import is_stamp, respelled
from ..tables.table import Table

DAYS = re.compile("date(?:id)?|datum|year|month|week|weekday|day|dow|dayof(?:the)?week")
_HOURS = re.compile("time|hour|minute")
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")
_STEP = re.compile(r"(?i)(h|hr|hour|t|time|step|slot|interval|period)?[\W_]*(\d+(?:\.\d+)?) ?(h)?")
_MEASURE = re.compile(r"^[^\W\d]\D*[\W_](?=\d)")  # as in 'Users 10:00'
_WEEKDAY = re.compile(r"(?i)(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\W*")
_WHOLE_HOUR = re.compile(r"(?i)^(\d\d?) ?([AP]M)$")
_HOUR_SPAN = re.compile(r"([01]?\d|2[0-3]) ?[-–] ?([01]?\d|2[0-4]) ?h?")


class Titles(NamedTuple):
    part: str  # of the time, as a column of them would be called
    times: dict[int, str]  # by column


NO_TITLES = Titles("", {})


def stamp_titles(
    table: Table, free: list[int], clocks: list[int], cells: Roster, chosen: bool
) -> Titles:
    """Those that are dates or times of day, unless cells have such names."""
    given = _with_colons({n: table.header[n] for n in free})
    titles = {n: own if is_stamp(own) else _MEASURE.sub("", own) for n, own in given.items()}
    stamps = {n: title for n, title in titles.items() if is_stamp(title)}
    # The rows may give the other part of the time, but no more.
    of_rows = [squashed(table.header[n]) for n in clocks]
    if has_clocks := any(":" in respelled(stamp) for stamp in stamps.values()):
        fits = all(map(DAYS.fullmatch, of_rows))
    else:
        by_hour = not chosen and all(map(_HOURS.fullmatch, of_rows))
        fits = not clocks or (by_hour and all(map(_YEAR.search, stamps.values())))
    if not fits or _name_cells(table, stamps, cells):
        return NO_TITLES
    if len(set(stamps.values())) < len(stamps):
        _refuse_several_measures(table, [given[n].removesuffix(stamps[n]) for n in stamps])
    return Titles("time" if has_clocks else "date", stamps)


def _with_colons(titles: dict[int, str]) -> dict[int, str]:
    """Hours such as 11 PM, and such as 00-01 where each ends as the next begins."""
    spans = {n: span for n, title in titles.items() if (span := _HOUR_SPAN.fullmatch(title))}
    pairs = list(itertools.pairwise(spans.values()))
    if pairs and all(int(earlier[2]) % 24 == int(later[1]) for earlier, later in pairs):
        return titles | {n: f"{span[1]}:00" for n, span in spans.items()}
    return {n: _WHOLE_HOUR.sub(r"\1:00 \2", title) for n, title in titles.items()}


def _name_cells(table: Table, times: dict[int, str], cells: Roster) -> bool:
    """Only to the letter, or 10:00 would be the cell 1000."""
    titles = {table.header[n].casefold() for n in times}
    return any(label.casefold() in titles for labels in cells.given for label in labels)


def _refuse_several_measures(table: Table, prefixes: list[str]) -> None:
    """Of titles whose times come again. Only the names of days explain that."""
    measures = list(dict.fromkeys(own for own in prefixes if not _WEEKDAY.fullmatch(own)))
    if len(set(map(squashed, measures))) > 1:
        names = [measure.strip() for measure in measures if measure]
        raise table.error(
            None,
            f"has times for several measures ({listed(names)}); choose one with columns = "
            f"'{names[0]}*'",
        )


def step_titles(table: Table, free: list[int], clocks: list[int]) -> Titles:
    """Those such as 0, 1, 2 or h00, h01, or times of day without a colon."""
    found = {n: step for n in free if (step := _STEP.fullmatch(table.header[n]))}
    steps = {n: step[2] for n, step in found.items()}
    if len(steps) < 2:
        return NO_TITLES
    are_bare = all(_is_hour(step) or not step[1] for step in found.values())
    if are_bare and (times := _as_clocks(table, list(steps.values()))):
        return Titles("time", dict(zip(steps, times, strict=True)))
    hourly = all(map(_is_hour, found.values()))
    return Titles("hour" if hourly else _hour_or_step(table, list(steps.values()), clocks), steps)


def _hour_or_step(table: Table, steps: list[str], clocks: list[int]) -> str:
    """Numbers are hours if they pass midnight evenly, or fill the day that each row gives."""
    numbers = np.array(list(map(float, steps)))
    strides, falls = np.unique(np.diff(numbers) % 24), (np.diff(numbers) < 0).any()
    is_clock = numbers.max() <= 24 and len(strides) == 1 and strides[0] <= 12
    by_day = _are_days(table, clocks)
    if is_clock and (strides[0] * len(steps) == 24 if by_day else falls):
        return "hour"
    if by_day:
        raise table.error(
            None,
            f"its titles ({listed(steps)}) may be hours or other parts of each day; write them "
            "like h10 or 10:00",
        )
    if falls:
        table.warn(
            f"its steps ({listed(steps)}) are played in the order of their numbers; write them "
            "rising, or like 10:00"
        )
    return "step"


def hour_titles(table: Table, free: list[int], clocks: list[int], cells: Roster) -> Titles:
    """Those such as h0, h1 above a row for each day. Cells may be numbered so too."""
    found = {n: step for n in free if (step := _STEP.fullmatch(table.header[n]))}
    hours = {n: step[2] for n, step in found.items() if _is_hour(step)}
    if len(hours) < 2 or not _are_days(table, clocks) or _name_cells(table, hours, cells):
        return NO_TITLES
    numbers = list(map(float, hours.values()))
    if max(numbers) > 24:
        return NO_TITLES
    if len(hours) < 24 and (min(numbers) == 1 or len(hours) == len(cells.names)):
        title = table.header[min(hours)]
        table.warn(f"'{title}' is read as a cell; write hours like 10:00, or rename the cells")
        return NO_TITLES
    return Titles("hour", hours)


def _as_clocks(table: Table, steps: list[str]) -> list[str] | None:
    """If they are evener so, or are written like 0930 or 9.30 and do not merely count."""
    if not (clocks := bare_clocks(steps)) or clocks.evener < 0:
        return None
    in_full = all(re.fullmatch(r"\d{4}|\d\d?\.\d\d", step) for step in steps)
    if clocks.evener and not in_full:
        table.warn(f"its title {steps[-1]} is read as {clocks.texts[-1]}; write it with a colon")
    is_marked = "." in steps[0] or (
        min(steps) < "1" and np.diff(sorted(map(float, steps))).min() > 1
    )
    return clocks.texts if clocks.evener or (in_full and is_marked) else None


def _is_hour(step: re.Match[str]) -> bool:
    return (step[1] or step[3] or "").lower().startswith("h")


def _are_days(table: Table, clocks: list[int]) -> bool:
    """Whether the rows give days, and no time of day."""
    titled = all(DAYS.fullmatch(squashed(table.header[n]) or "date") for n in clocks)
    stamps = (respelled(text) for n in clocks for text in table.texts(n))
    return bool(clocks) and titled and not any(":" in stamp for stamp in stamps)
