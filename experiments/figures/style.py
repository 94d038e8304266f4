"""The look that all figures share."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":")

_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})".replace("#", ""),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "figure.titlesize": 11,
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "text.parse_math": False,  # A $ in a user's name for something is a $.
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Draw within this. It leaves the user's own matplotlib settings alone."""
    with mpl.rc_context(_STYLE):
        yield


def panels(
    title: str,
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] | None = None,
    **shared: Any,
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=size or (3.0 + 3.0 * columns, 1.4 + 2.4 * rows))
    figure.suptitle(title)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **shared).flat)


def log_y(axes: Axes) -> None:
    """Matplotlib's own labels for a log axis are mathtext, which the house style prints raw."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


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
            for extension in formats:
                figure.savefig(folder / f"{name}.{extension}")
