"""The bound that multipliers and a factor give, and cuts from that factor, in double precision."""

import numpy as np

from bmsdp.kernels.jit import kernel
from bmsdp.relaxations.dense.sums import length_of


@kernel
def reweigh(W: np.ndarray, table: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, float]:
    """M and a constant: four times a cut's weight is at most that constant less xᵀMx."""
    n, constant = len(W), W.sum()
    half = np.zeros((n, n))
    for k in range(len(gamma)):
        length = length_of(table, k)
        constant += gamma[k] * (length - 1)
        for first in range(length):
            row, weight = np.uint64(abs(table[k, first]) - 1), gamma[k] * (1 if table[k, first] > 0 else -1)
            for second in range(first):
                half[row, np.uint64(abs(table[k, second]) - 1)] += weight * (
                    1 if table[k, second] > 0 else -1
                )
    M = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            M[i, j] = W[i, j] - half[i, j] - half[j, i]
        constant -= M[i, i]
        M[i, i] = 0.0
    return M, constant


@kernel
def best_rounding(W: np.ndarray, projections: np.ndarray) -> tuple[np.ndarray, float]:
    """The best local optimum that is reached from the signs of a row of `projections`, and its weight."""
    n, whole, floor = len(W), W.sum(), 1e-13 * np.abs(W).sum()
    best, sides, x, field = -np.inf, np.ones(n, np.int8), np.empty(n), np.empty(n)
    for row in projections:
        field[:] = 0.0
        for i in range(n):
            x[i] = side = 1.0 if row[i] >= 0 else -1.0
            for j in range(n):
                field[j] += side * W[i, j]
        moved = True
        while moved:
            moved = False
            for i in range(n):
                if x[i] * field[i] > floor:
                    x[i], moved, change = -x[i], True, -2 * x[i]
                    for j in range(n):
                        field[j] += change * W[i, j]
        value = whole
        for i in range(n):
            value -= x[i] * field[i]
        if value > best:
            best = value
            for i in range(n):
                sides[i] = x[i]
    return sides, best / 4
