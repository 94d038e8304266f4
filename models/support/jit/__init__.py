"""Compiled kernels: their decorators, and `bind`. Nothing outside this folder knows numba.

If numba's insides are not as `private_api` expects, each kernel is a plain `njit`. It gives the
same results, but it is slower, and every process compiles it anew.
"""

import functools
import logging
import types
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from ..errors import InputError
from ..source import is_ours
from . import private_api

_Function = TypeVar("_Function", bound=Callable[..., Any])
_COMPILED: dict[tuple[Any, ...], Callable[..., Any]] = {}

unsigned = cast(Callable[[Any], int], np.uint64)
"""In a kernel, promises that an index is not negative, which spares a check at each use."""
signed = cast(Callable[[Any], int], np.int64)
"""Undoes that, where -1 may stand for none. numba would make a float of the two kinds together."""


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return cast(_Function, _jit(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that neither makes nor returns arrays, and so need not count references to them.

    Counting is atomic, and in a short function over many arrays it costs more than the work.
    """
    return cast(_Function, _jit(function, _nrt=False))


def inline_kernel(function: _Function) -> _Function:
    """A lean kernel that is copied into its callers, where passing its arrays would cost most."""
    return cast(_Function, _jit(function, _nrt=False, forceinline=True))


def vector_kernel(*liberties: str) -> Callable[[_Function], _Function]:
    """A lean kernel that may round otherwise, so that its sums vectorise.

    With "reassoc" it may reorder them, and with "contract" multiply and add in one step.
    """
    return functools.partial(_jit, liberties=liberties, _nrt=False)


def specialised(template: Callable[..., Any], **callees: Any) -> Any:
    """A kernel from a function whose global names stand for other kernels.

    Passed as arguments, those would be looked up at every call, and could not be kept on disk.
    """
    key = template, *callees.values()
    if key not in _COMPILED:
        function = types.FunctionType(template.__code__, template.__globals__ | callees)
        function.__qualname__ = "_".join(part.__name__ for part in key)
        _COMPILED[key] = _jit(function)
    return _COMPILED[key]


def bind(function: Callable[..., Any], fixed: Sequence[Any], *example: Any) -> Callable[..., Any]:
    """A kernel with its first arguments fixed, so that numba need not look at types in each call.

    That look takes longer than most kernels do. The fixed arguments may be any arrays. The others
    are not looked at, so an array among them must have the type, axes and layout of its `example`.
    """
    if not hasattr(function, "private"):  # a plain `njit`, or plain Python under NUMBA_DISABLE_JIT
        return functools.partial(function, *fixed)
    key = function, _kinds((*fixed, *example))
    if key not in _COMPILED:
        signature = tuple(map(numba.typeof, [*fixed, *example]))
        _COMPILED[key] = cast(Any, function).compile(signature)
    return functools.partial(_COMPILED[key], *fixed)


def cache_folder() -> Path:
    """Where kernels are kept. Raises InputError if there is no such place."""
    if not hasattr(_jit(cache_folder), "private"):
        raise InputError(f"kernels cannot be kept with numba {numba.__version__} as it is set up")
    from . import cache

    try:
        return cache.home()
    except RuntimeError:
        why = "kernels cannot be kept: set NUMBA_CACHE_DIR to a writable folder"
        raise InputError(why) from None


def check_kept() -> None:
    """Raises OSError if this process has compiled a kernel that it could not save."""
    from . import cache

    if cache.why_unsaved:
        raise OSError(f"the kernels cannot be saved in {cache_folder()}: {cache.why_unsaved[0]}")


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """All that numba's type for a tuple depends on, in a fiftieth of the time."""
    kinds: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            kinds.append((value.dtype, value.ndim, value.flags.num))
        else:
            kinds.append(_kinds(value) if isinstance(value, tuple) else type(value))
    return tuple(kinds)


def _jit(function: Callable[..., Any], liberties: Sequence[str] = (), **private: bool) -> Any:
    """A kernel without `liberties` takes those of its caller."""
    options: dict[str, Any] = {"error_model": "numpy"}
    options |= {"fastmath": set(liberties)} if liberties else {}
    if not numba.config.DISABLE_JIT:
        try:
            return _with_private_api(function, **options, **private, no_cfunc_wrapper=True)
        except (ImportError, AttributeError, TypeError) as error:
            _warn(str(error))
    return numba.njit(function, **options)


def _with_private_api(function: Callable[..., Any], **options: Any) -> Any:
    if name := private_api.changed():
        raise ImportError(f"{name} has changed")
    from . import cache, linking

    dispatcher = numba.njit(function, **options)
    linking.link_into_callers(dispatcher, **options)
    if is_ours(function):  # The cache would not notice an edit of any other.
        cache.keep_on_disk(dispatcher)
    dispatcher.private = True
    return dispatcher


@functools.cache
def _warn(why: str) -> None:
    logging.getLogger("rrmsim").warning(
        f"numba {numba.__version__} is not as rrmsim expects ({why}). Results are the same, but "
        "runs are slower, and each compiles anew. An earlier numba or a later rrmsim may help."
    )
