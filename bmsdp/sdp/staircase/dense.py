"""The sweeps of `sweeps` on a dense matrix, at the speed of a matrix product."""

from typing import Any

import numpy as np
from numpy import uint64 as index

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.sdp.staircase.sweeps import over_relaxed

# Rows whose gradients are summed together, so that they share each load of Y. Six fill AVX2's registers.
GROUP = 6


@inlined
def _gradients(A: np.ndarray, first: int, Y: np.ndarray, column: int, out: np.ndarray) -> None:
    """One block of each of a group's rows of AY. The last row stands in for any beyond it."""
    n, width = Y.shape
    last = n - 1
    i1 = index(min(first + 1, last))
    i2 = index(min(first + 2, last))
    i3 = index(min(first + 3, last))
    i0 = index(first)
    i4 = index(min(first + 4, last))
    i5 = index(min(first + 5, last))
    g0 = g1 = g2 = g3 = g4 = g5 = zeros(Y)
    for j in range(index(n)):
        y = load(Y, j * index(width) + index(column))
        g0 = fma(A[i0, j], y, g0)
        g1 = fma(A[i1, j], y, g1)
        g2 = fma(A[i2, j], y, g2)
        g3 = fma(A[i3, j], y, g3)
        g4 = fma(A[i4, j], y, g4)
        g5 = fma(A[i5, j], y, g5)
    store(out, column, g0)
    store(out, column + width, g1)
    store(out, column + 2 * width, g2)
    store(out, column + 3 * width, g3)
    store(out, column + 4 * width, g4)
    store(out, column + 5 * width, g5)


@bare_kernel
def dense_sweep(Y: np.ndarray, A: np.ndarray, betas: np.ndarray, gradients: np.ndarray) -> float:
    """A sweep for each β; return the last one's ‖change‖². `gradients` has room for a group's rows."""
    (n, width) = Y.shape
    block = lanes(Y)
    moved: Any = zeros(Y)
    for step in range(len(betas)):
        moved = zeros(Y)
        for i in range(n):
            r = i % GROUP
            square = overlap = zeros(Y)
            for column in range(0, width, block):
                if r == 0:
                    _gradients(A, i, Y, column, gradients)
                g = load(gradients, r * width + column)
                square = fma(g, g, square)
                overlap = fma(g, load(Y, i * width + column), overlap)
            of_gradient, of_own = over_relaxed(
                zeros(Y) + total(square), zeros(Y) + total(overlap), betas[step]
            )
            for column in range(0, width, block):
                old = load(Y, i * width + column)
                new = fma(of_gradient, load(gradients, r * width + column), old * of_own)
                store(Y, i * width + column, new)
                moved = fma(new - old, new - old, moved)
                # The group's later gradients were summed before this move.
                for later in range(1, min(GROUP - r, n - i)):
                    at = (r + later) * width + column
                    store(gradients, at, fma(A[i + later, i], new - old, load(gradients, at)))
    return total(moved)
