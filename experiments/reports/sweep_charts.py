"""The figures of a sweep, each as wide as one column of a journal."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..comparison.outcome import Comparison
from ..comparison.statistics import estimate
from ..figures.labels import format_number, format_setting, quantity
from ..figures.measured import varies
from ..figures.style import COLUMN_IN, house_style, log_x, panels, usual_size, wrapped
from .scheme_styles import SchemeCharts, interval

_MOST_PANELS, _MOST_PRINTED, _MOST_TICKS = 6, 8, 8
_LOG_FROM = 30  # the ratio of an axis's ends
_ACROSS, _DOWN = "_across", "_down"  # columns with each run's step along an axis


class _Axis(NamedTuple):
    """One key, or several that move together."""

    keys: list[str]
    steps: list[tuple[Any, ...]]
    of_run: list[int]  # each run's step

    @classmethod
    def of(cls, keys: list[str], runs: pd.DataFrame) -> "_Axis":
        points = list(runs[keys].itertuples(index=False, name=None))
        steps = list(dict.fromkeys(points))
        if runs[keys[0]].dtype.kind in "if":
            steps.sort(key=lambda step: step[0])
        return cls(keys, steps, list(map(steps.index, points)))

    @property
    def numbers(self) -> list[float] | None:
        """Its steps' places, if one number tells each."""
        values = [step[0] for step in self.steps if len({*step}) == 1]
        is_numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
        return values if is_numeric and len(values) == len(self.steps) else None

    @property
    def texts(self) -> list[str]:
        alike = all(len({*step}) == 1 for step in self.steps)
        shown = [step[:1] if alike else step for step in self.steps]
        texts = [" / ".join(map(format_setting, step)) for step in shown]
        return texts if len({*texts}) == len(texts) else [" / ".join(map(str, s)) for s in shown]

    @property
    def label(self) -> str:
        first, *others = map(quantity, self.keys)
        return " / ".join([str(first), *(str(q._replace(words=q.in_a_sentence)) for q in others)])

    @property
    def in_a_sentence(self) -> str:
        return " / ".join(quantity(key).in_a_sentence for key in self.keys)


def draw_sweep(found: Comparison) -> dict[str, Figure]:
    """Lines along each axis. With two axes, also panels and a heat map over both."""
    if not varies(found.runs[found.metric]):
        return {}
    every = enumerate((_Axis.of(keys, found.runs) for keys in found._axes), 1)
    axes = {number: axis for number, axis in every if len(axis.steps) > 1}
    with house_style(column=True):
        charts = _SweepCharts(found, len(axes))
        figures = {f"sweep-{number}": charts.lines(axis) for number, axis in axes.items()}
        if len(axes) > 1:
            # Lines read best along numbers, and along the longer axis.
            two = sorted([*axes.values()][:2], key=lambda a: (not a.numbers, -len(a.steps)))
            if len(two[1].steps) <= _MOST_PANELS:
                figures["sweep-panels"] = charts.panels(*two)
            figures["sweep-map"] = charts.heat_map(*two)
    return figures


