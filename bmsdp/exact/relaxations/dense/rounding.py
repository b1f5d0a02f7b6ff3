"""Hyperplane rounding with local search, cheap enough to run at every node of a tree."""

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse

# A move must gain this share of the absolute weights, which is more than rounding errors can.
_LEAST_GAIN = 1e-13


@inlined
def _add_row(W: Sparse, i: int, factor: float, field: np.ndarray) -> None:
    starts, indices, weights = W
    for k in range(starts[i], starts[i + 1]):
        field[indices[k]] += factor * weights[k]


def best_rounding(W: Sparse, cuts: np.ndarray) -> tuple[np.ndarray, float]:
    """The best local optimum that is reached from a row of `cuts`, and its weight."""
    weights = W[2]
    fields = np.zeros_like(cuts)
    _improve(W, cuts, fields, _LEAST_GAIN * np.abs(weights).sum())
    values = (weights.sum() - np.einsum("ij,ij->i", cuts, fields)) / 4
    return cuts[values.argmax()].astype(np.int8), float(values.max())


@bare_kernel
def _improve(W: Sparse, cuts: np.ndarray, fields: np.ndarray, least_gain: float) -> None:
    """Move single nodes of each cut x while that gains. Its row of `fields` becomes Wx."""
    for k in range(len(cuts)):
        x = cuts[k]
        field = fields[k]
        for i in range(len(x)):
            _add_row(W, i, x[i], field)
        has_moved = True
        while has_moved:
            has_moved = False
            for i in range(len(x)):
                if x[i] * field[i] > least_gain:
                    has_moved = True
                    x[i] = -x[i]
                    _add_row(W, i, 2 * x[i], field)
