"""A pipeline for functions that only compiled code calls.

Numba optimises each function and makes machine code of it, and does both again in every caller,
which gets a copy. Four nested functions would pay four times for the innermost. This pipeline
leaves that work to the outermost.

It extends private classes of Numba's, so only `internals.py` imports it.
"""

from typing import Any

from llvmlite.binding import Linkage, parse_assembly
from numba.core import codegen, compiler, registry


class _Library(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        shared = self._shared_module = self._final_module  # what callers link
        for function in shared.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        # Machine code is made of the final module, of which Numba needs only the environments.
        environments = [each for each in shared.global_variables if each.linkage == Linkage.common]
        self._final_module = parse_assembly("\n".join(map(str, environments)))


class LinkOnly(compiler.Compiler):
    """Numba's usual pipeline, with a library that is only linked into others."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Library(self.state.targetctx.codegen(), "helper")


class _Twinned(registry.CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_


def give_twin(compiled: Any, twin: Any) -> None:
    """Make compiled callers of a function link its twin, and not optimise it a second time."""
    compiled.__class__ = _Twinned
    compiled._twin = twin
