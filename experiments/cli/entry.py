"""Starts a command, and turns whatever ends it into a message and an exit status."""

import functools
import signal
import sys
import traceback
import warnings
from collections.abc import Callable

from ...models.errors import InputError, StrategyError
from . import terminal
from .commands import app


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Tidy up as after Ctrl-C.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _once_each()
            app()
    except InputError as error:
        terminal.say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        terminal.say(f"Error: {error}")
        sys.exit(1)
    except Exception as error:
        if _interrupted(error):
            sys.exit(130)
        if not isinstance(error, StrategyError):
            raise
        if error.__cause__:
            traceback.print_exception(error.__cause__)
        terminal.say(f"Error: {error}")
        sys.exit(1)


def _once_each() -> Callable[..., None]:
    tell = functools.cache(terminal.say)
    return lambda message, *_: tell(f"Note: {message}")


def _interrupted(error: BaseException | None) -> bool:
    """Ctrl-C in compiled code surfaces as another exception, with the interrupt behind it."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
