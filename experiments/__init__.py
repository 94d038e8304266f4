"""Comparisons, studies and reports. Names load on first use, so that --help is instant."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cell_figures import animate
    from .comparing import compare
    from .comparison import Comparison, load_comparison
    from .inspection import catalogue, check
    from .plugin_check import check_strategy
    from .problems import solve
    from .reporting import report
    from .run_figures import draw
    from .study import Study, reproduce

__all__ = [
    "Comparison",
    "Study",
    "animate",
    "catalogue",
    "check",
    "check_strategy",
    "compare",
    "draw",
    "load_comparison",
    "report",
    "reproduce",
    "solve",
]

_HOMES = {
    "Comparison": "comparison",
    "Study": "study",
    "animate": "cell_figures",
    "catalogue": "inspection",
    "check": "inspection",
    "check_strategy": "plugin_check",
    "compare": "comparing",
    "draw": "run_figures",
    "load_comparison": "comparison",
    "report": "reporting",
    "reproduce": "study",
    "solve": "problems",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
