"""The decorators with which all kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

import numba
from numba import extending, types
from numba.core import event

from bmsdp.errors import InputError
from bmsdp.numerics.kernels import compiler
from bmsdp.numerics.kernels.cache import attach_cache, private_name
from bmsdp.numerics.kernels.fingerprint import file_digest
from bmsdp.system.clock import stopwatch

_CONFIG: Any = numba.config
if _CONFIG.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, and bmsdp's kernels cannot run uncompiled; unset it")


def _compiled(function: Any, pipeline: type | None = None, **wishes: bool) -> Any:
    """`pipeline` and `wishes`, which are undocumented options, only save time."""
    file_digest(function.__code__.co_filename)
    wishes["no_cfunc_wrapper"] = True
    known = {name: wish for name, wish in wishes.items() if private_name("cpu", f"CPUTargetOptions.{name}")}
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", **known}
    if pipeline and compiler.IS_USABLE and known == wishes:
        options["pipeline_class"] = pipeline
    return numba.njit(**options)(function)


def _cached(dispatcher: Any) -> Any:
    attach_cache(dispatcher)
    dispatcher.compile = stopwatch.paused()(dispatcher.compile)  # That loads from the cache too.
    return dispatcher


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, without the interpreter lock, and cache it on disk."""
    return _cached(_compiled(function))


def bare_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates nothing, and so counts no references: faster to compile and to run."""
    return _cached(_compiled(function, compiler.KernelCompiler, _nrt=False))


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, which allocates nothing and is never called from Python.

    A constant argument counts as any other of its type. Numba would compile the piece again for each value.
    """
    piece = _compiled(function, compiler.PieceCompiler, _nrt=False, forceinline=True, no_cpython_wrapper=True)
    template_for = piece.get_call_template
    piece.get_call_template = lambda kinds, named: template_for(tuple(map(types.unliteral, kinds)), named)
    return piece


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's decorator. Kernels call the result without the definition's first argument."""
    file_digest(definition.__code__.co_filename)
    return extending.intrinsic(definition)


class _FirstCompilation(event.Listener):
    def __init__(self, callback: Callable[[], object]) -> None:
        self._pending = [callback]

    def on_start(self, started: event.Event) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, ended: event.Event) -> None:
        """Only the start is news."""


def on_first_compile(callback: Callable[[], object]) -> None:
    """Call `callback` once if this process has to compile a kernel, not when it loads one from the cache."""
    event.register("numba:compile", _FirstCompilation(callback))
