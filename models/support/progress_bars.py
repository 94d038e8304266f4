"""Progress bars: on a terminal, in a log, and in Jupyter. They go to standard error."""

import contextlib
import html
import importlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress as Bars, TaskID, TextColumn, TimeElapsedColumn

from .printing import escaped
from .progress import Progress

_REDRAW_S = 0.1


def showing(progress: Progress | bool | None) -> contextlib.AbstractContextManager[Progress | None]:
    """What a user's argument stands for: True is a bar, and a function is called instead."""
    if callable(progress):
        return contextlib.nullcontext(progress)
    return progress_bars() if progress else contextlib.nullcontext()


def progress_bars() -> contextlib.AbstractContextManager[Progress]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    return _in_a_notebook() if console.is_jupyter else _on_a_console(console)


@contextlib.contextmanager
def _in_a_notebook() -> Iterator[Progress]:
    """As plain HTML, since rich's bars would need widgets there."""
    display = importlib.import_module("IPython.display").display
    shown, drawn_s = display({"text/plain": ""}, raw=True, display_id=True), 0.0

    def update(what: str, done: float) -> None:
        nonlocal drawn_s
        if done in (0, 1) or time.monotonic() > drawn_s + _REDRAW_S:
            text, drawn_s = f"{what}: {100 * done:.0f} %", time.monotonic()
            bar = f'<progress value="{done:.3f}"></progress> {html.escape(text)}'
            shown.update({"text/html": bar, "text/plain": text}, raw=True)

    yield update


@contextlib.contextmanager
def _on_a_console(console: Console) -> Iterator[Progress]:
    """Bars on a terminal. In a log, one line as each stage starts."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    stages: dict[str, TaskID] = {}

    def update(what: str, done: float) -> None:
        if what not in stages:
            stages[what] = bars.add_task(escaped(what), total=1.0)
            if bars.disable:
                console.print(f"{escaped(what)}…", soft_wrap=True)
        bars.update(stages[what], completed=done)

    bars = Bars(*columns, console=console, transient=True, disable=not console.is_terminal)
    with bars, contextlib.nullcontext() if bars.disable else _compiling_shown(bars):
        yield update


@contextlib.contextmanager
def _compiling_shown(bars: Bars) -> Iterator[None]:
    """While numba compiles, a bar names the kernel. It takes the place of the line for logs."""
    from .jit.events import on_compiling

    bar, kernels = bars.add_task("", total=None, visible=False), list[str]()

    def start(function: Callable[..., Any]) -> None:
        ours = function.__module__.startswith("rrmsim.")
        kernels.append(function.__name__.strip("_") if ours or not kernels else kernels[-1])
        text = f"Compiling for first use: {kernels[-1]:24.24}"
        bars.update(bar, description=text, visible=True, refresh=len(kernels) == 1)

    def end() -> None:
        kernels.pop()
        bars.update(bar, visible=bool(kernels))

    log = logging.getLogger("rrmsim.kernels")
    with on_compiling(start, end), contextlib.ExitStack() as undo:
        undo.callback(log.setLevel, log.level)
        log.setLevel(logging.ERROR)
        yield
