"""The barrier −ε·log det(YᵀY + δI), which makes an inexact point good enough for a proof.

A proof pays n·|λmin(S)|/4, and the gradient SY hardly notices an error of S along a short axis of Y. At the
barrier's minimum S = ε(X + δI)⁻¹ on Y's range, so S has the most room just there. That costs about ε·rank/4.
"""

import numpy as np

from bmsdp.kernels.jit import bare_kernel
from bmsdp.kernels.simd import fma, load, store, zeros

BLOCK = 16  # The floats in a vector.
# δ. With more the short axes die out, and with less they are too stiff for L-BFGS.
_DELTA = 0.02


@bare_kernel
def _add_product(
    A: np.ndarray, across: int, along: int, B: np.ndarray, factor: float, out: np.ndarray
) -> None:
    """Row i of `out` += factor · Σₖ A.flat[i·across + k·along] · (row k of B), four rows at a time."""
    (rows, width), flat = out.shape, A.flat
    for i in range(0, rows, 4):
        a, b, c, d = i, min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        for column in range(0, width, BLOCK):
            t = u = v = w = zeros(B)
            for k in range(len(B)):
                row = load(B, k * width + column)
                t = fma(flat[np.uint64(a * across + k * along)], row, t)
                u = fma(flat[np.uint64(b * across + k * along)], row, u)
                v = fma(flat[np.uint64(c * across + k * along)], row, v)
                w = fma(flat[np.uint64(d * across + k * along)], row, w)
            # All are read before any is written, since the last rows may be one and the same.
            t, u = (
                fma(factor, t, load(out, a * width + column)),
                fma(factor, u, load(out, b * width + column)),
            )
            v, w = (
                fma(factor, v, load(out, c * width + column)),
                fma(factor, w, load(out, d * width + column)),
            )
            store(out, a * width + column, t)
            store(out, b * width + column, u)
            store(out, c * width + column, v)
            store(out, d * width + column, w)


@bare_kernel
def add_barrier(Y: np.ndarray, epsilon: float, G: np.ndarray, K: np.ndarray) -> tuple[float, float]:
    """Add half the gradient to G. Returns the value, and minus that addition's inner product with Y.

    K is a square of scratch, in which YᵀY + δI is inverted by Gauss and Jordan's method.
    """
    width, one = Y.shape[1], np.int64(1)
    for a in range(width):
        for b in range(width):
            K[a, b] = _DELTA * (a == b)
    _add_product(Y, one, width, Y, 1.0, K)
    determinant = 1.0
    for a in range(width):
        pivot, K[a, a] = K[a, a], 1
        determinant *= pivot
        for column in range(0, width, BLOCK):
            store(K, a * width + column, load(K, a * width + column) * (1 / pivot))
        K[a, a] += 1  # So that the same update of whole rows gives the inverse's column a too.
        for b in range(width):
            factor = np.float32(0) if b == a else -K[b, a]
            for column in range(0, width, BLOCK):
                at = b * width + column
                store(K, at, fma(factor, load(K, a * width + column), load(K, at)))
        K[a, a] = 1 / pivot
    _add_product(Y, width, one, K, -epsilon, G)
    rank = float(width)
    for a in range(width):
        rank -= _DELTA * K[a, a]
    return -epsilon * np.log(determinant), epsilon * rank
