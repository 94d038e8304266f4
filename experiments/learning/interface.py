"""When an agent acts, what it sees and what it can do: alike in training and in a comparison."""

import copy
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...models.support.errors import InputError
from ...schedulers.api.plan import Plan
from ...schedulers.api.views import Network
from ...simulator.engine.control.timers import Stepped
from .controls import Control

Observation = Callable[[Network], ArrayLike]
Observed = NDArray[np.float32]


@dataclass(frozen=True)
class Interface:
    knob: Control
    own_observation: Observation | None
    cells: int
    start_us: int
    step_us: int

    @property
    def agents(self) -> list[str]:
        return [f"cell_{cell}" for cell in range(self.cells)]

    def times_us(self) -> Iterator[int]:
        """At 0 nobody has arrived yet, so that step is taken a microsecond later."""
        steps_us = itertools.count(self.start_us + self.step_us, self.step_us)
        return itertools.chain([max(self.start_us, 1)], steps_us)

    def observe(self, network: Network, by_cell: bool) -> Observed:
        if self.own_observation is None:
            seen = self.knob.observe(network).astype(np.float32, order="C").clip(-1, 1)
            return seen if by_cell else seen.ravel()
        seen = np.atleast_1d(numbers(self.own_observation(network), "an observation"))
        if by_cell and len(seen) != self.cells:
            raise InputError(f"an observation needs a row for each of the {self.cells} cells")
        return (seen[:, None] if by_cell and seen.ndim == 1 else seen).astype(np.float32)

    def plan(self, network: Network, action: Any) -> Plan:
        """From all cells' numbers in one array, or from each agent's. Beyond ±1 they are cut."""
        width = self.knob.width
        if not isinstance(action, Mapping):
            rows = _sized(action, self.cells * width, "an action")
        elif odd := action.keys() ^ set(self.agents):
            odd_one = min(map(str, odd))
            raise InputError(f"give one action for each agent and for no other; check {odd_one}")
        else:
            rows = np.array([_sized(action[a], width, f"the action of {a}") for a in self.agents])
        if self.knob.binary and ((rows != 0) & (rows != 1)).any():
            raise InputError("this control's actions are 0 or 1")
        return self.knob.plan(network, rows.reshape(self.cells, width).clip(-1, 1))


def numbers(given: Any, what: str) -> NDArray[np.float64]:
    try:
        array = np.asarray(given, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite numbers, not {repr(given)[:60]}")
    return array


def _sized(given: Any, size: int, what: str) -> NDArray[np.float64]:
    if (array := numbers(given, what)).size != size:
        raise InputError(f"{what} needs {size} number(s), not {array.size}")
    return array.ravel()


class Policy(Stepped):
    """A trained policy as a network strategy."""

    def __init__(self, interface: Interface, policy: Any, by_cell: bool) -> None:
        self._interface, self._by_cell = interface, by_cell
        if by_cell and isinstance(policy, Mapping):
            if missing := [agent for agent in interface.agents if agent not in policy]:
                raise InputError(f"there is no policy for {missing[0]}")
            self._policies = [_actor(policy[agent]) for agent in interface.agents]
        else:
            self._policies = [_actor(policy)] * (interface.cells if by_cell else 1)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Policy":
        twin = copy.copy(self)
        try:
            vars(twin).update(copy.deepcopy(vars(self), memo))
        except RuntimeError:  # PyTorch copies no tensor that training left behind, but pickles it.
            vars(twin).update(cloudpickle.loads(cloudpickle.dumps(vars(self))))
        return twin

    def times_us(self) -> Iterator[int]:
        return self._interface.times_us()

    def start(self, network: Network) -> None:
        if len(network.cells) != (cells := self._interface.cells):
            raise InputError(f"it was made for {cells} cells, not {len(network.cells)}")

    def plan(self, network: Network) -> Plan:
        seen = self._interface.observe(network, self._by_cell)
        actions = list(map(_act, self._policies, seen if self._by_cell else [seen]))
        by_agent = dict(zip(self._interface.agents, actions, strict=False))
        return self._interface.plan(network, by_agent if self._by_cell else actions[0])


def _actor(policy: Any) -> Any:
    """A Stable-Baselines3 model also holds its environment and buffers, which must not travel."""
    if hasattr(getattr(policy, "policy", None), "predict"):
        return policy.policy
    if not (callable(policy) or hasattr(policy, "predict")):
        kind = type(policy).__name__
        raise InputError(f"a policy is a function of an observation, or has `predict`: not {kind}")
    return policy


def _act(policy: Any, seen: Observed) -> Any:
    if hasattr(policy, "predict"):
        return policy.predict(seen, deterministic=True)[0]
    return policy(seen)
