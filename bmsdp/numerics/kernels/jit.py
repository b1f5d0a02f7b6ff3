"""The decorators with which all kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

from bmsdp.errors import InputError
from bmsdp.numerics.kernels.cache import cached_dispatcher
from bmsdp.system.clock import stopwatch

_CONFIG: Any = numba.config
if _CONFIG.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, and bmsdp's kernels cannot run uncompiled; unset it")

# A kernel calls an intrinsic without its first argument, which numba's annotations do not say.
intrinsic: Any = numba.extending.intrinsic

# Code that allocates nothing needs no reference counts. `register_jitable` documents this option.
_NO_ALLOCATION = {"_nrt": False}


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    """Compile `function` on first use, without the interpreter lock, and cache it on disk."""
    dispatcher = cached_dispatcher(function, nogil=True, error_model="numpy", **options)
    dispatcher.compile = stopwatch.paused()(dispatcher.compile)  # That loads from the cache too.
    return dispatcher


def bare_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates nothing: faster to compile and to run."""
    return kernel(function, **_NO_ALLOCATION)


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, which allocates nothing and is never called from Python."""
    return register_jitable(forceinline=True, error_model="numpy", **_NO_ALLOCATION)(function)


class FirstCompilation(event.Listener):
    """A listener to "numba:compile" that calls `callback` once."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._pending = [callback]

    def on_start(self, started: event.Event) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, ended: event.Event) -> None:
        """Only the start is news."""


def on_first_compile(callback: Callable[[], object]) -> None:
    """Call `callback` once if this process has to compile a kernel, not when it loads one from the cache."""
    event.register("numba:compile", FirstCompilation(callback))
