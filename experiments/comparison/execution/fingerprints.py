"""Digests that change whenever something that a run depends on has changed."""

import dis
import functools
import hashlib
import importlib.util
import json
import os
import pickle
import re
import sys
import types
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import cloudpickle
import numpy as np

from ....models.support.source import source_digest
from ....simulator.scenario.reads import is_library

_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__firstlineno__"}
_FILE_NAME = re.compile(r"[^\n\0]{1,500}\.(?!py$)[A-Za-z]\w{0,9}")
# These take in data without Python's `open`, so there is no telling what they read.
_UNSEEN_NAMES = {"environ", "getenv", "stdin", "read_hdf"}
_UNSEEN_PACKAGES = {
    *("ctypes", "cffi", "threading", "concurrent", "pyarrow", "polars", "duckdb", "h5py", "tables"),
    *("netCDF4", "cv2", "onnxruntime", "tensorflow", "keras", "safetensors", "xgboost", "lightgbm"),
}


def digest(*parts: Any) -> str:
    """Of plain data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


@functools.cache
def engine_digest() -> str:
    """Of that part of rrmsim's source which decides a run."""
    return source_digest(("models", "schedulers", "simulator", "experiments/learning"))


class ObjectDigest:
    """An object, its class, and the code and data that those reach.

    A class from a notebook has no file, and its pickle differs from one process to the next. So
    this walks the objects themselves.
    """

    def __init__(self, thing: Any) -> None:
        self.texts: set[str] = set()
        self.folders: set[Path] = set()  # of the users' code among it
        self.doubt = ""  # why the digest may miss something
        try:
            self.digest = digest(list(self._describe(thing, {})))
        except RecursionError:
            self.digest, self.doubt = "", "holds data too deeply nested to check"

    def named_files(self) -> list[str]:
        """The files that its texts could mean, whether or not they exist."""
        names = [Path(text) for text in self.texts if _FILE_NAME.fullmatch(text)]
        folders = {Path.cwd(), *self.folders} if self.folders else ()
        paths = (folder / name for name in names for folder in folders)
        return sorted(set(map(os.path.normpath, paths)))

    def _describe(self, thing: Any, seen: dict[int, tuple[int, Any]]) -> Iterator[str]:
        kind = type(thing)
        if kind is str or isinstance(thing, PurePath):
            self.texts.add(str(thing))
            yield repr(thing)
        elif thing is None or kind in (bool, int, float, complex):
            yield repr(thing)
        elif kind is bytes:
            yield hashlib.sha256(thing).hexdigest()
        elif kind is np.ndarray and not thing.dtype.hasobject:
            yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
        elif kind in (set, frozenset):
            yield from sorted(digest(list(self._describe(item, dict(seen)))) for item in thing)
        elif kind is tuple:
            yield f"({len(thing)}"
            for item in thing:
                yield from self._describe(item, seen)
        elif id(thing) in seen:
            yield f"#{seen[id(thing)][0]}"
        else:
            seen[id(thing)] = len(seen), thing  # Kept alive, so that no other object gets its id.
            yield from self._describe((kind.__name__, self._parts(thing)), seen)

    def _parts(self, thing: Any) -> Any:
        if type(thing) in (list, dict, types.MappingProxyType):
            return tuple(thing if isinstance(thing, list) else thing.items())
        if isinstance(thing, types.CodeType):
            code = thing.co_code, thing.co_exceptiontable
            return code, thing.co_consts, thing.co_names, thing.co_varnames
        if isinstance(thing, types.ModuleType):
            own = tuple(item for item in vars(thing).items() if not item[0].startswith("__"))
            name = thing.__name__
            return _release(name) if is_library(name) else (self._source(vars(thing)), own)
        if isinstance(thing, types.FunctionType | type) and is_library(thing.__module__):
            return _release(thing.__module__), thing.__qualname__, _closure(thing)
        if isinstance(thing, types.FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            body = tuple(item for item in vars(thing).items() if item[0] not in _BOOKKEEPING)
            return thing.__bases__, body
        return self._instance(thing)

    def _function(self, function: types.FunctionType) -> Any:
        scope, codes = function.__globals__, list(_nested(function.__code__))
        names = {name for code in codes for name in code.co_names}
        used = {name: scope[name] for name in sorted(names) if name in scope}
        homes = map(_package, [*used.values(), *_closure(function)])
        imports = {name.partition(".")[0] for code in codes for name in _imports(code)}
        unseen = {*homes, *imports} & _UNSEEN_PACKAGES | names & _UNSEEN_NAMES
        if unseen := unseen or set(filter(_is_own_module, imports)):
            self.doubt = f"uses {min(unseen) or 'a relative import'} as it runs"
        defaults = function.__defaults__, function.__kwdefaults__
        held = _closure(function), tuple(used.items()), vars(function)
        return self._source(scope), function.__code__, defaults, held

    def _instance(self, thing: Any) -> Any:
        if isinstance(thing, types.MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, functools.cached_property):
            return thing.func
        if is_library(type(thing).__module__):
            for wrapped in ("py_func", "__wrapped__"):  # numba, caches, static and class methods
                if callable(inner := getattr(thing, wrapped, None)):
                    return inner
        if isinstance(thing, types.MemberDescriptorType | types.GetSetDescriptorType):
            return thing.__name__
        try:
            reduced = thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL - 1)
            return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)
        except (TypeError, pickle.PicklingError):
            pass
        try:
            return cloudpickle.dumps(thing)
        except (TypeError, pickle.PicklingError):
            self.doubt = f"holds a {type(thing).__name__}"
            return None

    def _source(self, scope: dict[str, Any]) -> bytes | None:
        """A script's file is left out: it also holds the call that asks for more replications."""
        file = Path(scope.get("__file__") or "_").absolute()
        self.folders.add(file.parent)
        return file.read_bytes() if scope.get("__name__") != "__main__" and file.is_file() else None


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _imports(code: types.CodeType) -> list[str]:
    return [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]


def _is_own_module(name: str) -> bool:
    """Also true of a relative import, whose name is empty."""
    if name == "rrmsim" or name in sys.stdlib_module_names:
        return False
    spec = importlib.util.find_spec(name) if name and name not in sys.modules else None
    return "-packages" not in str(spec.origin) if spec else not (name and is_library(name))


def _closure(function: Any) -> tuple[Any, ...]:
    cells = function.__closure__ if isinstance(function, types.FunctionType) else None
    empty = types.CellType()
    return tuple(cell.cell_contents for cell in cells or () if cell != empty)


def _package(thing: Any) -> str:
    """Where a module, a class or a function comes from."""
    if isinstance(thing, types.ModuleType):
        return thing.__name__.partition(".")[0]
    return str(getattr(thing, "__module__", "")).partition(".")[0] if callable(thing) else ""


def _release(module: str | None) -> tuple[str | None, str]:
    package = sys.modules.get((module or "").partition(".")[0])
    return module, str(vars(package).get("__version__")) if package else ""
