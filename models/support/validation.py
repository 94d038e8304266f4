"""Plain words for what pydantic finds wrong."""

import os
import re
import reprlib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pydantic

from .errors import unknown

STRICT = pydantic.ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)

Location = tuple[int | str, ...]


class Keys(pydantic.BaseModel):
    """A table of keys, in which an unknown key or a value of the wrong type is an error."""

    model_config = STRICT


def key(default: Any, description: str, **limits: Any) -> Any:
    """Declare a strategy's parameter, or a scenario's key.

    Args:
        default: Its value unless it is set.
        description: A line for `rrmsim list` or the reference.
        limits: Those of pydantic: `ge` (≥), `gt` (>), `le` (≤) and `lt` (<).
    """
    return pydantic.Field(default, description=description, **limits)


def plain(value: Any) -> Any:
    """What a program is likely to pass, as the types that TOML and JSON have."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if isinstance(value, Mapping):
        return {key: plain(inner) for key, inner in value.items()}
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def explain(
    error: pydantic.ValidationError, model: type[pydantic.BaseModel]
) -> Iterator[tuple[Location, str]]:
    """Each fault's place in the input, and a line that says what is wrong there."""
    faults = {_without_union_tags(fault["loc"]): fault for fault in error.errors()[::-1]}
    for place, fault in list(faults.items())[::-1][:10]:
        if any(other != place == other[: len(place)] for other in faults):
            continue  # Of a key's several forms, the one that got further says more.
        key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
        if fault["type"] == "extra_forbidden":
            yield place, _unknown_key(key, model)
        elif fault["type"] == "missing":
            yield place, f"{key} is missing"
        elif fault["type"] == "value_error":
            yield place, f"{key}: {fault['ctx']['error']}".removeprefix(": ")
        else:
            is_table = fault["type"] in ("model_type", "dict_type")
            wanted = "should be a table of keys" if is_table else fault["msg"]
            yield place, f"{key} is {reprlib.repr(fault['input'])}, but it {_predicate(wanted)}"


def _without_union_tags(place: Location) -> Location:
    tag = re.compile(r"(constrained-)?(float|int|str|bool)|.*\[.*\]|[A-Z][a-z]+[A-Z]\w+")
    return (*place[:1], *(p for p in place[1:] if not tag.fullmatch(str(p))))


def _predicate(message: str) -> str:
    """'Input should be…' and 'List should have…' without their subjects."""
    return message[message.index("should") :] if "should" in message else f"fails: {message}"


def _unknown_key(key: str, model: type[pydantic.BaseModel]) -> str:
    """Suggest the key's own name in another table, or else the nearest key."""
    keys = [name for name, _ in fields_of(model)]
    namesakes = [known for known in keys if known.split(".")[-1] == key.split(".")[-1]]
    if namesakes:
        return f"unknown key '{key}'; did you mean '{namesakes[0]}'?"
    return unknown("key", key, keys)


def fields_of(model: type[pydantic.BaseModel], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key of a schema with its field, those of tables and lists of tables too."""
    for name, field in model.model_fields.items():
        yield prefix + name, field
        if table := table_of(field.annotation):
            yield from fields_of(table, f"{prefix}{name}.")


def table_of(annotation: Any) -> type[pydantic.BaseModel] | None:
    """The schema within an annotation such as `list[Table] | None`."""
    if isinstance(annotation, type) and issubclass(annotation, pydantic.BaseModel):
        return annotation
    return next(filter(None, map(table_of, typing.get_args(annotation))), None)
