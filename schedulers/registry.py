"""From what users write, such as `auraa(margin_db=2)+fixed-cap`, to strategies."""

import copy
import importlib
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..models.errors import InputError, unknown
from .strategy import Strategy, parameter_model

# Modules load on demand, since each brings its own solvers.
BUILT_IN = {
    "random": "random_assignment:RandomAssignment",
    "nlm": "nlm:NetworkListening",
    "im": "im:InterferenceMinimisation",
    "stolyar": "stolyar:Stolyar",
    "auraa": "auraa:AuRaa",
    "coraa": "coraa:CoRaa",
    "round-robin": "shares:RoundRobin",
    "proportional-fair": "shares:ProportionalFair",
    "max-rate": "shares:MaxRate",
    "demand-share": "shares:DemandShare",
    "fixed-reuse": "fixed_reuse:FixedReuse",
    "dra": "dra:Dra",
    "power-balance": "power_balance:PowerBalance",
    "dra-power": "power_balance:DraPower",
    "joint": "joint:Joint",
    "admit-all": "admission:AdmitAll",
    "fixed-cap": "admission:FixedCap",
    "planned-admission": "planned_admission:PlannedAdmission",
}

Choice = str | Strategy | type[Strategy]
"""A name with optional (parameters), several joined by +, or a strategy itself."""


class Pick(NamedTuple):
    text: str  # as the user wrote it
    name: str
    strategy: Strategy


@dataclass(frozen=True)
class Lineup:
    """The strategies of one run, by place."""

    label: str
    picks: dict[str, Pick]

    @property
    def spelled_out(self) -> str:
        return "+".join(pick.text for pick in self.picks.values())

    def copy_of(self, place: str) -> Any:
        """A fresh strategy for the place, or None, so that no state passes between runs."""
        return copy.deepcopy(self.picks[place].strategy) if place in self.picks else None

    def describe(self) -> dict[str, Any]:
        """Each place's strategy and parameters, as plain data."""
        return {
            place: {"name": pick.name, "parameters": parameters_of(pick.strategy)}
            for place, pick in self.picks.items()
        }


def parameters_of(strategy: Strategy) -> dict[str, Any]:
    return {name: getattr(strategy, name) for name in parameter_model(type(strategy)).model_fields}


def find(name: str) -> type[Strategy]:
    if name not in BUILT_IN:
        raise InputError(unknown("strategy", name, BUILT_IN))
    module, attribute = BUILT_IN[name].split(":")
    found: type[Strategy] = getattr(importlib.import_module(f".{module}", __package__), attribute)
    return found


def line_up(
    choice: Choice, parameters: Mapping[str, Mapping[str, Any]], base: Lineup | None = None
) -> Lineup:
    """Resolve a choice. The places that it does not name keep the strategies of `base`.

    `parameters` are by strategy name, and yield to those written in brackets.
    """
    for name, values in parameters.items():
        _create(name, find(name), values)
    chosen = _resolve(choice, parameters)
    picks = {pick.strategy.place: pick for pick in chosen}
    if len(picks) < len(chosen):
        raise InputError(f"'{choice}' joins two strategies for one place; compare them instead")
    picks = (base.picks if base else {}) | picks
    if "cell" not in picks:
        raise InputError(f"'{choice}' needs a cell scheduler too: join one to it with +")
    return Lineup("+".join(pick.text for pick in chosen), picks)


def _resolve(choice: Choice, parameters: Mapping[str, Mapping[str, Any]]) -> list[Pick]:
    if not isinstance(choice, str):
        strategy = choice if isinstance(choice, Strategy) else choice()
        return [Pick(type(strategy).__name__, type(strategy).__name__, strategy)]
    picks = []
    for text in map(str.strip, re.split(r"\+(?![^(]*\))", choice)):
        name, given = _parse(text)
        strategy = _create(name, find(name), {**parameters.get(name, {}), **given})
        picks.append(Pick(text, name, strategy))
    return picks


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
    try:
        return kind(**parameters)
    except InputError as error:
        raise InputError(f"strategy {name}: {error}") from None
