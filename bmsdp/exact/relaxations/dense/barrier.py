"""The barrier −ε·log det(YᵀY + δI), which makes an inexact factor good enough for a proof.

A proof pays n·|λmin(S)|/4, and the gradient SY hardly notices an error of S in a direction in which Y has a
small singular value. At the barrier's minimum S = ε(X + δI)⁻¹ on Y's range, so S has the most room there.
It raises the bound by about ε·rank/4, which is called the barrier's loss.
"""

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import fma, lanes, load, store

# δ. With more, the small singular values go to zero, and with less the function is too stiff for L-BFGS.
DELTA = 0.02
# A product takes this many rows of its second factor at a time, which then stay in the first-level cache.
_DEPTH = 64


@bare_kernel
def _add_product(A: np.ndarray, row_stride: int, column_stride: int, B: np.ndarray, out: np.ndarray) -> None:
    """out += AB, six rows by one block at a time. A has these strides, so it can be transposed."""
    rows, width = out.shape
    flat = A.flat
    last = rows - 1
    for first in range(0, len(B), _DEPTH):
        for a in range(0, rows, 6):
            # At the edge, rows may be one and the same. So all are read before any is written.
            b, c, d, e, f = (
                min(a + 1, last),
                min(a + 2, last),
                min(a + 3, last),
                min(a + 4, last),
                min(a + 5, last),
            )
            for at in range(0, width, lanes(B)):
                sa, sb, sc = load(out, a * width + at), load(out, b * width + at), load(out, c * width + at)
                sd, se, sf = load(out, d * width + at), load(out, e * width + at), load(out, f * width + at)
                for k in range(first, min(first + _DEPTH, len(B))):
                    x = load(B, k * width + at)
                    sa = fma(flat[np.uint64(a * row_stride + k * column_stride)], x, sa)
                    sb = fma(flat[np.uint64(b * row_stride + k * column_stride)], x, sb)
                    sc = fma(flat[np.uint64(c * row_stride + k * column_stride)], x, sc)
                    sd = fma(flat[np.uint64(d * row_stride + k * column_stride)], x, sd)
                    se = fma(flat[np.uint64(e * row_stride + k * column_stride)], x, se)
                    sf = fma(flat[np.uint64(f * row_stride + k * column_stride)], x, sf)
                for row, sums in ((a, sa), (b, sb), (c, sc), (d, sd), (e, se), (f, sf)):
                    store(out, row * width + at, sums)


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
    _add_product(Y, one, width, Y, K)
    log_det = _invert(K)
    rank = float(width)
    for a in range(width):
        rank -= DELTA * K[a, a]
    for at in range(0, K.size, lanes(K)):
        store(K, at, load(K, at) * -epsilon)
    _add_product(Y, width, one, K, G)
    return -epsilon * log_det, epsilon * rank
