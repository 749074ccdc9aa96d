"""The folders for compiled code and known optima. Finding them doesn't load Numba."""

import ast
import hashlib
import os
import platform
import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path

import hfsolve

_PACKAGE = Path(hfsolve.__file__).parent
_IMPORT = re.compile(r"^from hfsolve\.[\w.]+ import (?:\([^)]*\)|.*)", re.MULTILINE)
_COMPILERS = ("hfsolve.core.runtime.compilation", "hfsolve.core.runtime.numba_parts")
# The lines of /proc/cpuinfo from which LLVM tells one processor from another, on x86 and on Arm.
_PROCESSOR_LINES = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU ")
_NUMBA_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK")


def cache_home() -> Path:
    """Where hfsolve keeps what it could work out again."""
    if own := os.environ.get("HFSOLVE_CACHE"):
        return Path(own)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hfsolve")


@cache
def compiled_folder() -> Path:
    """One for each kind of processor and each Python, as a home folder may serve several."""
    settings = [os.environ.get(f"NUMBA_{name}") for name in _NUMBA_SETTINGS]
    versions = hfsolve.__version__, version("numba"), sys.version
    key = repr((versions, settings, sys.platform, platform.machine(), _processor()))
    return cache_home() / "compiled" / _digest(key.encode())


@cache
def folder_of(module: str) -> Path:
    """For one module's kernels. It is named for what its sources hold, not where or when they lie.

    Numba's own check would miss a change in a file that the module calls.
    """
    key = b"\0".join(_path(name).read_bytes() for name in sorted(sources_of(module)))
    return compiled_folder() / f"{module.rpartition('.')[2]}-{_digest(key)}"


@cache
def sources_of(module: str) -> frozenset[str]:
    """The module, what it imports, and in turn what the kernel files among those import."""
    found = {module, *_COMPILERS}
    for statement in _IMPORT.findall(_path(module).read_text(encoding="utf-8")):
        (node,) = ast.parse(statement).body
        assert isinstance(node, ast.ImportFrom) and node.module
        inside = [f"{node.module}.{alias.name}" for alias in node.names]
        for name in [node.module] if _path(node.module).is_file() else inside:
            found |= sources_of(name) if name.endswith("_kernel") else {name}
    return frozenset(found)


def is_writable(folder: Path) -> bool:
    """It is made if it is missing."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


def _path(module: str) -> Path:
    return _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()[:16]


def _processor() -> list[str]:
    """LLVM knows, but is slow to load, so it is asked only where Linux doesn't say."""
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        if own := [x for x in takewhile(str.strip, lines) if x.startswith(_PROCESSOR_LINES)]:
            return own
    import llvmlite.binding as llvm

    with suppress(RuntimeError):
        return [llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()]
    return [llvm.get_host_cpu_name()]
