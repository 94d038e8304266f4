"""Starts a command, and turns whatever ends it into a message and an exit status."""

import atexit
import functools
import gc
import signal
import sys
import traceback
import warnings
from collections.abc import Callable

from ...models.support.errors import InputError, StrategyError, out_of_memory
from ...models.support.printing import escape_what_cannot_be_encoded
from . import terminal
from .commands import app


def main() -> None:
    escape_what_cannot_be_encoded()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Tidy up as after Ctrl-C.
    atexit.register(gc.freeze)  # A last search for garbage would take a third of a second.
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
        if _behind(error, KeyboardInterrupt):
            sys.exit(130)
        if shortage := _behind(error, MemoryError):
            terminal.say(f"Error: {out_of_memory(shortage)}")
            sys.exit(1)
        if not isinstance(error, StrategyError):
            raise
        if error.__cause__:
            traceback.print_exception(error.__cause__)
        terminal.say(f"Error: {error}")
        sys.exit(1)


def _once_each() -> Callable[..., None]:
    tell = functools.cache(terminal.say)
    return lambda message, *_: tell(f"Note: {message}")


def _behind(error: BaseException | None, kind: type[BaseException]) -> BaseException | None:
    """In compiled code or a strategy, Ctrl-C or a lack of memory surfaces as another exception."""
    while error is not None and not isinstance(error, kind):
        error = error.__cause__ or error.__context__
    return error
