"""Writes scenario.md from the schema. A test fails when the page is out of date."""

import json
import typing
from pathlib import Path

from rrmsim.models.support.validation import table_of
from rrmsim.simulator import Scenario

HEAD = """# Scenario reference

Made from the schema by `docs/reference/make_scenario.py`. The defaults are those of a file without
`extends`. A key that names a file takes a bare path too.
"""
SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def allowed(field):
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(f"`{value}`" for value in typing.get_args(field.annotation))
    limits = (
        (sign, getattr(m, name, None)) for m in field.metadata for name, sign in SIGNS.items()
    )
    return ", ".join(f"{sign} {value:g}" for sign, value in limits if value is not None)


def default(field):
    if field.is_required():
        return "required"
    value = float(f"{field.default:.6g}") if isinstance(field.default, float) else field.default
    return "" if value is None else f"`{json.dumps(value)}`"


def section(model, path):
    lines = [f"## `{path}`" if path else "## At the top", "", model.__doc__, ""]
    lines += ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    inner = []
    for name, field in model.model_fields.items():
        if field.description:
            lines.append(
                f"| `{name}` | {default(field)} | {allowed(field)} | {field.description} |"
            )
        if table := table_of(field.annotation):
            inner += section(table, f"{path}.{name}".lstrip("."))
    return [*lines, "", *inner]


def page():
    return "\n".join([HEAD, *section(Scenario, "")])


if __name__ == "__main__":
    Path(__file__).with_name("scenario.md").write_text(page(), encoding="utf-8")
