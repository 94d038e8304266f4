"""`solve`: the papers' optimisation problems as JSON, without the engine."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pydantic

from ...models.fairness import jain
from ...models.geometry.lattices import Lattice
from ...models.support.errors import InputError, unknown
from ...models.support.jit.events import CpuClock
from ...models.support.validation import Keys, explain, plain
from ...models.units import to_db
from ...schedulers.solvers.joint.problem import JOINT_METHODS, JointProblem
from ...schedulers.solvers.rap.problem import RAP_METHODS, solve_rap
from ...simulator.scenario.text import read_json

Answer = dict[str, Any]

_MAX_UNITS_LISTED = 5 * 10**7


class Problem(Keys):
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
        from ...schedulers.solvers.dra.problem import DraNetwork

        periods = None if self.torus is None else np.array(self.torus)
        if periods is not None and not round(np.linalg.det(periods)):
            raise InputError("torus needs two steps (q, r) in different directions")
        if min(sum(self.demand), self.available * len(self.cells)) > _MAX_UNITS_LISTED:
            raise InputError(f"the answer would list over the limit of {_MAX_UNITS_LISTED:,} units")
        network = DraNetwork(Lattice(np.array(self.cells), periods), self.group_size)
        return vars(network.solve(self.demand, self.available, method))

    def spell_out(self, answer: Answer) -> Answer:
        return answer | {"units": [list(chain(*runs)) for runs in answer["units"]]}


class Cluster(Keys):
    cell: int = pydantic.Field(ge=0, le=12)
    x_m: float = pydantic.Field(0.0, ge=-250, le=250)
    y_m: float = pydantic.Field(0.0, ge=-250, le=250)
    radius_m: float = pydantic.Field(ge=1)


class Power(Problem):
    methods = ("exact", "gaussian")
    smallest: ClassVar = {"users": [0] * 13}

    users: list[Count] = pydantic.Field(min_length=13, max_length=13)
    shadowing_db: float = pydantic.Field(8.0, ge=0, le=20)
    max_power_dbm: float = pydantic.Field(46.0, ge=-100, le=100)
    rate_kbps: float = pydantic.Field(100.0, ge=1e-3, le=1e9)
    clusters: list[Cluster] = pydantic.Field([])

    def solve(self, method: str) -> Answer:
        from ...models.analytic.cell_outage import MacroCell
        from ...schedulers.solvers.power import solve_power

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


class Joint(Problem):
    methods = JOINT_METHODS
    smallest: ClassVar = {"gain": [[[1e-10]]]}

    gain: list[list[list[float]]]
    mean_gain: list[list[float]] | None = None
    noise_mw: float | None = None
    max_power_mw: float | None = None
    bandwidth_hz: float | None = None

    def solve(self, method: str) -> Answer:
        problem = JointProblem(**{key: value for key, value in self if value is not None})
        return {"problem": problem, "solution": problem.solve(method)}

    def spell_out(self, answer: Answer) -> Answer:
        found = answer["solution"]
        return {
            "cell": found.cell.tolist(),
            "user": [[None if user < 0 else user for user in row] for row in found.user.tolist()],
            "power_mw": found.power_mw.tolist(),
            "throughput_bps": found.throughput_bps,
            "upper_bound_bps": answer["problem"].upper_bound_bps(),
            "jain_fairness": jain(found.user_bps),
        }


Positive = Annotated[float, pydantic.Field(ge=1e-50, le=1e50)]


class Admission(Problem):
    methods = ("exact",)
    smallest: ClassVar = {"alpha": 0.5}

    gain_mean: Positive = 100.0
    gain_std: float = pydantic.Field(5.0, ge=0, le=1e50)
    gain_distribution: Literal["normal", "lognormal"] = "normal"
    gain_samples: list[Annotated[float, pydantic.Field(ge=0, le=1e50)]] | None = pydantic.Field(
        None, min_length=1
    )
    max_excess_ratio: float | None = pydantic.Field(None, ge=0, le=1)
    max_outage_ratio: float | None = pydantic.Field(None, ge=0, lt=1)
    alpha: float | None = pydantic.Field(None, gt=0, lt=1)
    ber: float | None = pydantic.Field(None, gt=0, lt=0.2)
    rate_kbps: Positive | None = None
    power_mw: Positive | None = None
    noise_mw: Positive | None = None
    subcarriers: int | None = pydantic.Field(None, ge=1, le=10**9)
    subcarrier_khz: Positive | None = None

    def solve(self, method: str) -> Answer:
        from ...models.analytic import group_outage as model
        from ...schedulers.solvers.admission import Planner

        gain: model.Gain
        if self.gain_samples and len({k for k in self.model_fields_set if "gain" in k}) > 1:
            raise InputError("give gain_samples, or gain_mean and gain_std, but not both")
        if self.gain_samples or self.gain_std < 1e-12 * self.gain_mean:
            gain = model.SampledGain(np.array(self.gain_samples or [self.gain_mean]))
        else:
            law = model.NormalGain if self.gain_distribution == "normal" else model.LogNormalGain
            gain = law(self.gain_mean, self.gain_std)
        radio = {"ber", "rate_kbps", "power_mw", "noise_mw", "subcarriers", "subcarrier_khz"}
        planner = Planner(
            model.papers_cell(gain, **self.model_dump(include=radio, exclude_none=True))
        )
        return vars(planner.plan(self.max_excess_ratio, self.max_outage_ratio, self.alpha))


KINDS: dict[str, type[Problem]] = {
    "rap": Rap,
    "dra": Dra,
    "power": Power,
    "joint": Joint,
    "admission": Admission,
}


def solve(
    kind: str,
    problems: str | os.PathLike[str] | Mapping[str, Any] | Sequence[Mapping[str, Any]],
    method: str | None = None,
) -> Any:
    """Solve a paper's optimisation problem, without simulating.

    Args:
        kind: "rap", "dra", "power", "joint" or "admission".
        problems: A dictionary, a list of them, or the path of a JSON file with either. Their keys
            are in docs/reference/problems.md.
        method: One of that kind's; by default the best.

    Returns:
        One dictionary, or a list of them, as was given.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind of problem", kind, KINDS))
    schema = KINDS[kind]
    method = schema.methods[0] if method is None else method
    if method not in schema.methods:
        raise InputError(unknown("method", method, schema.methods))
    origin, data = "", problems
    if isinstance(problems, str | os.PathLike):
        origin, data = f"{problems}: ", read_json(Path(problems))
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
