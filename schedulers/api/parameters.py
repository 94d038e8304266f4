"""A strategy's parameters: its annotated class attributes."""

import functools
import inspect
import sys
import typing
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import pydantic
from pydantic.fields import FieldInfo

from ...models.support.errors import InputError
from ...models.support.validation import STRICT, explain, plain


def configure(strategy: object, parameters: Mapping[str, Any]) -> None:
    """Validate parameters, and set them."""
    model, given = parameter_model(type(strategy)), plain(parameters)
    for name, value in given.items():  # TOML has no tuples.
        if isinstance(value, list) and isinstance(getattr(strategy, name, None), tuple):
            given[name] = tuple(value)
    try:
        valid = model(**given)
    except pydantic.ValidationError as error:
        raise InputError("\n".join(text for _, text in explain(error, model))) from None
    vars(strategy).update({name: getattr(valid, name) for name in given})


def parameter_model(strategy: type) -> type[pydantic.BaseModel]:
    """The schema of a strategy's parameters."""
    return _model(strategy)


@functools.lru_cache(64)  # Making one takes as long as a brief run does.
def _model(strategy: type) -> type[pydantic.BaseModel]:
    hints: dict[str, Any] = {}
    declared: dict[str, FieldInfo] = {}
    for base in reversed(strategy.__mro__):
        hints |= readable_annotations(base, vars(sys.modules.get(base.__module__, typing)))
        declared |= vars(base).get("_declared", {})
    fields: dict[str, Any] = {}
    for name, hint in hints.items():
        if hasattr(strategy, name) and name[0] != "_" and typing.get_origin(hint) is not ClassVar:
            field = declared.get(name) or FieldInfo()
            limited = Annotated[hint, *field.metadata] if field.metadata else hint
            fields[name] = (
                limited,
                pydantic.Field(getattr(strategy, name), description=field.description),
            )
    config = STRICT | {"arbitrary_types_allowed": True}
    return pydantic.create_model(strategy.__name__, __config__=config, **fields)


def readable_annotations(owner: Any, scope: dict[str, Any]) -> dict[str, Any]:
    """With quoted ones resolved. One that is known to type checkers alone allows anything."""
    hints = inspect.get_annotations(owner)
    for name, hint in hints.items():
        try:
            hints[name] = eval(hint, scope) if isinstance(hint, str) else hint
        except (NameError, AttributeError):
            hints[name] = Any
    return hints
