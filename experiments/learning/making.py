"""The public functions. They can be imported without the extra `learn`."""

import dataclasses
import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...models.support.errors import InputError
from ...simulator.scenario.loading import Source
from .controls import env_id
from .episodes import Episodes

if TYPE_CHECKING:
    from .cell_agents import CellsEnv
    from .one_agent import NetworkEnv


def gym_env(
    scenario: Source,
    control: str,
    *,
    step_s: float = 1.0,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> "NetworkEnv":
    """A Gymnasium environment, in which one agent sets all cells. An episode is one run.

    Args:
        scenario: As for `run`. The agent acts from the end of its warm-up.
        control: "power", "mask", "bias", "sleep", or in slot mode "weights" or "slices".
        step_s: Simulated time between actions.
        overrides: As for `run`.
        scheduler: As for `run`. The agent acts after any network strategies.
        observation: A function from the `Network` to an array of a fixed shape. By default,
            features of each cell between -1 and 1.
        reward: "service", "throughput", "energy", or a function of the step's totals, which are
            [cell] by name as in a `Snapshot`, and of the `Network`. It gives one number or [cell].
        range_db: How far an action of ±1 moves a power, a bias or a weight. By default 10.
        render_mode: "rgb_array", the default, or None.
    """
    gymnasium = _library("gymnasium")
    from .one_agent import NetworkEnv

    options |= {"scenario": scenario, "control": control, "step_s": step_s, "overrides": overrides}
    env = NetworkEnv(**options)
    env.spec = dataclasses.replace(gymnasium.spec(env_id(control)), kwargs=options)
    return env


def parallel_env(
    scenario: Source,
    control: str,
    *,
    step_s: float = 1.0,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> "CellsEnv":
    """A PettingZoo environment with the agents `cell_0`, `cell_1` and so on.

    `scenario`, `control`, `step_s`, `overrides` and the other options are those of `gym_env`.
    An `observation` of your own gives a row for each cell.
    All agents get the same reward, unless your own `reward` gives [cell].
    """
    _library("pettingzoo")
    from .cell_agents import CellsEnv

    return CellsEnv(scenario, control, step_s=step_s, overrides=overrides, **options)


def as_strategy(env: Any, policy: Any) -> list[Any]:
    """A scheme for `run` and `compare`, in which `policy` sees and acts just as it does in `env`.

    `policy` is a function from an observation to an action, or has Stable-Baselines3's `predict`.
    For a `parallel_env` it serves each agent, or is a dictionary of such by agent. Wrappers around
    `env` are not carried over.
    """
    episodes = getattr(getattr(env, "unwrapped", None), "_episodes", None)
    if not isinstance(episodes, Episodes):
        raise InputError(
            f"give an environment of gym_env or parallel_env, not {type(env).__name__}"
        )
    return episodes.resolve_scheme(policy)


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"environments need {name}: install rrmsim with the extra [learn]"
        ) from None
