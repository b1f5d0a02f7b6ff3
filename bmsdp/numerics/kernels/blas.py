"""The threads of NumPy's and SciPy's BLAS.

No kernel calls BLAS: compiled code would have to know the width of its integers, which varies by build.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the libraries are listed.
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads(count: int) -> AbstractContextManager[Any]:
    """A context in which BLAS uses `count` threads."""
    return _libraries().limit(limits=count, user_api="blas")
