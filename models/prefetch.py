"""Asks the processor for memory that a kernel will soon need."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from .arrays import Records

_LINE_BYTES, _MOST_BYTES = 64, 256


def prefetch(array: Records) -> None:
    """The start of a contiguous array. It changes nothing but the speed."""


@overload(prefetch, jit_options={"forceinline": True, "_nrt": False})  # type: ignore[untyped-decorator]
def _in_a_kernel(array: Any) -> Any:
    def fetch(array: Any) -> None:
        last = min(array.nbytes, _MOST_BYTES) - 1
        for offset in range(0, last, _LINE_BYTES):
            _fetch_line(array, offset)
        _fetch_line(array, last)

    return fetch


@intrinsic  # type: ignore[untyped-decorator]
def _fetch_line(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, code: Any, signature: Any, given: Any) -> None:
        start = context.make_array(array)(context, code, given[0]).data
        byte = code.gep(code.bitcast(start, cgutils.voidptr_t), [given[1]])
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte.type, number, number, number])
        instruction = code.module.declare_intrinsic("llvm.prefetch", [byte.type], kind)
        code.call(instruction, [byte, number(0), number(3), number(1)])  # to read, keep, data

    return types.void(array, types.int64), emit
