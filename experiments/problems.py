"""`solve`: the papers' optimisation problems as JSON, without the engine."""

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import pydantic

from ..models.cpu_clock import CpuClock
from ..models.errors import InputError, unknown
from ..models.hexagons import Lattice
from ..models.units import to_db
from ..models.validation import STRICT, explain, plain
from ..schedulers.solvers.rap import RAP_METHODS, solve_rap
from ..simulator.text import read_text

Answer = dict[str, Any]

_MAX_UNITS_LISTED = 5 * 10**7


class Problem(pydantic.BaseModel):
    model_config = STRICT
    methods: ClassVar[tuple[str, ...]]
    smallest: ClassVar[dict[str, Any]]  # solved first, so that no import is timed

    def solve(self, method: str) -> Answer:
        raise NotImplementedError

    def spell_out(self, answer: Answer) -> Answer:
        """Turn a compact answer into JSON's terms, which is no part of the solver's time."""
        return answer


def _whole(number: Any) -> Any:
    """Programs often write 3 as 3.0."""
    return int(number) if isinstance(number, float) and number.is_integer() else number


class Rap(Problem):
    methods = RAP_METHODS
    smallest: ClassVar = {"unit_power_mw": [[1.0]], "demand_kbps": [1.0]}

    unit_power_mw: list[list[float]]
    demand_kbps: list[float]
    cap_mw: list[float] | None = None

    def solve(self, method: str) -> Answer:
        solution = solve_rap(self.unit_power_mw, self.demand_kbps, self.cap_mw, method=method)
        owners = solution.owner.tolist()
        users = [
            {"mcs": mcs, "subchannels": [k for k, owner in enumerate(owners) if owner == user]}
            if mcs
            else None
            for user, mcs in enumerate(solution.mcs.tolist())
        ]
        return {"total_power_mw": solution.total_power_mw, "users": users}


Count = Annotated[int, pydantic.Field(ge=0, le=10**9), pydantic.BeforeValidator(_whole)]
Axial = Annotated[
    list[Annotated[int, pydantic.Field(ge=-(10**6), le=10**6), pydantic.BeforeValidator(_whole)]],
    pydantic.Field(min_length=2, max_length=2),
]


class Dra(Problem):
    methods = ("best", "policy", "fixed")
    smallest: ClassVar = {"cells": [[0, 0]], "group_size": 3, "available": 1, "demand": [2]}

    cells: list[Axial] = pydantic.Field(max_length=100_000)
    group_size: Count
    available: Count
    demand: list[Count]
    torus: list[Axial] | None = pydantic.Field(None, min_length=2, max_length=2)

    def solve(self, method: str) -> Answer:
        from ..schedulers.solvers.dra import DraNetwork

        periods = None if self.torus is None else np.array(self.torus)
        if periods is not None and not round(np.linalg.det(periods)):
            raise InputError("torus needs two steps (q, r) in different directions")
        if min(sum(self.demand), self.available * len(self.cells)) > _MAX_UNITS_LISTED:
            raise InputError(f"the answer would list over the limit of {_MAX_UNITS_LISTED:,} units")
        network = DraNetwork(Lattice(np.array(self.cells), periods), self.group_size)
        return vars(network.solve(self.demand, self.available, method))

    def spell_out(self, answer: Answer) -> Answer:
        return answer | {"units": [list(chain(*runs)) for runs in answer["units"]]}


class Cluster(pydantic.BaseModel):
    model_config = STRICT

    cell: int = pydantic.Field(ge=0, le=12)
    x_m: float = pydantic.Field(0.0, ge=-250, le=250)
    y_m: float = pydantic.Field(0.0, ge=-250, le=250)
    radius_m: float = pydantic.Field(ge=1)


class Power(Problem):
    methods = ("exact", "gaussian")
    smallest: ClassVar = {"users": [0] * 13}

    users: list[Count] = pydantic.Field(min_length=13, max_length=13)
    shadowing_db: float = pydantic.Field(8.0, ge=0, le=20)
    max_power_dbm: float = pydantic.Field(46.0, ge=-100, le=200)
    rate_kbps: float = pydantic.Field(100.0, ge=1e-3, le=1e9)
    clusters: list[Cluster] = []

    def solve(self, method: str) -> Answer:
        from ..models.cell_outage import MacroCell
        from ..schedulers.solvers.power import solve_power

        cells = [MacroCell(shadowing_db=self.shadowing_db, rate_kbps=self.rate_kbps)] * 13
        for cluster in self.clusters:
            spot_m = cluster.x_m, cluster.y_m, cluster.radius_m
            cells[cluster.cell] = dataclasses.replace(cells[cluster.cell], cluster_m=spot_m)
        found = solve_power(self.users, cells, max_power_dbm=self.max_power_dbm, method=method)
        return {
            "power_dbm": to_db(found.power_mw).tolist(),
            "outage_probability": float(found.outage.max()),
            "equal_power_outage_probability": float(found.equal_power_outage.max()),
            "true_outage_probability": float(found.true_outage.max()),
            "spectral_radius": found.spectral_radius,
        }


KINDS: dict[str, type[Problem]] = {"rap": Rap, "dra": Dra, "power": Power}


def solve(
    kind: str,
    problems: str | os.PathLike[str] | Mapping[str, Any] | Sequence[Mapping[str, Any]],
    method: str | None = None,
) -> Any:
    """Solve one problem or a list of them, given as plain data or a JSON file.

    The answer has the same shape: one dictionary, or a list.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind of problem", kind, KINDS))
    schema = KINDS[kind]
    method = schema.methods[0] if method is None else method
    if method not in schema.methods:
        raise InputError(unknown("method", method, schema.methods))
    origin, data = "", problems
    if isinstance(problems, str | os.PathLike):
        origin, data = f"{problems}: ", _read_json(Path(problems))
    schema(**schema.smallest).solve(method)
    if not isinstance(data, list | tuple):
        return _answer(schema, data, method, origin)
    return [_answer(schema, one, method, f"{origin}problem {i}: ") for i, one in enumerate(data)]


def _answer(schema: type[Problem], data: Any, method: str, origin: str) -> Answer:
    if not isinstance(data, Mapping):
        raise InputError(
            f"{origin}a problem is an object with the keys {', '.join(schema.model_fields)}"
        )
    try:
        problem = schema.model_validate(plain(data))
        with CpuClock() as clock:
            answer = problem.solve(method)
    except pydantic.ValidationError as error:
        raise InputError("\n".join(origin + text for _, text in explain(error, schema))) from None
    except RecursionError:
        raise InputError(f"{origin}nested too deeply to be a problem") from None
    except InputError as error:
        raise InputError(f"{origin}{error}") from None
    return {**problem.spell_out(answer), "solve_s": clock.cpu_s}


def _read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a problem") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in pairs:
        if key in keys:
            raise ValueError(f"the key '{key}' is given twice")
        keys[key] = value
    return keys
