"""Passes over large symmetric matrices, of which only the upper triangle is read or written.

The transpose of such a matrix is what LAPACK calls a lower triangle.
"""

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.
from scipy.linalg import blas

from bmsdp.numerics.kernels.jit import bare_kernel

# The rows and columns of a square that can be transposed in the cache.
_SQUARE = 64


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


def symmetric_product(A: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Ax, in double precision."""
    return blas.dsymv(1.0, A.T, x, lower=True)
