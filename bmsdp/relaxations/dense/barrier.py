"""The barrier −ε·log det(YᵀY + δI), which makes an inexact factor good enough for a proof.

A proof pays n·|λmin(S)|/4, and the gradient SY hardly notices an error of S in a direction in which Y has a
small singular value. At the barrier's minimum S = ε(X + δI)⁻¹ on Y's range, so S has the most room there.
It raises the bound by about ε·rank/4, which is called the barrier's loss.
"""

import numpy as np

from bmsdp.kernels.jit import bare_kernel, inlined
from bmsdp.kernels.simd import fma, lanes, load, store, zeros

# δ. With more, the small singular values go to zero, and with less the function is too stiff for L-BFGS.
DELTA = 0.02


@bare_kernel
def _add_product(
    A: np.ndarray, row_stride: int, column_stride: int, B: np.ndarray, factor: float, out: np.ndarray
) -> None:
    """out += factor·AB, four rows at a time. A is read with these strides, so it can be transposed."""
    rows, width = out.shape
    flat = A.flat
    for a in range(0, rows, 4):
        b = min(a + 1, rows - 1)
        c = min(a + 2, rows - 1)
        d = min(a + 3, rows - 1)
        for column in range(0, width, lanes(B)):
            sum_a = sum_b = sum_c = sum_d = zeros(B)
            for k in range(len(B)):
                block = load(B, k * width + column)
                sum_a = fma(flat[np.uint64(a * row_stride + k * column_stride)], block, sum_a)
                sum_b = fma(flat[np.uint64(b * row_stride + k * column_stride)], block, sum_b)
                sum_c = fma(flat[np.uint64(c * row_stride + k * column_stride)], block, sum_c)
                sum_d = fma(flat[np.uint64(d * row_stride + k * column_stride)], block, sum_d)
            # All are read before any is written, since the last rows may be one and the same.
            sum_a = fma(factor, sum_a, load(out, a * width + column))
            sum_b = fma(factor, sum_b, load(out, b * width + column))
            sum_c = fma(factor, sum_c, load(out, c * width + column))
            sum_d = fma(factor, sum_d, load(out, d * width + column))
            store(out, a * width + column, sum_a)
            store(out, b * width + column, sum_b)
            store(out, c * width + column, sum_c)
            store(out, d * width + column, sum_d)


@inlined
def _invert(K: np.ndarray) -> float:
    """Gauss–Jordan elimination of a positive definite matrix, in place. Returns its log det."""
    width = len(K)
    log_det = 0.0
    for a in range(width):
        pivot = K[a, a]
        log_det += np.log(np.float64(pivot))
        K[a, a] = 1
        for column in range(0, width, lanes(K)):
            store(K, a * width + column, load(K, a * width + column) * (1 / pivot))
        K[a, a] += 1  # So that the same update of whole rows gives the inverse's column a too.
        for b in range(width):
            factor = np.float32(0) if b == a else -K[b, a]
            for column in range(0, width, lanes(K)):
                at = b * width + column
                store(K, at, fma(factor, load(K, a * width + column), load(K, at)))
        K[a, a] = 1 / pivot
    return log_det


@bare_kernel
def add_barrier(Y: np.ndarray, epsilon: float, G: np.ndarray, K: np.ndarray) -> tuple[float, float]:
    """Add half the gradient, −εY(YᵀY + δI)⁻¹, to G. K is a square of scratch.

    Returns the barrier's value, and ε·rank: minus the inner product of that addition with Y.
    """
    width = Y.shape[1]
    one = np.int64(1)  # A literal would have the product compiled twice.
    for a in range(width):
        for b in range(width):
            K[a, b] = DELTA if a == b else 0
    _add_product(Y, one, width, Y, 1.0, K)
    log_det = _invert(K)
    _add_product(Y, width, one, K, -epsilon, G)
    rank = float(width)
    for a in range(width):
        rank -= DELTA * K[a, a]
    return -epsilon * log_det, epsilon * rank
