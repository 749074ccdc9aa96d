"""Numba's cache, pointed at our own folders.

Left to itself, Numba names a folder for the source's path, refuses one that is read-only, and lets
several processes compile the same function at once.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, Self

from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock

from hfsolve.core.runtime.cache import folder_of, is_writable
from hfsolve.core.runtime.locks import file_lock


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._folder, self._py_file = folder_of(function.__module__), file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return "kernel"


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):  # In a folder that is read-only or full, the code still runs.
            super().save_overload(signature, code)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Compiling makes millions of objects that stay alive, which the collector scans in vain."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collects:
            gc.enable()


def keep_on_disk(dispatcher: Any) -> None:
    """One process compiles the function. Any other that needs it waits, and then loads it."""
    if not hasattr(dispatcher, "py_func"):  # NUMBA_DISABLE_JIT is set.
        return
    function, load_or_compile = dispatcher.py_func, dispatcher.compile
    folder = folder_of(function.__module__)

    def compile_once(signature: Any) -> Any:
        lock = file_lock(folder / f"{function.__name__}.lock")
        with global_compiler_lock, lock if is_writable(folder) else nullcontext(), _uncollected():
            return load_or_compile(signature)

    dispatcher._cache, dispatcher.compile = _Cache(function), compile_once
