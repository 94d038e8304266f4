"""The private names of numba that this folder leans on. Any release of numba may change them.

The attributes of its objects cannot be checked ahead, so each use of one has a fallback.
"""

import functools
import inspect
import pkgutil

import numba

# Each with its number of parameters, if we call or override it.
NAMES = {
    "core.caching:FunctionCache.__init__": 2,
    "core.caching:FunctionCache.load_overload": 3,
    "core.caching:FunctionCache._load_overload": 3,
    "core.caching:FunctionCache.save_overload": 3,
    "core.caching:FunctionCache.flush": 1,
    "core.caching:IndexDataCacheFile": 3,
    "core.caching:CompileResultCacheImpl": 1,
    "core.caching:CompileResultCacheImpl.locator": None,
    "core.caching:CompileResultCacheImpl.filename_base": None,
    "core.codegen:JITCodeLibrary": 2,
    "core.codegen:JITCodeLibrary._optimize_final_module": 1,
    "core.codegen:JITCodeLibrary._finalize_final_module": 1,
    "core.codegen:JITCodeLibrary._finalized": None,
    "core.compiler:Compiler.compile_extra": 2,
    "core.compiler_lock:global_compiler_lock": None,
    "core.cpu:CPUContext.insert_user_function": 4,
    "core.cpu:CPUTargetOptions._nrt": None,
    "core.cpu:CPUTargetOptions.forceinline": None,
    "core.cpu:CPUTargetOptions.no_cfunc_wrapper": None,
    "core.dispatcher:Dispatcher.add_overload": 2,
    "core.dispatcher:Dispatcher.compile": 2,
    "core.dispatcher:Dispatcher.get_call_template": 3,
    "core.dispatcher:Dispatcher.get_overload": 2,
    "core.runtime:rtsys.initialize": 1,
}


@functools.cache
def changed() -> str | None:
    """The first of them that is missing or takes other arguments, if there is any."""
    for name, parameters in NAMES.items():
        try:
            found = pkgutil.resolve_name(f"{numba.__name__}.{name}")
            if parameters is not None:
                (signature := inspect.signature(found)).bind(*range(parameters))
                if len(signature.parameters) != parameters:
                    return name
        except (ImportError, AttributeError, TypeError, ValueError):
            return name
    return None


def replace(owner: object, name: str, value: object) -> None:
    """Raises AttributeError if numba no longer has the attribute, and so would not read it."""
    getattr(owner, name)
    setattr(owner, name, value)
