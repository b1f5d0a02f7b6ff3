"""Answers in exact arithmetic, and the small graphs that they are practical for."""

from fractions import Fraction
from itertools import product

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array


def rational(A):
    return [[Fraction(x) for x in row] for row in np.asarray(A, float).tolist()]


def is_semidefinite(A, diagonal):
    """Whether A + Diag(diagonal) ⪰ 0, by elimination in rationals."""
    M = rational(A)
    for i, entry in enumerate(diagonal):
        M[i][i] += Fraction(entry)
    while M:
        pivot, *row = M[0]
        if pivot < 0 or (pivot == 0 and any(row)):
            return False
        M = [[x - (r[0] * y / pivot if pivot else 0) for x, y in zip(r[1:], row, strict=True)] for r in M[1:]]
    return True


def maximum_cut(C):
    W, n = rational(C.toarray()), C.shape[0]
    return max(
        sum(W[i][j] for i in range(n) for j in range(i) if sides[i] != sides[j])
        for sides in product((0, 1), repeat=n)
        if sides[0]
    )


def random_graph(n, density, rng, weights=None):
    upper = np.triu(rng.random((n, n)) < density, 1) * (
        rng.normal(size=(n, n)) if weights is None else weights
    )
    return csr_array(upper + upper.T, dtype=float)


@st.composite
def small_graphs(draw):
    """Up to eight nodes, with unit, signed, real or wildly different weights, at any scale."""
    n, rng = draw(st.integers(1, 8)), np.random.default_rng(draw(st.integers(0, 2**32)))
    kinds = [
        1.0,
        -1.0,
        rng.choice([-1.0, 1.0], (n, n)),
        rng.normal(size=(n, n)),
        10 ** rng.uniform(-20, 0, (n, n)),
    ]
    weights = kinds[draw(st.integers(0, 4))] * draw(st.sampled_from([1.0, 0.1, 1e-9, 1e12, 1e-250, 1e250]))
    return random_graph(n, draw(st.sampled_from([0.3, 0.7, 1.0])), rng, weights)
