"""Where compiled code is kept, and whether it is there. Numba itself is loaded only by kernels."""

import hashlib
import os
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

from hfsolve.core.runtime.cache import cache_home

Function = TypeVar("Function", bound=Callable[..., Any])

# Every file that holds code to compile. A test holds this against the files that call `kernel`.
_KERNELS = (
    "*/*/*_kernel.py",
    "models/bounds/network.py",
    "core/graph/lags.py",
    "core/runtime/compilation.py",
)


# Floats only ever guide a search, so their sums may be taken in any order, and so be vectorised.
_FLOATS = {"reassoc", "nsz"}


def kernel_files() -> list[Path]:
    package = Path(__file__).parents[2]
    return sorted(path for pattern in _KERNELS for path in package.glob(pattern))


@cache
def compiled_folder() -> Path | None:
    """One for each state of the kernels, as Numba misses a change in a file that another calls.

    None if no folder can be written.
    """
    sources = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in kernel_files()]
    key = repr((sources, version("numba"), sys.version, platform.machine(), _processor()))
    folder = cache_home() / "compiled" / hashlib.sha256(key.encode()).hexdigest()[:16]
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


def _processor() -> str:
    """Compiled code suits one kind of processor, and a home folder may be shared by several."""
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return ""


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the code on disk. It runs without the interpreter's lock."""
    import numba

    folder, users_folder = compiled_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compile = numba.njit(cache=folder is not None, nogil=True, error_model="numpy")
        return cast(Function, compile(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inner(function: Function) -> Function:
    """A part of a kernel. It may not allocate, and so need not count references to its arrays."""
    return _part(function, inline=True)


def large_inner(function: Function) -> Function:
    """Likewise, but not copied into each caller, which would make it slow to compile."""
    return _part(function, inline=False)


def _part(function: Function, *, inline: bool) -> Function:
    import numba

    options = {
        "_nrt": False,
        "forceinline": inline,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(error_model="numpy", fastmath=_FLOATS, **options)(function))
