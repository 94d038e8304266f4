"""`help` on a public name must name its arguments and fields."""

import dataclasses
import functools
import importlib
import inspect
import re

from rrmsim.schedulers.api.strategy import Strategy


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("rrmsim")


def public():
    """Each exported name, and the methods and properties that rrmsim gives its classes."""
    for package in ("simulator", "schedulers", "experiments"):
        module = importlib.import_module(f"rrmsim.{package}")
        for name in module.__all__:
            if is_ours(thing := getattr(module, name)):
                yield name, thing
                yield from ((f"{name}.{key}", member) for key, member in members(thing))


def members(thing):
    """Of a built-in strategy, only what its base class has is public."""
    if not inspect.isclass(thing) or is_built_in(thing):
        return []
    return [
        (name, member)
        for base in filter(is_ours, thing.__mro__)
        for name, member in vars(base).items()
        if name[0] != "_"
        and (inspect.isfunction(member) or isinstance(member, property | functools.cached_property))
    ]


def is_built_in(thing):
    home = thing.__module__.rpartition(".")[2]
    return issubclass(thing, Strategy) and home not in ("strategy", "slot_scheduler")


def names_to_explain(thing):
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    if hasattr(thing, "_fields"):
        return thing._fields
    function = vars(thing).get("__init__") if inspect.isclass(thing) else thing
    parameters = inspect.signature(function).parameters if inspect.isfunction(function) else {}
    return [name for name, each in parameters.items() if each.kind != each.VAR_KEYWORD]


def lacking(thing):
    """A name counts in backticks, or before a colon at the start of a line."""
    text = thing.__doc__ or ""
    if not text or text.startswith(f"{getattr(thing, '__name__', '')}("):  # as a dataclass makes
        return ["a docstring"]
    wanted = (name for name in names_to_explain(thing) if name != "self" and name[0] != "_")
    return [name for name in wanted if not re.search(rf"`{name}`|^ *{name}:", text, re.M)]


def test_help_names_every_argument_and_field():
    gaps = {name: lacking(thing) for name, thing in public()}
    assert {"compare", "Plan", "Cell.allocate", "Slot.now_s", "CoRaa"} <= gaps.keys()
    assert {name: gap for name, gap in gaps.items() if gap} == {}


def test_completion_shows_names_that_load_late():
    for package in ("schedulers", "experiments"):
        module = importlib.import_module(f"rrmsim.{package}")
        assert set(module.__all__) <= set(dir(module))


def test_a_gap_is_noticed():
    @dataclasses.dataclass
    class Bare:
        gain: float

    def half(gain, power_mw):
        """The `gain` times the power_mw."""

    assert (lacking(Bare), lacking(half)) == (["a docstring"], ["power_mw"])
