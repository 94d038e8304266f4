"""From what users write, such as `auraa(margin_db=2)+fixed-cap`, to strategies."""

import copy
import importlib
import inspect
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..models.errors import InputError, blaming, unknown
from . import plugins
from .strategy import Strategy, configure, parameter_model

# Modules load on demand, since each brings its own solvers.
BUILT_IN = {
    "random": "random_assignment:RandomAssignment",
    "nlm": "nlm:NetworkListening",
    "im": "im:InterferenceMinimisation",
    "stolyar": "stolyar:Stolyar",
    "auraa": "auraa:AuRaa",
    "coraa": "coraa:CoRaa",
    "guard": "guard:Guard",
    "round-robin": "shares:RoundRobin",
    "proportional-fair": "shares:ProportionalFair",
    "max-rate": "shares:MaxRate",
    "m-lwdf": "formulas.m_lwdf:MLwdf",
    "exp-pf": "formulas.exp_pf:ExpPf",
    "log-rule": "formulas.log_rule:LogRule",
    "demand-share": "shares:DemandShare",
    "ffr": "fractional_reuse:StrictReuse",
    "sfr": "fractional_reuse:SoftReuse",
    "fixed-reuse": "fixed_reuse:FixedReuse",
    "dra": "dra:Dra",
    "power-balance": "power_balance:PowerBalance",
    "dra-power": "power_balance:DraPower",
    "load-balance": "load_balance:LoadBalance",
    "sleep": "sleep:Sleep",
    "joint": "joint:Joint",
    "central": "central:Central",
    "admit-all": "admission:AdmitAll",
    "fixed-cap": "admission:FixedCap",
    "planned-admission": "planned_admission:PlannedAdmission",
}

NONE = "none"

Part = str | os.PathLike[str] | Strategy | type[Strategy] | Callable[..., Any]
"""A name or a .py file with optional (parameters), several joined by +, or a strategy itself."""

Choice = Part | Sequence[Part]

Parameters = Mapping[str, Mapping[str, Any]]

_FILE = re.compile(r"(.*\.py)(?::(\w+))?", re.IGNORECASE)


class Pick(NamedTuple):
    text: str  # as the user wrote it
    names: tuple[str, ...]  # by which a scenario's [strategy.NAME] reaches it
    strategy: Strategy
    inherited: bool = False  # from the scenario, and not asked for


@dataclass(frozen=True)
class Lineup:
    """The strategies of one run, by place. After `network` come `network_2` and so on."""

    label: str
    picks: dict[str, Pick]

    @property
    def spelled_out(self) -> str:
        return "+".join(pick.text for pick in self.picks.values())

    @property
    def inherited(self) -> str:
        return "+".join(pick.text for pick in self.picks.values() if pick.inherited)

    @property
    def network_places(self) -> list[str]:
        return [place for place, pick in self.picks.items() if pick.strategy.place == "network"]

    def copy_of(self, place: str) -> Any:
        """A fresh strategy for the place, or None, so that no state passes between runs."""
        if place not in self.picks:
            return None
        strategy = copy.deepcopy(self.picks[place].strategy)
        members = {k: v for base in type(strategy).__mro__[::-1] for k, v in vars(base).items()}
        for name, value in members.items():  # such as `seen = {}`
            if (
                isinstance(value, dict | list | set)
                and not hasattr(Strategy, name)
                and name[:2] != "__"
            ):
                vars(strategy).setdefault(name, copy.deepcopy(value))
        return strategy

    def describe(self) -> dict[str, Any]:
        """Each place's strategy and parameters, as plain data."""
        return {
            place: {"name": pick.names[0], "parameters": parameters_of(pick.strategy)}
            for place, pick in self.picks.items()
        }


def parameters_of(strategy: Strategy) -> dict[str, Any]:
    names = parameter_model(type(strategy)).model_fields
    return {name: for_json(getattr(strategy, name)) for name in names}


