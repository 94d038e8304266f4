"""Digests that change whenever something that a run depends on has changed."""

import functools
import hashlib
import json
import pickle
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...models.source import source_digest

_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__firstlineno__"}


def digest(*parts: Any) -> str:
    """Of plain data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


@functools.cache
def engine_digest() -> str:
    """Of that part of rrmsim's source which decides a run."""
    return source_digest(("models", "schedulers", "simulator"))


def code_digest(thing: Any) -> str:
    """Of an object, its class, and the code and data that those reach.

    A class from a notebook has no file, and its pickle differs from one process to the next. So
    this walks the objects themselves.
    """
    return digest(list(_describe(thing, {})))


def _describe(thing: Any, seen: dict[int, Any]) -> Iterator[str]:
    if thing is None or isinstance(thing, str | bytes | int | float | complex | Path):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):
        yield from sorted(map(code_digest, thing))
    elif isinstance(thing, list | tuple | dict):
        yield f"[{len(thing)}"
        if isinstance(thing, tuple) or id(thing) not in seen:
            seen[id(thing)] = thing
            for item in thing.items() if isinstance(thing, dict) else thing:
                yield from _describe(item, seen)
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif id(thing) not in seen:
        seen[id(thing)] = thing  # Kept alive, so that no other object gets its id.
        yield from _describe(_parts(thing), seen)


def _parts(thing: Any) -> Any:
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_consts, thing.co_names
    if isinstance(thing, types.ModuleType):
        own = {name: value for name, value in vars(thing).items() if not name.startswith("__")}
        return thing.__name__ if is_library(thing.__name__) else (_source(vars(thing)), own)
    if isinstance(thing, types.FunctionType | type) and is_library(thing.__module__):
        closure = getattr(thing, "__closure__", None) or ()
        return thing.__module__, thing.__qualname__, [cell.cell_contents for cell in closure]
    if isinstance(thing, types.FunctionType):
        scope = thing.__globals__
        used = {name: scope[name] for name in sorted(_names(thing.__code__)) if name in scope}
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return (
            _source(scope),
            thing.__code__,
            thing.__defaults__,
            thing.__kwdefaults__,
            closure,
            used,
        )
    if isinstance(thing, type):
        body = {name: value for name, value in vars(thing).items() if name not in _BOOKKEEPING}
        return thing.__bases__, body
    for wrapped in ("py_func", "__wrapped__", "__func__", "fget"):  # numba, caches, descriptors
        if callable(inner := getattr(thing, wrapped, None)):
            return (inner,)
    try:
        return thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL - 1)
    except (TypeError, pickle.PicklingError):
        return (type(thing),)


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


def _source(scope: dict[str, Any]) -> bytes | None:
    """A script's file is left out: it also holds the call that asks for more replications."""
    file = Path(scope.get("__file__") or "")
    return file.read_bytes() if scope.get("__name__") != "__main__" and file.is_file() else None


def is_library(module: str | None) -> bool:
    """Part of rrmsim, of Python, or of a package that does not itself use rrmsim."""
    name = module or "builtins"
    if name.partition(".")[0] in {"rrmsim", *sys.stdlib_module_names} - {"__main__"}:
        return True
    file = getattr(sys.modules.get(name), "__file__", None)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file or "").parts)
    return installed and name.partition(".")[0] not in _plugin_packages()


@functools.cache
def _plugin_packages() -> set[str]:
    from ...schedulers.plugins import installed

    return {point.module.partition(".")[0] for point in installed().values()}
