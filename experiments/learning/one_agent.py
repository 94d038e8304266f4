"""The Gymnasium environment: one agent sets all cells."""

from typing import Any

import gymnasium

from ...simulator.scenario.loading import Source
from . import spaces
from .episodes import Episodes
from .interface import Observed


class NetworkEnv(spaces.OfEpisodes, gymnasium.Env[Observed, Any]):
    """See `gym_env`."""

    metadata = dict(spaces.METADATA)  # noqa: RUF012

    def __init__(
        self,
        scenario: Source = "hotspot",
        control: str = "power",
        *,
        render_mode: str | None = "rgb_array",
        **options: Any,
    ) -> None:
        self.render_mode = spaces.checked_render_mode(render_mode)
        self._episodes = Episodes(scenario, control, False, **options)
        interface = self._episodes.interface
        self.observation_space = spaces.observation_space(interface, self._episodes.shape)
        self.action_space = spaces.action_space(interface, interface.cells)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        super().reset(seed=None if seed is None else int(seed))
        return self._episodes.reset(seed, self.np_random)

    def step(self, action: Any) -> tuple[Observed, float, bool, bool, dict[str, Any]]:
        seen, reward, over, info = self._episodes.step(action)
        return seen, float(reward.mean()), False, over, info
