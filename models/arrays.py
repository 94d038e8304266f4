"""Array types, and the decorators for compiled kernels."""

import functools
import types
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .compiling import compiled
from .packing import Packed, type_of

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_BOUND: dict[tuple[Any, ...], Callable[..., Any]] = {}


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return cast(_Function, compiled(function))


def lean_kernel(function: _Function) -> _Function:
    """A kernel that neither makes nor returns arrays, and so need not count references to them.

    Counting is atomic, and in a short function over many arrays it costs more than the work.
    """
    return cast(_Function, compiled(function, _nrt=False))


def inline_kernel(function: _Function) -> _Function:
    """A lean kernel that is copied into its callers, where passing its arrays would cost most."""
    return cast(_Function, compiled(function, _nrt=False, forceinline=True))


def specialised(template: Callable[..., Any], **callees: Any) -> Any:
    """A kernel from a function whose global names stand for other kernels.

    Passed as arguments, those would be looked up at every call, and could not be kept on disk.
    """
    key = template, *callees.values()
    if key not in _BOUND:
        function = types.FunctionType(template.__code__, template.__globals__ | callees)
        function.__qualname__ = "_".join(part.__name__ for part in key)
        _BOUND[key] = compiled(function)
    return _BOUND[key]


def summing_kernel(function: _Function) -> _Function:
    """A lean kernel whose sums may be reordered, so that they vectorise."""
    return cast(_Function, compiled(function, _nrt=False, fastmath={"reassoc"}))


def fusing_kernel(function: _Function) -> _Function:
    """A summing kernel that may also multiply and add in one step, which rounds differently."""
    return cast(_Function, compiled(function, _nrt=False, fastmath={"reassoc", "contract"}))


index = cast(Callable[[Any], int], np.uint64)
"""In a kernel, promises that an index is not negative, which spares a check at each use."""


@summing_kernel
def dot(one: Floats, other: Floats) -> float:
    """Unlike BLAS's, its rounding never depends on the number of threads."""
    total = 0.0
    for n in range(len(one)):
        total += one[n] * other[n]
    return total


def bind(function: Callable[..., Any], fixed: Sequence[Any], *example: Any) -> Callable[..., Any]:
    """A kernel with its first arguments fixed, and without numba's look at the types of the rest.

    That look takes longer than most kernels do. So the caller must pass the types of `example`,
    and arrays that are contiguous and always have the same number of axes.
    """
    if not hasattr(function, "compile"):  # under NUMBA_DISABLE_JIT
        return functools.partial(function, *(a.fields if type(a) is Packed else a for a in fixed))
    key = function, *(getattr(argument, "dtype", type(argument)) for argument in [*fixed, *example])
    fixed = [Packed(argument) if hasattr(argument, "_fields") else argument for argument in fixed]
    if key not in _BOUND:
        _BOUND[key] = function.compile(tuple(map(type_of, [*fixed, *example])))
    return functools.partial(_BOUND[key], *fixed) if fixed else _BOUND[key]
