"""Compiles a helper only as far as its callers need.

Numba optimises each function and turns it into machine code, and does both again in every caller
that it is copied into. Leaving both to the outermost caller saves a third of the first run's wait.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinking(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """Once finished, this code never runs by itself, so it has no environment to set."""
        return SimpleNamespace(set_env=lambda name, env: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """With its helpers private, LLVM may drop the many arguments that they never read."""
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.name.startswith("NRT_"):
                function.linkage = "internal"
        super()._optimize_final_module()


class WholeCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _NeverInlined(_ForLinking):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and self.name in function.name:
                function.attributes.add("noinline")
        super().add_ir_module(module)


class HelperCompiler(Compiler):
    library: type = _ForLinking

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class SeparateCompiler(HelperCompiler):
    library = _NeverInlined


def helper(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit` for a function that only compiled code calls."""
    dispatcher = numba.njit(**options)(function)
    # Otherwise each constant that a caller passes is a type of its own, and is compiled anew.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template_for(
        tuple(map(numba.types.unliteral, arguments)), named
    )
    return dispatcher
