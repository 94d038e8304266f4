"""Hands a kernel a named tuple of arrays without numba taking it apart at every call.

That takes about 0.1 µs an array, which is more than most kernels' own work. A packed tuple is a
string of 64-bit words: each number, and each array's address, shape and strides.
"""

import struct
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import NativeValue, models, register_model, unbox
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)


class Packed(bytes):
    """It keeps the tuple, and so the arrays that it points to."""

    def __new__(cls, fields: tuple[Any, ...]) -> "Packed":
        return super().__new__(cls, b"".join(_words(fields)))

    def __init__(self, fields: tuple[Any, ...]) -> None:
        self.fields = fields

    def __reduce__(self) -> tuple[Any, ...]:
        return Packed, (self.fields,)  # A copy must point to its own arrays.


def _words(value: Any) -> Iterator[bytes]:
    if isinstance(value, tuple):
        for inner in value:
            yield from _words(inner)
    elif isinstance(value, np.ndarray):
        yield struct.pack(f"P{2 * value.ndim}q", value.ctypes.data, *value.shape, *value.strides)
    else:
        yield struct.pack("d" if isinstance(value, float) else "q", value)


class _PackedType(types.NamedTuple):  # type: ignore[misc,name-defined]
    """Within a kernel it is the named tuple itself."""


register_model(_PackedType)(models.TupleModel)


def type_of(argument: Any) -> Any:
    if isinstance(argument, Packed):
        return _PackedType(numba.typeof(argument.fields).types, type(argument.fields))
    return numba.typeof(argument)


@unbox(_PackedType)  # type: ignore[untyped-decorator]
def _unpack(kind: Any, packed: Any, c: Any) -> Any:
    address = c.builder.bitcast(c.pyapi.bytes_as_string(packed), _WORD.as_pointer())
    words = (c.builder.load(c.builder.gep(address, [_WORD(n)])) for n in range(1 << 20))
    return NativeValue(_build(kind, words, c.context, c.builder))


def _build(kind: Any, words: Iterator[Any], context: Any, builder: Any) -> Any:
    if hasattr(kind, "types"):
        return context.make_tuple(builder, kind, [_build(k, words, context, builder) for k in kind])
    if isinstance(kind, types.Float):
        return builder.bitcast(next(words), ir.DoubleType())
    if isinstance(kind, types.Boolean):
        return builder.trunc(next(words), ir.IntType(1))
    if isinstance(kind, types.Integer):
        return next(words)
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape, strides = ([next(words) for _ in range(kind.ndim)] for _ in range(2))
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()
