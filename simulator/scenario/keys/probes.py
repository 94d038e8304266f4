"""What is traced."""

from typing import Literal

from ....models.support.validation import Keys, key

_Trace = Literal["network", "cells", "users", "grants", "connections", "packets", "transmissions"]


class Probes(Keys):
    """What is traced. The summary is exact whatever is chosen here."""

    period_s: float = key(1.0, "Time between samples", ge=1e-6, le=1e12)
    traces: list[_Trace] = key(["network", "cells", "users", "connections"], "The traces to keep")
