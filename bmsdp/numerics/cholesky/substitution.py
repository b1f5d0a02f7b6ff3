"""Solving with a stored factor. No proof rests on this."""

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.cholesky.fronts import Pattern, kept_strip_at, strips
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import fma, load, store, zeros
from bmsdp.numerics.kernels.tiles import TILE, subtract_products


@inlined
def _forward(F: np.ndarray, strip: int, row: int, width: int, X: np.ndarray) -> None:
    """Use the strip that starts at `row` on a front's rows of one block."""
    subtract_products(X, TILE * row, 0, F, strip, (TILE, 1), min(row, width))
    for j in range(row, min(row + TILE, width)):
        x = load(X, TILE * j)
        for k in range(row, j):
            x = fma(-F[index(strip + TILE * k + j - row)], load(X, TILE * k), x)
        store(X, TILE * j, x * (1.0 / F[index(strip + TILE * j + j - row)]))


@inlined
def _backward(F: np.ndarray, strip: int, row: int, width: int, X: np.ndarray) -> None:
    """The same with the strip's transpose."""
    end = min(row + TILE, width)
    for j in range(end - 1, row - 1, -1):
        x = load(X, TILE * j)
        for k in range(j + 1, end):
            x = fma(-F[index(strip + TILE * j + k - row)], load(X, TILE * k), x)
        store(X, TILE * j, x * (1.0 / F[index(strip + TILE * j + j - row)]))
    for column in range(0, min(row, width), TILE):
        if row < width < row + TILE:  # The rows that pad the pivots hold rubbish.
            subtract_products(X, TILE * column, TILE * row, F, strip + TILE * column, (1, TILE), width - row)
        else:
            subtract_products(X, TILE * column, TILE * row, F, strip + TILE * column, (1, TILE), TILE)


@bare_kernel
def substitute(pattern: Pattern, F: np.ndarray, B: np.ndarray, X: np.ndarray) -> None:
    """Apply (FFᵀ)⁻¹ to B, whose rows are whole blocks and in F's order.

    X[b] is scratch space for a front's rows of block b.
    """
    count = len(pattern.fronts)
    stride = B.shape[1]
    rows = pattern.rows
    for step in range(2 * count):
        front = pattern.fronts[min(step, 2 * count - 1 - step)]
        is_forward = step < count
        first = front.first
        width = np.int64(front.width)
        below = front.below
        padded = TILE * strips(width)
        height = strips(width) + strips(below)
        for b in range(stride // TILE):
            for i in range(width, TILE * height):
                store(X[b], TILE * i, zeros(X))
            for i in range(width):
                store(X[b], TILE * i, load(B, (first + i) * stride + TILE * b))
            for i in range(below):
                store(X[b], TILE * (padded + i), load(B, rows[index(front.rows + i)] * stride + TILE * b))
        for k in range(height):
            i = k if is_forward else height - 1 - k
            strip = front.kept + kept_strip_at(i, width)
            for b in range(stride // TILE):
                if is_forward:
                    _forward(F, strip, TILE * i, width, X[b])
                else:
                    _backward(F, strip, TILE * i, width, X[b])
        for b in range(stride // TILE):
            for i in range(width):
                store(B, (first + i) * stride + TILE * b, load(X[b], TILE * i))
            for i in range(below if is_forward else 0):
                store(B, rows[index(front.rows + i)] * stride + TILE * b, load(X[b], TILE * (padded + i)))
