"""Users' own strategies: from a file, an installed entry point, or a Python object."""

import inspect
import sys
import types
from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from ...models.support.errors import InputError, StrategyError, unknown
from ..api.parameters import readable_annotations
from ..api.strategy import AdmissionPolicy, CellScheduler, NetworkStrategy, SlotScheduler, Strategy

ENTRY_POINT_GROUP = "rrmsim.strategies"
_BASES: dict[type[Strategy], str] = {
    SlotScheduler: "priorities",
    CellScheduler: "schedule",
    NetworkStrategy: "plan",
    AdmissionPolicy: "admit",
}


def installed() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


def from_entry_point(point: EntryPoint) -> type[Strategy]:
    try:
        found = point.load()
    except Exception as error:
        raise StrategyError(
            f"the installed strategy {point.name} fails to load: {error}"
        ) from error
    return as_class(found)


def from_file(path: Path, name: str | None) -> type[Strategy]:
    """The named strategy of a file, or its only one."""
    module = run_file(path)
    own = {
        key: value
        for key, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ and not key.startswith("_")
    }
    classes = {k: v for k, v in own.items() if isinstance(v, type) and issubclass(v, Strategy)}
    functions = {k: v for k, v in own.items() if inspect.isfunction(v)}
    if name is not None:
        if not hasattr(module, name):
            raise InputError(f"{path}: {unknown('strategy', name, [*classes, *functions])}")
        return as_class(getattr(module, name))
    found: dict[str, Any] = dict(classes) or {
        k: f for k, f in functions.items() if _first(f) in ("cell", "network", "slot")
    }
    if not found:
        raise InputError(
            f"{path} holds no strategy: define a function of `cell` or `slot`, or a "
            "subclass of "
            "CellScheduler. `rrmsim new scheduler` writes an example"
        )
    if len(found) > 1:
        raise InputError(f"{path} holds {', '.join(found)}; choose one, as in {path}:{min(found)}")
    return as_class(*found.values())


def run_file(path: Path) -> types.ModuleType:
    """Run a user's file afresh. It may import the modules beside it.

    None of them stays in `sys.modules`. So they cannot clash with others of the same name, an
    edit shows at the next load, and they are sent to workers whole instead of by name. The
    module's `__beside__` lists the files of the others that lie in its folder.
    """
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    module = types.ModuleType(f"_rrmsim_plugin_{path.stem}".replace(".", "_"))
    module.__file__, folder = str(path.absolute()), path.absolute().parent
    loaded, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.modules[module.__name__], sys.dont_write_bytecode = module, True
    sys.path.append(str(folder))
    # numba's cache imports this name for a function whose module it cannot find.
    sys.modules.setdefault("<dynamic>", types.ModuleType("<dynamic>"))
    beside = vars(module)["__beside__"] = []
    try:
        text = source.decode("utf-16") if source[:2] in (b"\xff\xfe", b"\xfe\xff") else source
        exec(compile(text, module.__file__, "exec"), vars(module))
        for value in vars(module).values():  # Quoted annotations need the module, so read them now.
            if (
                isinstance(value, type)
                and issubclass(value, Strategy)
                and value.__module__ not in loaded
            ):
                value.__annotations__ = readable_annotations(value, vars(module))
    except SyntaxError as error:
        raise InputError(f"{error.filename or path}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        own = error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
        raise StrategyError(f"{path} fails to load: {type(error).__name__}: {error}") from own
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote_bytecode
        for name in set(sys.modules) - loaded:
            file = Path(getattr(sys.modules[name], "__file__", None) or "/")
            if file.parent == folder or file.is_relative_to(folder / name.partition(".")[0]):
                del sys.modules[name]
            if file.parent == folder and name != module.__name__:
                beside.append(file)
    return module


def as_class(plugin: Any) -> type[Strategy]:
    if inspect.isfunction(plugin):
        return _wrap(plugin)
    for base, method in _BASES.items():
        if isinstance(plugin, type) and issubclass(plugin, base):
            if getattr(plugin, method) is getattr(base, method) and "timers" not in vars(plugin):
                raise InputError(f"{plugin.__name__} must define the method {method}")
            return plugin
    raise InputError(f"{plugin!r} is no strategy: it must be a function, or derive from one")


def _first(function: Callable[..., Any]) -> str | None:
    return next(iter(inspect.signature(function).parameters), None)


def _wrap(function: types.FunctionType) -> type[Strategy]:
    """A function of `cell`, `slot`, `network`, or `cell, request`. Its keywords are parameters."""
    arguments = inspect.signature(function).parameters.values()
    keywords = [a for a in arguments if a.default is not a.empty]
    views = [a.name for a in arguments if a.default is a.empty]
    if not views or views[1:] not in ([], ["request"]):
        raise InputError(
            f"{function.__name__} must take (cell), (slot), (network) or (cell, request), and give "
            "any further argument a default"
        )
    by_name: dict[str, type[Strategy]] = {"network": NetworkStrategy, "slot": SlotScheduler}
    base = AdmissionPolicy if views[1:] else by_name.get(views[0], CellScheduler)
    names, skips_empty = [a.name for a in keywords], base is CellScheduler

    hints = readable_annotations(function, function.__globals__)

    def act(self: Strategy, view: Any, *rest: Any) -> Any:
        if skips_empty and not len(view.users):
            return None  # A function has no state to keep up, and would divide by zero.
        return function(view, *rest, **{name: getattr(self, name) for name in names})

    # On a class, a function would become a method.
    defaults = {a.name: a.default for a in keywords}
    body = {k: staticmethod(v) if inspect.isfunction(v) else v for k, v in defaults.items()} | {
        "__annotations__": {a.name: hints.get(a.name) or _type_of(a.default) for a in keywords},
        "__doc__": function.__doc__,
        "__module__": function.__module__,
        _BASES[base]: staticmethod(function) if base is SlotScheduler and not names else act,
    }
    return type(function.__name__, (base,), body)


def _type_of(default: Any) -> Any:
    return {int: int | float, float: float, bool: bool, str: str}.get(type(default), Any)
