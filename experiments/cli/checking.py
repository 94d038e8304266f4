"""How `check` shows what it found. The warnings come last, where they are seen."""

from collections.abc import Iterator
from typing import Any

from ...models.support.printing import listed
from . import terminal

_MOST_COLUMNS = 30


def show(found: dict[str, Any]) -> None:
    rest = dict(found)
    keys, strategies, files, notes, warnings = map(
        rest.pop, ("scenario", "strategies", "files", "notes", "warnings")
    )
    terminal.print_table("Keys", None, keys.items())
    terminal.print_table("Strategies", None, ((p, *s.values()) for p, s in strategies.items()))
    for key, file in files.items():
        title = f"{key}: {file['file']} ({file['format']})"
        terminal.print_table(title, ["Column", "Read as"], _columns(file))
    remarks = [("note", note) for note in notes if note not in warnings]
    terminal.print_table(f"{rest.pop('name')} is valid", None, [*rest.items(), *remarks])
    if warnings:
        terminal.print_table("Warnings", None, ([warning] for warning in warnings))


def _columns(file: dict[str, Any]) -> Iterator[tuple[str, str]]:
    columns = list(file["columns"].items())
    yield from columns[:_MOST_COLUMNS]
    if more := columns[_MOST_COLUMNS:]:
        yield f"{len(more)} more", "see --json"
    if file["unused"]:
        yield listed(file["unused"], _MOST_COLUMNS), "not used"