def for_json(value: Any) -> Any:
    """The value if JSON can hold it, and else its text."""
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        return repr(value)


def known_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *plugins.installed()]))


def find(name: str) -> type[Strategy]:
    if name in BUILT_IN:
        module, attribute = BUILT_IN[name].split(":")
        return plugins.as_class(
            getattr(importlib.import_module(f".{module}", __package__), attribute)
        )
    if file := _FILE.fullmatch(name):
        return plugins.from_file(Path(file[1]).expanduser(), file[2])
    if name in (points := plugins.installed()):
        return plugins.from_entry_point(points[name])
    raise InputError(unknown("strategy", name, [*known_names(), NONE]))


def line_up(choice: Choice, parameters: Parameters, base: Lineup | None = None) -> Lineup:
    """Resolve a choice. The places that it does not name keep the strategies of `base`.

    `parameters` are by strategy name, and yield to those written in brackets.
    """
    parts = _parts(choice)
    chosen = [
        _pick(part, parameters) if isinstance(part, str) else _pick_object(part, parameters)
        for part in parts
        if part != NONE
    ]
    texts = (pick.text for pick in chosen)
    label = "+".join(NONE if part == NONE else next(texts) for part in parts)
    chosen += _inherited(base, chosen, NONE in parts) if base else []
    picks: dict[str, Pick] = {}
    for place in ("cell", "network", "admission"):
        own = [pick for pick in chosen if pick.strategy.place == place]
        if len(own) > 1 and place != "network":
            raise InputError(
                f"'{label}' joins two strategies for one place, {place}; compare them instead"
            )
        picks |= {f"{place}_{n}" if n > 1 else place: pick for n, pick in enumerate(own, 1)}
    if "cell" not in picks:
        raise InputError(f"'{label}' needs a cell scheduler too: join one to it with +")
    return Lineup(label, picks)


def _parts(choice: Choice) -> list[Any]:
    if isinstance(choice, str | os.PathLike):
        return _split(os.fspath(choice), Path())
    if not isinstance(choice, list | tuple):
        return [choice]
    if not choice:
        raise InputError("a line-up is an empty list; name at least one strategy")
    return [part for item in choice for part in _parts(item)]


def _inherited(base: Lineup, chosen: list[Pick], bare: bool) -> list[Pick]:
    taken = {pick.strategy.place for pick in chosen} | ({"network", "admission"} if bare else set())
    split = any(pick.strategy.splits_band for pick in chosen if pick.strategy.place == "cell")
    return [
        pick._replace(inherited=True)
        for pick in base.picks.values()
        if pick.strategy.place not in taken and not (split and pick.strategy.splits_band)
    ]


def check_parameters(parameters: Parameters, lineups: Iterable[Lineup]) -> None:
    """Refuse parameters for a strategy that does not exist, and wrong ones for any that is idle."""
    in_use = {name for lineup in lineups for pick in lineup.picks.values() for name in pick.names}
    for name in parameters.keys() - in_use:
        if name not in known_names():
            raise InputError(unknown("strategy", name, [*known_names(), *in_use]))
        _create(name, find(name), parameters[name])


def anchor(choice: str, folder: Path) -> str:
    """The same choice, with its files' paths starting from a folder."""
    parts = (
        text if not _FILE.match(text) else str(folder / text) for text in _split(choice, folder)
    )
    return "+".join(parts)


def _split(choice: str, folder: Path) -> list[str]:
    """At each + that is neither within brackets nor within the path of a file."""
    pieces, parts = re.split(r"\+(?![^(]*\)\s*(?:\+|$))", choice), []
    while pieces:
        joined = ["+".join(pieces[:count]).strip() for count in range(1, len(pieces) + 1)]
        files = (_FILE.match(text) for text in joined)
        count = next((n for n, f in enumerate(files) if f and os.path.isfile(folder / f[1])), 0)  # noqa: PTH113
        parts.append(joined[count])
        del pieces[: count + 1]
    return parts


