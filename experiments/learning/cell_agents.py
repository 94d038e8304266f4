"""The PettingZoo environment: each cell is an agent."""

from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np
from pettingzoo import ParallelEnv

from ...models.support.errors import InputError
from ...simulator.scenario.loading import Source
from . import spaces
from .episodes import Episodes
from .interface import Observed

ByAgent = dict[str, Any]


class CellsEnv(spaces.OfEpisodes, ParallelEnv):  # type: ignore[misc]
    """See `parallel_env`."""

    metadata = spaces.METADATA | {"name": "rrmsim_cells_v0"}

    def __init__(
        self,
        scenario: Source = "hotspot",
        control: str = "power",
        *,
        render_mode: str | None = "rgb_array",
        **options: Any,
    ) -> None:
        self.render_mode = spaces.checked_render_mode(render_mode)
        self._episodes = Episodes(scenario, control, True, **options)
        interface, shape = self._episodes.interface, self._episodes.shape
        self.possible_agents = agents = interface.agents
        self.agents: list[str] = []
        self.state_space = spaces.observation_space(interface, shape)
        self.observation_spaces = {
            a: spaces.observation_space(interface, shape[1:]) for a in agents
        }
        one_bit = interface.knob.binary and interface.knob.width == 1
        self.action_spaces = {
            agent: gymnasium.spaces.Discrete(2) if one_bit else spaces.action_space(interface, 1)
            for agent in agents
        }
        self._rng = np.random.default_rng()
        self._seen: Observed | None = None

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        if seed is not None:
            self._rng = gymnasium.utils.seeding.np_random(int(seed))[0]
        self._seen, info = self._episodes.reset(seed, self._rng)
        self.agents = list(self.possible_agents)
        return self._each(self._seen.copy()), self._each(dict(info) for _ in self.agents)

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        self._seen, reward, over, info = self._episodes.step(actions)
        agents, self.agents = self.agents, [] if over else self.agents
        return (
            self._each(self._seen.copy()),
            self._each(np.broadcast_to(reward, len(agents)).tolist()),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, over),
            self._each(dict(info) for _ in agents),
        )

    def state(self) -> Observed:
        """[cell, …] all agents' observations, for a central critic."""
        if self._seen is None:
            raise InputError("there is no state yet; call reset() first")
        return self._seen.copy()

    def _each(self, values: Iterable[Any]) -> ByAgent:
        return dict(zip(self.possible_agents, values, strict=True))
