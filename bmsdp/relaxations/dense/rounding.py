"""Hyperplane rounding with local search on a dense graph, cheap enough to run at every node of a tree."""

import numpy as np

from bmsdp.kernels.jit import kernel

# A move must gain this share of the absolute weights, which is more than rounding errors can.
_LEAST_GAIN = 1e-13


@kernel
def best_rounding(W: np.ndarray, projections: np.ndarray) -> tuple[np.ndarray, float]:
    """The best local optimum that is reached from the signs of a row of `projections`, and its weight."""
    n = len(W)
    total_weight = W.sum()
    least_gain = _LEAST_GAIN * np.abs(W).sum()
    best_value = -np.inf
    best_sides = np.ones(n, np.int8)
    x = np.empty(n)
    field = np.empty(n)  # Wx.
    for row in projections:
        field[:] = 0.0
        for i in range(n):
            x[i] = side = 1.0 if row[i] >= 0 else -1.0
            for j in range(n):
                field[j] += side * W[i, j]
        has_moved = True
        while has_moved:
            has_moved = False
            for i in range(n):
                if x[i] * field[i] > least_gain:
                    has_moved = True
                    x[i] = side = -x[i]
                    for j in range(n):
                        field[j] += 2 * side * W[i, j]
        value = total_weight
        for i in range(n):
            value -= x[i] * field[i]
        if value > best_value:
            best_value = value
            for i in range(n):
                best_sides[i] = x[i]
    return best_sides, best_value / 4
