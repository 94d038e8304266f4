"""`solve`: the papers' optimisation problems as JSON, without the engine."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pydantic

from ...models.support.errors import InputError, unknown
from ...models.support.jit import CpuClock
from ...models.support.validation import explain, plain
from ...simulator.scenario.text import read_json
from .kinds import KINDS, Answer, Problem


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
