"""Answers in exact arithmetic, and the small graphs that they are practical for."""

from fractions import Fraction
from itertools import product

import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array

from bmsdp.problems.exact import WholeWeights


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


def best_by_enumeration(W):
    """The sides of a cut whose weight is greatest up to rounding, among all 2ⁿ⁻¹."""
    n = len(W)
    sides = 1.0 - 2 * (np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1)
    return sides[np.einsum("ij,ij->i", sides @ W, sides).argmin()]


def exact_weight(W, sides):
    return sum(map(Fraction, W[np.ix_(sides > 0, sides < 0)].ravel().tolist()), Fraction(0))


def awkward_weights(seed, most_nodes=18):
    """A symmetric matrix with zero, negative, widely scaled or non-integer weights."""
    rng = np.random.default_rng(seed)
    shape = (int(rng.integers(2, most_nodes + 1)),) * 2
    kinds = [
        np.ones(shape),
        rng.choice([-1.0, 1.0], shape),
        rng.integers(-100, 101, shape),
        rng.integers(-9, 3, shape) / 8,
        rng.choice([-1, 1], shape) * 2.0 ** rng.integers(0, 20, shape),
        rng.normal(size=shape),
        rng.normal(size=shape) * 10 ** rng.uniform(-12, 0, shape),
        rng.integers(-3, 8, shape) / 10,
    ]
    weights = kinds[seed % len(kinds)] * rng.choice([1.0, 1.0, 2.0**-700, 2.0**700])
    return random_graph(shape[0], rng.choice([0.2, 0.5, 1.0]), rng, weights).toarray()


def all_cuts(weights):
    """The sides of each cut whose last node is on side 1, and its weight, from the `WholeWeights`' own
    edges."""
    n = weights.nodes
    sides = (1 - 2 * (np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1)).astype(np.int8)
    whole = np.where(sides[:, weights.u] != sides[:, weights.v], weights.w, 0).sum(axis=1)
    return sides, whole


def maximum_cuts(weights):
    """The greatest weight of a cut, and the set of the cuts that have it, by `mirrored`."""
    sides, whole = all_cuts(weights)
    return int(whole.max()) * weights.unit, {mirrored(cut) for cut in sides[whole == whole.max()]}


def mirrored(sides):
    """The same tuple for a cut and its mirror."""
    return tuple(int(side * sides[0]) for side in sides)


def whole_graph(seed, nodes, density, largest):
    """Random whole weights up to `largest`. Most are small multiples of a few sizes, so that cuts often
    tie."""
    rng = np.random.default_rng(seed)
    u, v = np.nonzero(np.triu(rng.random((nodes, nodes)) < density, 1))
    sizes = np.array([1, largest // 3, largest // 3 - 1, largest // 1000], object).clip(1)
    w = rng.choice(sizes, len(u)) * rng.choice([-2, -1, 1, 2], len(u)).astype(object)
    return WholeWeights.summed(nodes, u, v, w, Fraction(1, 3))
