"""Makes machine code only for the kernels that Python calls.

numba optimises each kernel, wraps it for Python and turns it into machine code, and then does the
same to a copy of it within each caller, and within each caller's caller. Here a kernel that another
one calls is only translated, and the rest is done once, for the outermost.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler


def link_into_callers(dispatcher: Any, **options: Any) -> None:
    """Let other kernels call a twin of this one, which has the same options and cannot run."""
    twin = numba.njit(dispatcher.py_func, pipeline_class=_Translator, **options)
    twin.add_overload = lambda found: twin.overloads.update({found.signature.args: found})
    for name in ("get_call_template", "get_overload"):
        setattr(dispatcher, name, _or_else(getattr(twin, name), getattr(dispatcher, name)))


def _or_else(ours: Callable[..., Any], usual: Callable[..., Any]) -> Callable[..., Any]:
    """Where translating fails, numba's usual way may not. A fault of the kernel shows in both."""

    def either(*arguments: Any) -> Any:
        with contextlib.suppress(Exception):
            return ours(*arguments)
        return usual(*arguments)

    return either


class _Translator(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        flags, context = self.state.flags, self.state.targetctx
        flags.no_compile = flags.no_cpython_wrapper = True
        self.state.library = _Translation(context.codegen(), function.__qualname__)
        # Where sums may be reordered, their order must not depend on the caller.
        self.state.library.optimised = bool(flags.fastmath)
        found = super().compile_extra(function)
        context.insert_user_function(found.library, found.fndesc, [found.library])
        return found._replace(entry_point=found.library)  # the key by which callers look it up


class _Translation(codegen.JITCodeLibrary):  # type: ignore[misc]
    optimised = False

    def _optimize_final_module(self) -> None:
        if self.optimised:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True
