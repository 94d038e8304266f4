"""The Gymnasium environment: one agent sets all cells."""

from typing import Any

import gymnasium

from ...simulator.results.result import Result
from ...simulator.scenario.loading import Source
from . import spaces
from .episodes import Episodes
from .interface import Seen


class NetworkEnv(gymnasium.Env[Seen, Any]):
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

    @property
    def result(self) -> Result | None:
        """That of the last episode which ran to its end."""
        return self._episodes.result

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Seen, dict[str, Any]]:
        super().reset(seed=None if seed is None else int(seed))
        return self._episodes.reset(seed, self.np_random)

    def step(self, action: Any) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        seen, reward, over, info = self._episodes.step(action)
        return seen, float(reward.mean()), False, over, info

    def render(self) -> Any:
        return self._episodes.render() if self.render_mode else None

    def close(self) -> None:
        self._episodes.close()
