"""Pickles a user's own code whole, so that a worker runs just what was digested."""

import contextlib
import io
import marshal
import sys
import types
from typing import Any

import cloudpickle

from .fingerprints import is_library


def pickled_whole(thing: object) -> bytes:
    parcel = io.BytesIO()
    with contextlib.ExitStack() as undo:
        _Pickler(parcel, undo).dump(thing)
    return parcel.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, undo: contextlib.ExitStack) -> None:
        super().__init__(file)
        self._undo = undo

    def reducer_override(self, thing: object) -> Any:
        if isinstance(thing, types.CodeType):  # with the file's name, which a traceback needs
            return marshal.loads, (marshal.dumps(thing),)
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