class _SweepCharts(SchemeCharts):
    def __init__(self, found: Comparison, axes: int) -> None:
        super().__init__(found)
        self._axes = axes

    def lines(self, across: _Axis) -> Figure:
        title = self._heading([across], "95 % intervals")
        figure, (axes,) = panels(title, size=usual_size())
        lines = self._plot(axes, self._estimates(across), across, COLUMN_IN - 0.6)
        axes.set_xlabel(wrapped(across.label, COLUMN_IN - 0.6))
        axes.set_ylabel(wrapped(str(self._metric), 0.7 * figure.get_figheight()))
        self._legend(figure, lines)
        return figure

    def panels(self, across: _Axis, down: _Axis) -> Figure:
        count, found = len(down.steps), self._estimates(across, down)
        title = self._heading([across, down], "95 % intervals") + f"\nPanels: {down.label}"
        figure, all_axes = _grid(title, count, _columns(count), 1.25)
        lines, width_in = dict[str, Any](), (COLUMN_IN - 0.6) / _columns(count)
        for step, (axes, text) in enumerate(zip(all_axes, down.texts, strict=True)):
            lines |= self._plot(axes, found[found[_DOWN] == step], across, width_in)
            axes.set_title(wrapped(text, width_in))
        _label(figure, all_axes[-_columns(count) :], across.label, str(self._metric))
        self._legend(figure, lines)
        return figure

    def heat_map(self, across: _Axis, down: _Axis) -> Figure:
        found, shape = self._estimates(across, down), (len(down.steps), len(across.steps))
        schemes, limits = found.groupby("scheduler", sort=False), found["mean"].agg(["min", "max"])
        title = self._heading([across, down], "means over the replications")
        places, names = _ticks(down, 0.9 * min(len(down.steps), _MOST_TICKS))
        row_in = 0.09 + 0.13 * max(name.count("\n") + 1 for name in names)
        figure, all_axes = _grid(title, len(schemes), 1, 0.3 + row_in * len(names))
        colours = "viridis" if self._metric.better > 0 else "viridis_r"  # Darker is worse.
        for axes, (scheduler, own) in zip(all_axes, schemes, strict=True):
            mean = np.full(shape, np.nan)
            mean[own[_DOWN], own[_ACROSS]] = own["mean"]
            look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "cmap": colours}
            image = axes.imshow(mean, vmin=limits["min"], vmax=limits["max"], **look)
            if max(shape) <= _MOST_PRINTED:
                _print_values(axes, image)
            axes.set_xticks(*_ticks(across, COLUMN_IN - 1.3))
            axes.set_yticks(places, names)
            axes.set_title(wrapped(self._marked(scheduler), COLUMN_IN - 1.3))
            axes.grid(False)
        name = wrapped(str(self._metric), figure.get_figheight() - 1)
        figure.colorbar(image, ax=all_axes, label=name, aspect=12 * len(all_axes))
        _label(figure, all_axes[-1:], across.label, down.label)
        return figure

    def _estimates(self, across: _Axis, down: _Axis | None = None) -> pd.DataFrame:
        """Any other axis is averaged within each replication, where it has all its points."""
        found, keys = self._found, ["scheduler", _ACROSS, _DOWN]
        runs = found.runs[["scheduler", "replication"]].assign(
            value=found.runs[found.metric], _across=across.of_run, _down=down.of_run if down else 0
        )
        each = runs.groupby([*keys, "replication"], sort=False)["value"].agg(["mean", "count"])
        means = each["mean"].where(each["count"] == each["count"].max())
        rows = [(*key, *estimate(own)) for key, own in means.groupby(keys, sort=False)]
        return pd.DataFrame(rows, columns=[*keys, "mean", "ci95"])

    def _plot(
        self, axes: Axes, found: pd.DataFrame, across: _Axis, width_in: float
    ) -> dict[str, Any]:
        numbers, lines = across.numbers, {}
        places = np.array(numbers or range(len(across.steps)))
        for scheduler, rows in found.groupby("scheduler", sort=False):
            own = rows.sort_values(_ACROSS)
            mean, style = own["mean"].to_numpy(), self._style(scheduler)
            half_width = abs(interval(mean, own["ci95"], self._metric) - mean)
            lines[scheduler] = axes.errorbar(
                places[own[_ACROSS]], mean, half_width, capsize=2, **style
            )
        if not numbers:
            axes.set_xticks(*_ticks(across, width_in))
            axes.set_xlim(-0.4, len(places) - 0.6)
        elif 0 < _LOG_FROM * places[0] <= places[-1] and np.median(places) < places.mean() / 2:
            log_x(axes)
        else:
            axes.locator_params("x", nbins=int(2 * width_in), integer=places.dtype.kind == "i")
        return lines

    def _heading(self, shown: list[_Axis], note: str) -> str:
        against = " and ".join(axis.in_a_sentence for axis in shown)
        others = "averaged over the other keys" * (self._axes > len(shown))
        return self._title(f"{self._metric.words} against {against}", [note, others])


def _columns(panels: int) -> int:
    return 2 if panels in (4, 6) else 1


def _grid(title: str, count: int, columns: int, row_in: float) -> tuple[Figure, list[Axes]]:
    size = COLUMN_IN, 1.2 + row_in * count / columns
    return panels(title, count // columns, columns, size, sharex=True, sharey=True)


def _label(figure: Figure, last_row: list[Axes], across: str, up: str) -> None:
    for axes in last_row:
        axes.set_xlabel(wrapped(across, (COLUMN_IN - 0.8) / len(last_row)))
    figure.supylabel(wrapped(up, figure.get_figheight() - 0.8), size="medium")


def _ticks(axis: _Axis, length_in: float) -> tuple[range, list[str]]:
    """Its steps at equal distances, with as many names as fit."""
    places = range(0, len(axis.steps), -(-len(axis.steps) // _MOST_TICKS))
    each_in = max(length_in / len(places), 0.45)
    return places, [wrapped(axis.texts[place], each_in) for place in places]


def _print_values(axes: Axes, image: Any) -> None:
    values = image.get_array().data
    for row, column in np.argwhere(np.isfinite(values)):
        value = values[row, column]
        is_dark = np.dot(image.to_rgba(value)[:3], (0.3, 0.6, 0.1)) < 0.5
        look: dict[str, Any] = {"ha": "center", "va": "center", "size": 6.5}
        axes.text(
            column, row, format_number(float(f"{value:.3g}")), c="w" if is_dark else "k", **look
        )
