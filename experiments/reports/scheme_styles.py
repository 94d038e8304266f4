"""How a comparison's figures show its schemes: each has one colour, dash and marker in all."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...models.support.arrays import Floats
from ..comparison.outcome import Comparison
from ..figures.labels import Quantity, quantity
from ..figures.style import legend_below, line_style


def interval(mean: ArrayLike, ci95: ArrayLike, of: Quantity) -> Floats:
    """[2, estimate] the ends of intervals, cut to the values that the quantity can take."""
    middle, half_width = np.asarray(mean, float), np.nan_to_num(np.asarray(ci95, float))
    least, most = np.minimum(of.least, middle), np.maximum(of.most, middle)
    return np.asarray(np.clip([middle - half_width, middle + half_width], least, most))


class SchemeCharts:
    def __init__(self, found: Comparison) -> None:
        self._found, self._metric = found, quantity(found.metric)
        self._names = found._wording.short_names

    def _title(self, title: str, notes: Sequence[str]) -> str:
        found = self._found
        if found._plan["replications"] == 1:
            notes = ["one replication" if "95 %" in note else note for note in notes]
        missing = f"{len(found.failures)} run(s) missing" * bool(len(found.failures))
        under = "; ".join(filter(None, [*notes, found._wording.common, missing]))
        return f"{title}\n({under})"

    def _legend(self, figure: Figure, lines: Mapping[str, Any]) -> None:
        legend_below(figure, {self._marked(scheduler): line for scheduler, line in lines.items()})

    def _marked(self, scheduler: str) -> str:
        caveat = self._found._wording.caveats.anywhere(scheduler)
        return self._names[scheduler] + (f" ({caveat.what})" if caveat else "")

    def _style(self, scheduler: str, along_a_curve: bool = False) -> dict[str, Any]:
        """Along a curve, markers are few, and set off from the other curves'."""
        number, count = self._found.schedulers.index(scheduler), len(self._found.schedulers)
        sparse = {"markevery": (0.2 * number / count, 0.2), "markersize": 4}
        return line_style(number, marked=True) | (sparse if along_a_curve else {})
