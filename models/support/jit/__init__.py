"""Compiled kernels. Nothing outside this folder knows numba's insides."""

from .events import CpuClock, on_compiling
from .kernels import (
    bind,
    cache_folder,
    inline_kernel,
    kernel,
    lean_kernel,
    specialised,
    unsigned,
    vector_kernel,
)

__all__ = [
    "CpuClock",
    "bind",
    "cache_folder",
    "inline_kernel",
    "kernel",
    "lean_kernel",
    "on_compiling",
    "specialised",
    "unsigned",
    "vector_kernel",
]
