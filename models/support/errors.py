"""The errors that users meet, and the wording that their messages share."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator

from .printing import escaped_lines


class _QuotesFiles(Exception):
    def __str__(self) -> str:
        return escaped_lines(super().__str__())


class InputError(_QuotesFiles, ValueError):
    """Something the user gave is wrong. The message names the cause and the fix."""


class ScenarioWarning(_QuotesFiles, UserWarning):
    """A file, a key or a model may not be doing what the user meant."""


class RunWarning(ScenarioWarning):
    """What only shows as a run goes on, and so cannot be told before it."""


class SlowWarning(RunWarning):
    """Something will take very long. It is news only while that is still going on."""


class StrategyError(RuntimeError):
    """A strategy broke a rule, or raised the exception that is this one's cause."""


@contextlib.contextmanager
def blaming(origin: object) -> Iterator[None]:
    """Put a file's or a strategy's name before any complaint about input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is not known, and suggest the nearest one."""
    names = sorted(known)
    if not names:
        return f"unknown {kind} '{name}'; there are none to choose from"
    if nearest := difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5):
        return f"unknown {kind} '{name}'; did you mean '{nearest[0]}'?"
    return f"unknown {kind} '{name}'; choose from {', '.join(names)}"


def out_of_memory(error: BaseException) -> str:
    detail = f" ({error})" if str(error) else ""
    return f"out of memory{detail}; take fewer cells, users or subchannels, or fewer --jobs"
