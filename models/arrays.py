"""Array types, and the decorator for compiled kernels."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Records = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_compile = functools.partial(numba.njit, cache=True, error_model="numpy")


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return cast(_Function, _compile(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that neither makes nor returns arrays, and so need not count references to them.

    Counting is atomic, and in a short function over many arrays it costs more than the work.
    """
    return cast(_Function, _compile(function, _nrt=False))


def inline_kernel(function: _Function) -> _Function:
    """A lean kernel that is copied into its callers, where passing its arrays would cost most."""
    return cast(_Function, _compile(function, _nrt=False, forceinline=True))


def unchecked(function: _Function, *example: Any) -> _Function:
    """A kernel's machine code for arguments like these, without numba's look at their types.

    That look takes longer than most kernels do. The caller must pass the same types every time.
    """
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT
        return function
    return cast(_Function, function.compile(tuple(map(numba.typeof, example))))
