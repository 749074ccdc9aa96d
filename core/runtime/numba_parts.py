"""Compiling a part of a kernel only as far as LLVM's own language.

Left to itself, Numba optimises each function together with all that it calls, and turns it into
machine code. A part that lies four calls deep is then compiled five times, though only the copy in
the kernel ever runs.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

# This leans on Numba's insides, so any release that it was not tested with compiles as usual.
_TESTED_WITH = ("0.68.",)


class _NoMachineCode:
    def set_env(self, name: str, environment: Any) -> None:
        """A part uses no Python objects, so it needs no environment."""


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """It can be linked into a kernel, but not run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _NoMachineCode() if self._finalized else self._codegen


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()


def part_compiler() -> Any:
    return _PartCompiler if numba.__version__.startswith(_TESTED_WITH) else compiler.Compiler
