"""The look that all figures share."""

import contextlib
import importlib
import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv<>PX"
COLUMN_IN = 3.5  # of a two-column journal

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})".replace("#", ""),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (6.0, 4.0),
    "figure.titlesize": 11,
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "text.parse_math": False,  # A $ in a user's name for something is a $.
}
_COLUMN_STYLE: Any = {
    "axes.titlesize": 8,
    "figure.figsize": (COLUMN_IN, 2.9),
    "figure.titlesize": 8,
    "font.size": 8,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
}
_INLINE_DPI = 110
_LETTER_EM = 0.6  # the width of a letter, on the wide side of the mean


@contextlib.contextmanager
def house_style(column: bool = False) -> Iterator[None]:
    """Draw within this. It leaves the user's own matplotlib settings alone."""
    with mpl.rc_context(_STYLE | (_COLUMN_STYLE if column else {})):
        yield


class InlineFigure(Figure):
    """A notebook shows it even if matplotlib has not been set up there."""

    def _repr_png_(self) -> bytes:
        with house_style():
            self.savefig(png := io.BytesIO(), format="png", dpi=_INLINE_DPI)
        return png.getvalue()


class Figures(dict[str, Figure]):
    """By name. A notebook shows them all."""

    def _ipython_display_(self) -> None:
        importlib.import_module("IPython.display").display(*self.values())


def in_a_column() -> bool:
    return usual_size()[0] == COLUMN_IN


def usual_size() -> tuple[float, float]:
    width_in, height_in = mpl.rcParams["figure.figsize"]
    return width_in, height_in


def wrapped(text: str, width_in: float, size_pt: float | None = None) -> str:
    letters = int(72 * width_in / _LETTER_EM / (size_pt or mpl.rcParams["font.size"]))
    return "\n".join(
        textwrap.fill(line, letters, break_on_hyphens=False) for line in text.splitlines()
    )


def panels(
    title: str,
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] | None = None,
    **shared: Any,
) -> tuple[Figure, list[Axes]]:
    figure = InlineFigure(figsize=size or (3.0 + 3.0 * columns, 1.4 + 2.4 * rows))
    heading = figure.suptitle("")
    heading.set_text(wrapped(title, figure.get_figwidth(), float(heading.get_fontsize())))
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def stacked_panels(title: str, names: Sequence[str]) -> tuple[Figure, list[Axes]]:
    """One for each quantity, over a common axis of time."""
    panel_in = 1.2 if in_a_column() else 1.6
    size = usual_size()[0], 1.2 + panel_in * len(names)
    figure, all_axes = panels(title, len(names), 1, size, sharex=True)
    for axes, name in zip(all_axes, names, strict=True):
        axes.set_ylabel(wrapped(name, panel_in))
    all_axes[-1].set_xlabel("Time (s)")
    figure.align_ylabels()
    return figure, all_axes


def dot_lone_samples(axes: Axes) -> None:
    """A line leaves out a value between two gaps, such as a power in dBm between silences."""
    for line in axes.lines:
        shown = np.pad(np.isfinite(np.asarray(line.get_ydata(), float)), 1)
        if (lone := shown[1:-1] & ~shown[:-2] & ~shown[2:]).any():
            line.set(marker=".", markevery=lone)


def line_style(number: int, marked: bool = False) -> dict[str, Any]:
    """Lines differ in more than colour, so that they can be told apart in grey."""
    style = {"color": COLOURS[number % len(COLOURS)], "ls": DASHES[number % len(DASHES)]}
    return style | ({"marker": MARKERS[number % len(MARKERS)], "mfc": "white"} if marked else {})


def legend_below(figure: Figure, lines: Mapping[str, Any]) -> None:
    """The figure grows to hold it."""
    width_in, size_pt = figure.get_figwidth(), mpl.rcParams["font.size"]
    names = [wrapped(name, width_in - 0.6) for name in lines]
    entry_in = (_LETTER_EM * max(map(len, names)) + 5) * size_pt / 72
    columns = int(np.clip(width_in // entry_in, 1, len(names)))
    legend = figure.legend(
        lines.values(),
        ["x"] * len(lines),
        loc="outside lower center",
        ncols=columns,
        handlelength=3,
        columnspacing=1.2,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # Given as a label, one that starts with _ would be hidden.
    rows = -(-sum(name.count("\n") + 1 for name in names) // columns)
    figure.set_figheight(figure.get_figheight() + 1.6 * rows * size_pt / 72)


def log_y(axes: Axes) -> None:
    """Matplotlib's own labels for a log axis are mathtext, which the house style prints raw."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def log_x(axes: Axes) -> None:
    """Within two decades, 2 and 5 are labelled too."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def plot_cdf(axes: Axes, values: ArrayLike, weights: ArrayLike | None = None, **style: Any) -> None:
    """An empirical CDF of the finite values, thinned to a few hundred points."""
    sample = np.asarray(values, float)
    finite = np.isfinite(sample)
    if finite.any():
        levels = np.linspace(0, 1, 401)
        weight = None if weights is None else np.asarray(weights, float)[finite]
        points = np.quantile(sample[finite], levels, weights=weight, method="inverted_cdf")
        axes.plot(points, levels, **style)
    axes.set(ylabel="CDF", ylim=(0, 1.01))
    axes.locator_params("x", nbins=6)  # More would overlap where numbers are long.


def save_figures(figures: Mapping[str, Figure], folder: Path, *formats: str) -> None:
    with house_style():
        for name, figure in figures.items():
            dpi = 300 if figure.get_figwidth() <= COLUMN_IN else mpl.rcParams["savefig.dpi"]
            with _laid_out(figure, dpi):
                for extension in formats:
                    figure.savefig(folder / f"{name}.{extension}", dpi=dpi)


@contextlib.contextmanager
def _laid_out(figure: Figure, dpi: float) -> Iterator[None]:
    """One layout serves all formats. Left to itself, each would work it out and draw twice."""
    engine, own_dpi = figure.get_layout_engine(), figure.dpi
    with mpl.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        try:
            figure.set_dpi(dpi)
            if engine:
                engine.execute(figure)
            figure.set_layout_engine(None)
            yield
        finally:
            figure.set_dpi(own_dpi)
            figure.set_layout_engine(engine)
