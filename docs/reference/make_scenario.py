"""Writes scenario.md from the schema. A test fails when the page is out of date."""

import json
import types
import typing
from pathlib import Path

from rrmsim.models.support.validation import table_of
from rrmsim.simulator import Scenario
from rrmsim.simulator.scenario.keys.files import MappedFile, TableFile

HEAD = """# Scenario keys

This page lists every key of a [scenario](../guides/scenarios.md), as the schema has it. The
defaults are those of a file without `extends`. A key that names a file takes a bare path, or a
table with `path` and options.
"""
SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
SHARED = {TableFile: "Options of tables", MappedFile: "Options of places"}


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return [choice for part in typing.get_args(annotation) for choice in choices(part)]
    return []


def allowed(field):
    if found := choices(field.annotation):
        return ", ".join(f"`{value}`" for value in found)
    limits = {name: getattr(m, name) for m in field.metadata for name in SIGNS if hasattr(m, name)}
    if limits.keys() == {"ge", "le"}:
        return f"{limits['ge']:g} to {limits['le']:g}"
    return ", ".join(f"{SIGNS[name]} {value:g}" for name, value in limits.items())


def default(field):
    if field.is_required():
        return "required"
    value = float(f"{field.default:.6g}") if isinstance(field.default, float) else field.default
    return "" if value is None else f"`{json.dumps(value)}`"


def rows(model):
    return [
        f"| `{name}` | {default(field)} | {allowed(field)} | {field.description} |"
        for name, field in model.model_fields.items()
        if field.description
    ]


def section(model, title, opening):
    """What it has of the options that files share is a link, and not their rows again."""
    bases = [base for base in SHARED if issubclass(model, base) and base is not model]
    own = [row for row in rows(model) if not any(row in rows(base) for base in bases)]
    links = [f"[{SHARED[b].lower()}](#{SHARED[b].lower().replace(' ', '-')})" for b in bases]
    also = f" It also has the {' and the '.join(links)}." if links else ""
    head = ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    return [f"## {title}", "", opening + also, "", *head, *own, ""]


def places(model, path=""):
    """Each table of keys, with its dotted path."""
    yield model, path
    for name, field in model.model_fields.items():
        if table := table_of(field.annotation):
            named = ".NAME" * (typing.get_origin(field.annotation) is dict)
            yield from places(table, f"{path}.{name}{named}".lstrip("."))


def page():
    paths = {}
    for model, path in places(Scenario):
        paths.setdefault(model, []).append(f"`{path}`" if path else "At the top")
    lines = [HEAD]
    for model, (first, *others) in paths.items():
        same = f" The same keys hold for {', '.join(others)}." if others else ""
        lines += section(model, first, model.__doc__ + same)
    for model, title in SHARED.items():
        lines += section(model, title, model.__doc__)
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("scenario.md").write_text(page(), encoding="utf-8")
