"""Random graphs, and their cuts by dense arithmetic."""

import numpy as np
from scipy.sparse import coo_array, csr_array

WEIGHTS = {
    "unit": lambda rng, shape: np.ones(shape),
    "signs": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "whole": lambda rng, shape: rng.integers(-100, 100, shape).astype(float),
    "real": lambda rng, shape: rng.standard_normal(shape),
    "wide": lambda rng, shape: rng.standard_normal(shape) * 10.0 ** rng.integers(-4, 4, shape),
}


def random_graph(n, kind, seed, density=0.5):
    rng = np.random.default_rng(seed)
    upper = np.triu(WEIGHTS[kind](rng, (n, n)) * (rng.random((n, n)) < density), 1)
    return csr_array(upper + upper.T)


def torus(rows, columns, seed):
    """With weights ±1. Node (r, c) is r · columns + c."""
    nodes = np.arange(rows * columns).reshape(rows, columns)
    ends = np.tile(nodes.ravel(), 2), np.concatenate([np.roll(nodes, 1, axis).ravel() for axis in (0, 1)])
    half = coo_array((np.random.default_rng(seed).choice([-1.0, 1.0], 2 * nodes.size), ends))
    return csr_array(half + half.T)


def values(C, sides):
    """The value of each row of `sides` as a cut, from the Laplacian's quadratic form."""
    sides = np.atleast_2d(sides).astype(float)
    return (C.sum() - ((C @ sides.T).T * sides).sum(axis=1)) / 4


def all_sides(n):
    return 1 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)


def maximum(C):
    return values(C, all_sides(C.shape[0])).max()


def rounding_error(C):
    """A bound on the error of `values`, twice over."""
    return 2 * (C.nnz + C.shape[0]) * np.finfo(float).eps * abs(C).sum()