def _pick(text: str, parameters: Parameters) -> Pick:
    name, given = _parse(text)
    kind, file = find(name), _FILE.fullmatch(name)
    names = (file[2] or Path(file[1]).stem, kind.__name__) if file else (name,)
    strategy = _create(name, kind, _settings(names, kind, parameters) | given)
    return _derived(Pick(text, names, strategy), parameters)


def _pick_object(choice: Any, parameters: Parameters) -> Pick:
    if not isinstance(choice, Strategy):
        kind = plugins.as_class(choice)
        name = kind.__name__
        strategy = _create(name, kind, _settings([name], kind, parameters))
        return _derived(Pick(name, (name,), strategy), parameters)
    kind, strategy = plugins.as_class(type(choice)), copy.deepcopy(choice)
    simple = {k: v for k, v in vars(choice).items() if isinstance(v, int | float | str | tuple)}
    given = {k: v for k, v in simple.items() if k[0] != "_" and v != getattr(kind, k, None)}
    name = kind.__name__
    with blaming(f"strategy {name}"):
        settings = _settings([name], kind, parameters)
        configure(strategy, {k: v for k, v in settings.items() if k not in given})
    brackets = ", ".join(f"{key}={value!r}" for key, value in given.items())
    return _derived(Pick(f"{name}({brackets})" if given else name, (name,), strategy), parameters)


def _derived(pick: Pick, parameters: Parameters) -> Pick:
    """The table of its nearest built-in class fills in what a strategy has not set itself."""
    names = {f"{__package__}.{home}": name for name, home in BUILT_IN.items()}
    own = set(vars(pick.strategy))
    for base in type(pick.strategy).__mro__:
        if name := names.get(f"{base.__module__}:{base.__qualname__}"):
            table = parameters.get(name, {})
            with blaming(f"strategy {name}"):
                configure(pick.strategy, {k: v for k, v in table.items() if k not in own})
            return pick._replace(names=tuple(dict.fromkeys([*pick.names, name])))
        own |= set(vars(base))
    return pick


def _settings(names: Iterable[str], kind: type[Strategy], parameters: Parameters) -> dict[str, Any]:
    """A plugin that shares a built-in's name is spared the keys that only the built-in has."""
    settings: dict[str, Any] = {}
    for name in filter(parameters.__contains__, names):
        theirs = _keys(find(name)) - _keys(kind) if name in BUILT_IN else set()
        settings |= {key: value for key, value in parameters[name].items() if key not in theirs}
    return settings


def _keys(kind: type[Strategy]) -> set[str]:
    return {*parameter_model(kind).model_fields, *inspect.signature(kind).parameters}


def _parse(part: str) -> tuple[str, dict[str, Any]]:
    if not (match := re.fullmatch(r"(.+)\(([^()]*)\)", part)):
        return part, {}
    pairs = re.split(r",(?=\s*\w+\s*=)", match[2]) if match[2].strip() else []
    return match[1].strip(), dict(map(parse_setting, pairs))


def parse_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML, or else plain text."""
    key, equals, value = (piece.strip() for piece in text.partition("="))
    if not key or not equals:
        raise InputError(f"'{text}' is not a setting; write KEY=VALUE")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, {"True": True, "False": False}.get(value, value)


def _create(name: str, kind: type[Strategy], parameters: Mapping[str, Any]) -> Strategy:
    """A dataclass, or a class with its own __init__, gets there the parameters that it names."""
    signature, fields = inspect.signature(kind), parameter_model(kind).model_fields
    named = {key: value for key, value in parameters.items() if key in signature.parameters}
    with blaming(f"strategy {name}"):
        try:
            strategy = kind(**named)
        except TypeError as error:
            raise InputError(f"cannot be made: {error}; give its arguments in brackets") from None
        configure(strategy, {k: v for k, v in parameters.items() if k in fields or k not in named})
    return strategy
