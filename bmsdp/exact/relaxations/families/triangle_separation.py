"""Separation of the cycles of three nodes that have one edge in a pattern, and may need two new ones.

For an edge ij with the sign s of its value x, the worst triangle on a third node k is violated by
|x| + |Xᵢₖ − s·Xⱼₖ| − 1. So two rows of X are enough to try every k.
"""

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.exact.relaxations.families.cycle_separation import LEAST_VIOLATION
from bmsdp.exact.relaxations.families.pattern import Pattern
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import padded_width, zero_rows
from bmsdp.numerics.kernels.simd import fma, if_above, lanes, load, store, zeros

# One search tries this many third nodes, drawn at random, so that its columns of X stay in the cache.
_THIRD_NODES = 1024
# On a large graph it tries fewer, so that those columns have no more entries than this.
_MOST_ENTRIES = 2**24
# A violated triangle has an edge with |x| above 1/3, and seldom one below this.
_LEAST_VALUE = 0.15


@bare_kernel
def _best_columns(
    X: np.ndarray, u: np.ndarray, v: np.ndarray, s: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> None:
    """For each edge, the column k with the largest |X[u, k] − s·X[v, k]|."""
    block = lanes(X)
    width = X.shape[1]
    for e in range(len(u)):
        largest = where = zeros(X)
        for column in range(0, width, block):
            difference = fma(-s[e], load(X, v[e] * width + column), load(X, u[e] * width + column))
            square = difference * difference
            where = if_above(square, largest, column, where)
            largest = if_above(square, largest, square, largest)
        store(scratch, 0, largest)
        store(scratch, block, where)
        lane = 0
        for other in range(1, block):
            lane = other if scratch[other] > scratch[lane] else lane
        out[e] = int(scratch[block + lane]) + lane


def violated_triangles(
    pattern: Pattern, x: np.ndarray, Y: np.ndarray, nodes: np.ndarray, most: int, rng: np.random.Generator
) -> Family:
    """The `most` violated triangles on these nodes, as cycles, from among the worst on each edge."""
    is_allowed = np.zeros(len(Y), np.bool_)
    is_allowed[nodes] = True
    edges = np.flatnonzero((np.abs(x) > _LEAST_VALUE) & is_allowed[pattern.u] & is_allowed[pattern.v])
    i, j = pattern.u[edges], pattern.v[edges]
    s = np.sign(x[edges])

    count = min(len(nodes), _THIRD_NODES, _MOST_ENTRIES // len(Y) + 1)
    third_nodes = np.resize(rng.permutation(nodes), padded_width(count, np.float32))
    X = Y @ Y[third_nodes].T
    columns = np.empty(len(edges), np.int64)
    _best_columns(X, i, j, s, columns, zero_rows(2, 1, np.float32).ravel())
    k = third_nodes[columns]

    difference = X[i, columns] - s * X[j, columns]
    violation = np.abs(x[edges]) + np.abs(difference) - 1
    taken = np.flatnonzero((violation > LEAST_VIOLATION) & (k != i) & (k != j))
    taken = taken[np.argsort(-violation[taken])[:most]]
    t = np.sign(difference)
    triangles = (np.column_stack([i, j, k]) + 1) * np.column_stack([s, -s * t, t]).astype(np.int64)
    return Family(np.full(len(taken), 3), triangles[taken].ravel(), np.zeros(len(taken)))
