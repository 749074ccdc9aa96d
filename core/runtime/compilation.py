"""The decorators of compiled code. Numba itself is loaded only when one is used.

Compiled code lives in files named `*_kernel.py`, apart from the code that prepares its arrays.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Floats only ever guide a search, so their sums may be taken in any order, and so be vectorised.
_FLOATS = {"reassoc", "nsz"}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the code on disk. It runs without the interpreter's lock."""
    import numba

    from hfsolve.core.runtime.numba_cache import keep_on_disk

    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and so need not count references to its arrays."""
    return _part(function, inline=True)


def large_inner(function: Function) -> Function:
    """Likewise, but not copied into each caller, which would make it slow to compile."""
    return _part(function, inline=False)


def _part(function: Function, *, inline: bool) -> Function:
    import numba

    from hfsolve.core.runtime.numba_parts import part_compiler

    options = {
        "pipeline_class": part_compiler(),
        "_nrt": False,
        "forceinline": inline,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(error_model="numpy", fastmath=_FLOATS, **options)(function))
