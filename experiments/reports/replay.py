"""`replay`: a run's map with a time control, as HTML that needs nothing else."""

import html
import os
from dataclasses import dataclass
from pathlib import Path

from ...models.support.errors import InputError
from ...simulator.results.result import Result, load_result
from .frames import frames_of
from .templating import HERE, render

_INLINE_PIXELS = 860


@dataclass(frozen=True, repr=False)
class _Replay:
    page: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as one HTML file."""
        Path(path).write_text(self.page, encoding="utf-8")

    def __repr__(self) -> str:
        return "<A replay: show it in a notebook, or call its save(path)>"

    def _repr_html_(self) -> str:
        """In a frame, its scripts and the notebook's keep apart."""
        return (
            f'<iframe title="Replay" sandbox="allow-scripts" srcdoc="{html.escape(self.page)}" '
            f'style="width: 100%; height: {_INLINE_PIXELS}px; border: 0"></iframe>'
        )


def replay(result: Result | str | os.PathLike[str]) -> _Replay:
    """The map with a time control of a run's `result` or folder, as in its report.

    A notebook shows it inline, and its `save(path)` writes one HTML file.
    """
    section = replay_section(result if isinstance(result, Result) else load_result(result))
    if not section:
        raise InputError("a replay needs 'users' or 'cells' in probes.traces")
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    body = '<body style="font: 15px/1.4 system-ui, sans-serif; background: #fff">'
    return _Replay(f'<!doctype html><html lang="en">{head}<title>Replay</title>{body}{section}')


def replay_section(result: Result) -> str:
    """Empty if the run kept nothing to show."""
    from plotly.offline import get_plotlyjs

    if "users" not in result.traces and "cells" not in result.traces:
        return ""
    script = (HERE / "replay.js").read_text(encoding="utf-8")
    return render("replay.html", run=frames_of(result), plotly=get_plotlyjs(), script=script)
