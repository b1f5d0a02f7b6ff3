"""The search for violated triangles that may need new edges.

For an edge ij with the sign s of its value x, the worst triangle on a third node k is violated by
|x| + |Xᵢₖ − s·Xⱼₖ| − 1. So two rows of X are enough to try every k.
"""

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.kernels.jit import bare_kernel
from bmsdp.kernels.rows import padded_width
from bmsdp.kernels.simd import fma, if_above, lanes, load, store, zeros
from bmsdp.relaxations.sparse.cycles import LEAST_VIOLATION
from bmsdp.relaxations.sparse.pattern import Pattern

# One search tries this many third nodes, drawn at random, so that its columns of X stay in the cache.
_THIRD_NODES = 1024
# On a large graph it tries fewer, so that X has no more entries than this.
_ENTRIES = 2**24
# A violated triangle has an edge with |x| above 1/3, and seldom one below this.
_LEAST_VALUE = 0.15


@bare_kernel
def _farthest(
    X: np.ndarray, u: np.ndarray, v: np.ndarray, s: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> None:
    """For each edge, the column k with the largest |X[u, k] − s·X[v, k]|."""
    block, width = lanes(X), X.shape[1]
    for e in range(len(u)):
        best = where = zeros(X)
        for column in range(0, width, block):
            difference = fma(-s[e], load(X, v[e] * width + column), load(X, u[e] * width + column))
            square = difference * difference
            where, best = if_above(square, best, column, where), if_above(square, best, square, best)
        store(scratch, 0, best)
        store(scratch, block, where)
        lane = 0
        for other in range(1, block):
            lane = other if scratch[other] > scratch[lane] else lane
        out[e] = int(scratch[block + lane]) + lane


def violated_triangles(
    pattern: Pattern, x: np.ndarray, Y: np.ndarray, core: np.ndarray, most: int, rng: np.random.Generator
) -> Family:
    """The most violated triangles on the nodes in `core`, among the worst on each edge."""
    is_core, count = np.zeros(len(Y), np.bool_), min(len(core), _THIRD_NODES, _ENTRIES // len(Y) + 1)
    is_core[core], thirds = True, np.resize(rng.permutation(core), padded_width(count, np.float32))
    tried = np.flatnonzero((np.abs(x) > _LEAST_VALUE) & is_core[pattern.u] & is_core[pattern.v])
    X = Y @ Y[thirds].T
    i, j, s, k = pattern.u[tried], pattern.v[tried], np.sign(x[tried]), np.empty(len(tried), np.int64)
    _farthest(X, i, j, s, k, np.empty(32, np.float32))
    difference = X[i, k] - s * X[j, k]
    violation = np.abs(x[tried]) + np.abs(difference) - 1
    taken = np.flatnonzero((violation > LEAST_VIOLATION) & (thirds[k] != i) & (thirds[k] != j))
    taken = taken[np.argsort(-violation[taken])[:most]]
    t = np.sign(difference)
    nodes = (np.column_stack([i, j, thirds[k]]) + 1) * np.column_stack([s, -s * t, t]).astype(np.int64)
    return Family(np.full(len(taken), 3), nodes[taken].ravel(), np.zeros(len(taken)))
