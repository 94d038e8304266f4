"""Pickles a user's own code whole, so that a worker runs just what was digested.

The absolute paths that it holds can be changed as it is unpickled.
"""

import contextlib
import functools
import io
import marshal
import os
import pickle
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from ....simulator.scenario.reads import is_library

_Cache: Any = type(functools.cache(id))


def pickled_whole(thing: object) -> bytes:
    pickled = io.BytesIO()
    with contextlib.ExitStack() as undo:
        _Pickler(pickled, undo).dump(thing)
    return pickled.getvalue()


def unpickled(pickled: bytes, relocate: Callable[[str], str]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, held: tuple[bool, bytes]) -> str | Path:
            path = relocate(os.fsdecode(held[1]))
            return path if held[0] else Path(path)

    return Unpickler(io.BytesIO(pickled)).load()


def _code(marshalled: bytes, constants: tuple[Any, ...]) -> Any:
    return marshal.loads(marshalled).replace(co_consts=constants)


def _empty_cache(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    return functools.lru_cache(**settings)(function)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, undo: contextlib.ExitStack) -> None:
        super().__init__(file)
        self._undo = undo

    def persistent_id(self, thing: object) -> tuple[bool, bytes] | None:
        if (type(thing) is str or isinstance(thing, Path)) and os.path.isabs(thing):  # noqa: PTH117
            return isinstance(thing, str), os.fsencode(thing)
        if isinstance(thing, Path):  # A worker under Linux could not make a WindowsPath.
            return False, os.fsencode(thing.as_posix())
        return None

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # with the file's name, which a traceback needs
            return _code, (marshal.dumps(thing), thing.co_consts)
        if isinstance(thing, _Cache) and not is_library(thing.__module__):
            return _empty_cache, (thing.__wrapped__, thing.cache_parameters())
        if isinstance(thing, types.ModuleType):
            self._by_value(thing.__name__)
        elif isinstance(thing, type | types.FunctionType):
            self._by_value(thing.__module__)
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Given this id, unpickling would overwrite the methods of the user's own class with
            # copies that are cut off from its global variables.
            make, (*arguments, _tracker_id, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _by_value(self, name: str) -> None:
        """By name, a worker would lack the module, or keep the one from before an edit."""
        module = sys.modules.get(name)
        own = str(getattr(module, "__file__", "")).endswith(".py") and not is_library(name)
        if own and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._undo.callback(cloudpickle.unregister_pickle_by_value, module)
