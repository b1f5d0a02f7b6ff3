"""Passes over large symmetric matrices, of which only the upper triangle is read or written.

The transpose of such a matrix is what LAPACK calls a lower triangle.
"""

from typing import Any

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import fma, lanes, load, prefetch, store, total, zeros

# The rows and columns of a square that can be transposed in the cache.
_SQUARE = 64
# A product asks for the entries of a row this far ahead.
_AHEAD = 128


@bare_kernel
def multiply_entries(A: np.ndarray, B: np.ndarray) -> None:
    """A = A∘B."""
    for i in range(len(A)):
        for j in range(index(i), index(len(A))):
            A[i, j] *= B[i, j]


@bare_kernel
def move_towards(A: np.ndarray, B: np.ndarray, alpha: float) -> None:
    """A = (1 − α)A + αB."""
    for i in range(len(A)):
        for j in range(index(i), index(len(A))):
            A[i, j] = (1 - alpha) * A[i, j] + alpha * B[i, j]


@bare_kernel
def copy_scaled(A: np.ndarray, scale: np.ndarray, offset: float, out: np.ndarray) -> None:
    """out = Diag(scale)·A·Diag(scale) + offset, in any precision."""
    for i in range(len(A)):
        for j in range(index(i), index(len(A))):
            out[i, j] = scale[i] * A[i, j] * scale[j] + offset


@bare_kernel
def mirror(A: np.ndarray) -> None:
    """Fill in the lower triangle."""
    for left in range(0, len(A), _SQUARE):
        for i in range(left, len(A)):
            for j in range(index(left), index(min(left + _SQUARE, i))):
                A[i, j] = A[j, i]


@bare_kernel
def _add_product(A: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """y += Ax. Four rows go together, and each entry that is read serves for its mirror image too."""
    n = len(A)
    for top in range(0, n, 4):
        # The whole blocks start here, and end with the rows.
        first = n - max(n - top - 4, 0) // lanes(A) * lanes(A)
        for i in range(top, min(top + 4, n)):
            y[i] += A[i, i] * x[i]
            for j in range(i + 1, first):
                y[i] += A[i, j] * x[j]
                y[j] += A[i, j] * x[i]
        if first == n:
            continue
        a = b = c = d = zeros(A)
        for j in range(first, n, lanes(A)):
            at = top * n + j
            column = load(y, j)
            a, column = _both_ways(A, at, load(x, j), x[index(top)], a, column)
            b, column = _both_ways(A, at + n, load(x, j), x[index(top + 1)], b, column)
            c, column = _both_ways(A, at + 2 * n, load(x, j), x[index(top + 2)], c, column)
            d, column = _both_ways(A, at + 3 * n, load(x, j), x[index(top + 3)], d, column)
            store(y, j, column)
        y[top] += total(a)
        y[top + 1] += total(b)
        y[top + 2] += total(c)
        y[top + 3] += total(d)


@inlined
def _both_ways(A: np.ndarray, at: int, x_block: Any, x_row: float, row: Any, column: Any) -> tuple[Any, Any]:
    """Add the terms of A's block at `at` to the sums of its row and of its columns."""
    prefetch(A, at + _AHEAD)
    block = load(A, at)
    return fma(block, x_block, row), fma(x_row, block, column)


def symmetric_product(A: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Ax, in double precision. It runs at the speed of the memory, which BLAS's `dsymv` does not."""
    y = np.zeros(len(x))
    _add_product(A, x, y)
    return y
