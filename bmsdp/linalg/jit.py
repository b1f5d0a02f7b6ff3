"""The one way in which kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, without the interpreter lock, and cache it on disk."""
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
