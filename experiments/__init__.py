"""Studies, solvers' front ends and figures. Names load on first use, so that --help is instant."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cell_figures import animate
    from .inspection import catalogue, check
    from .problems import solve
    from .run_figures import draw
    from .study import Study, reproduce

__all__ = ["Study", "animate", "catalogue", "check", "draw", "reproduce", "solve"]

_HOMES = {
    "Study": "study",
    "animate": "cell_figures",
    "catalogue": "inspection",
    "check": "inspection",
    "draw": "run_figures",
    "reproduce": "study",
    "solve": "problems",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
