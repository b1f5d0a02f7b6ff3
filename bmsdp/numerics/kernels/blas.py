"""The threads of NumPy's and SciPy's BLAS.

No kernel calls BLAS: compiled code would have to know the width of its integers, which varies by build.
"""

import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _libraries(has_scipys: bool) -> ThreadpoolController:
    """SciPy has a BLAS of its own, which a plain solve is spared the time of loading."""
    return ThreadpoolController().select(user_api="blas")


def blas_threads(count: int | None = None) -> AbstractContextManager[Any]:
    """A context in which each BLAS that is loaded uses `count` threads, or else the fewest that any uses."""
    libraries = _libraries("scipy.linalg" in sys.modules)
    return libraries.limit(limits=count or min((one["num_threads"] for one in libraries.info()), default=1))
