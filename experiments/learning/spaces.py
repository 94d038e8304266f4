"""Gymnasium's spaces, and what else both kinds of environment declare."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ...models.support.errors import InputError
from ...simulator.results.result import Result
from .episodes import Episodes
from .interface import Interface

METADATA = {"render_modes": ["rgb_array"], "render_fps": 10}


def checked_render_mode(mode: str | None) -> str | None:
    if mode not in (None, "rgb_array"):
        raise InputError(f"render_mode must be 'rgb_array' or None, not {mode!r}")
    return mode


def observation_space(interface: Interface, shape: tuple[int, ...]) -> spaces.Space[Any]:
    most = np.inf if interface.own_observation else 1.0
    return spaces.Box(-most, most, shape, np.float32)


def action_space(interface: Interface, cells: int) -> spaces.Space[Any]:
    size = cells * interface.knob.width
    if interface.knob.binary:
        return spaces.MultiBinary(size)
    return spaces.Box(-1.0, 1.0, (size,), np.float32)


class OfEpisodes:
    """What both kinds of environment pass on to their episodes."""

    render_mode: str | None
    _episodes: Episodes

    @property
    def result(self) -> Result | None:
        """That of the last episode which ran to its end."""
        return self._episodes.result

    def render(self) -> Any:
        return self._episodes.render() if self.render_mode else None

    def close(self) -> None:
        self._episodes.close()
