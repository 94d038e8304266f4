"""Comparisons, studies and reports. Names load on first use, so that --help is instant."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison.outcome import Comparison, load_comparison
    from .figures.cells import animate
    from .figures.runs import draw
    from .inspection import catalogue, check
    from .plugin_check import check_strategy
    from .problems.solving import solve
    from .reports.page import report
    from .side_by_side import compare
    from .studies.findings import Study
    from .studies.reproducing import reproduce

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
    "Comparison": "comparison.outcome",
    "Study": "studies.findings",
    "animate": "figures.cells",
    "catalogue": "inspection",
    "check": "inspection",
    "check_strategy": "plugin_check",
    "compare": "side_by_side",
    "draw": "figures.runs",
    "load_comparison": "comparison.outcome",
    "report": "reports.page",
    "reproduce": "studies.reproducing",
    "solve": "problems.solving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
