"""The one way that functions are compiled and cached."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from sympatry.compiled_cache import open_cache
from sympatry.compiled_folders import cache_folder
from sympatry.compiled_helpers import HelperCompiler, SeparateCompiler, WholeCompiler, helper
from sympatry.progress import stage

_OPTIONS: dict[str, Any] = {
    "no_cfunc_wrapper": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": False,
}
# Reordering lets sums vectorise, but their rounding then depends on the processor. That is harmless
# in an equation's solver, and would send a seeded run another way.
_LOOSE = {"fastmath": {"reassoc", "contract", "nsz"}}
_HELPER: dict[str, Any] = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "pipeline_class": HelperCompiler,
    **_OPTIONS,
}


def compiled(
    function: Callable[..., Any] | None = None, *, allocates: bool = True, loose: bool = False
) -> Any:
    """Compile a function on first use, without the GIL, and keep the machine code on disk.

    With `allocates=False` it may create no array, and is spared reference counting, which
    otherwise dominates a loop that passes tuples of arrays around. With `loose`, its arithmetic
    may be reordered.
    """
    if function is None:
        return lambda later: compiled(later, allocates=allocates, loose=loose)
    options = _OPTIONS | (_LOOSE if loose else {})
    dispatcher = numba.njit(_nrt=allocates, pipeline_class=WholeCompiler, **options)(function)
    dispatcher._cache = open_cache(function, cache_folder(Path(inspect.getfile(function)).parent))
    return dispatcher


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into each of its compiled callers. It may create no array."""
    return helper(function, forceinline=True, **_HELPER)


def inlined_loosely(function: Callable[..., Any]) -> Any:
    """`inlined`, with arithmetic that may be reordered."""
    return helper(function, forceinline=True, **_HELPER | _LOOSE)


def subroutine(function: Callable[..., Any]) -> Any:
    """A helper that stays out of its callers: it is large, or its loop needs the registers."""
    return helper(function, forceinline=False, **_HELPER | {"pipeline_class": SeparateCompiler})


def compile_where_called(*functions: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call these plain functions, which stay plain for other callers."""
    for function in functions:
        register_jitable(forceinline=inline, **_HELPER)(function)


class _CompileNotice(event.Listener):
    """Reports compiling as a stage, since it looks like a hang otherwise."""

    def __init__(self) -> None:
        self._open: list[Any] = []

    def on_start(self, started: event.Event) -> None:
        notice = None
        if not self._open:
            notice = stage("Compiling to machine code (first use only)")
            notice.__enter__()
        self._open.append(notice)

    def on_end(self, ended: event.Event) -> None:
        notice = self._open.pop()
        if notice is not None:
            notice.__exit__(None, None, None)


event.register("numba:compile", _CompileNotice())
