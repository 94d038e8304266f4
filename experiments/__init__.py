"""Comparisons, studies and reports. Names load on first use, so that --help is instant."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison.outcome import Comparison as Comparison, load_comparison as load_comparison
    from .figures.animation import animate as animate
    from .inspection import catalogue as catalogue, check as check
    from .learning.making import (
        as_strategy as as_strategy,
        gym_env as gym_env,
        parallel_env as parallel_env,
    )
    from .plugin_check import check_strategy as check_strategy
    from .problems.solving import solve as solve
    from .reports.drawing import draw as draw
    from .reports.explanation import explain as explain
    from .reports.page import report as report
    from .reports.replay import replay as replay
    from .side_by_side import compare as compare
    from .studies.findings import Study as Study
    from .studies.reproducing import reproduce as reproduce

_HOMES = {
    "Comparison": "comparison.outcome",
    "Study": "studies.findings",
    "animate": "figures.animation",
    "as_strategy": "learning.making",
    "catalogue": "inspection",
    "check": "inspection",
    "check_strategy": "plugin_check",
    "compare": "side_by_side",
    "draw": "reports.drawing",
    "explain": "reports.explanation",
    "gym_env": "learning.making",
    "load_comparison": "comparison.outcome",
    "parallel_env": "learning.making",
    "replay": "reports.replay",
    "report": "reports.page",
    "reproduce": "studies.reproducing",
    "solve": "problems.solving",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    """So that completion and `help` show the names that have not been loaded yet."""
    return sorted({*globals(), *__all__})
