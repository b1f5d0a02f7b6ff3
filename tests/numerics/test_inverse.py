"""The inverse from a sparse factor, against LAPACK's."""

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

import bmsdp
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.cholesky.inverse import Inverse


def weights(name):
    return bmsdp.load(name).weights


MATRICES = {
    "one node": lambda: csr_array((1, 1)),
    "no edges": lambda: csr_array((333, 333)),
    "one front": lambda: weights("random:67:900"),
    "whole panels": lambda: weights("torus:16x24"),
    "torus": lambda: weights("torus:19x23"),
    "wide last front": lambda: weights("random:501:2500"),
    "components": lambda: block_diag([weights("random:200:900"), weights("torus:13x17"), [[0.0]]], "csr"),
}


@pytest.mark.parametrize("name", MATRICES)
def test_the_inverse_and_its_product_use_only_upper_triangles(name):
    A = csr_array(MATRICES[name]())
    n = A.shape[0]
    rng = np.random.default_rng(0)
    diagonal = abs(A).sum(axis=1) + 1 + rng.random(n)
    cholesky = Cholesky(A)
    assert cholesky.factor(diagonal)
    expected = np.linalg.inv(A.toarray() + np.diag(diagonal))[np.ix_(cholesky.order, cholesky.order)]
    # By diagonal dominance, the inverse's rows have absolute sums of at most 1.
    allowed = 8 * n * np.finfo(float).eps * diagonal.max()
    upper = np.triu(np.ones((n, n), bool))
    inverse = Inverse(cholesky)
    out = np.full((n, n), np.nan)
    inverse.write(out)
    assert np.abs(out - expected)[upper].max() <= allowed

    X = rng.random((n, n))
    X = (X + X.T) / 2
    scale = rng.uniform(-1, 1, n)
    product = expected @ (scale[:, None] * X + 0.3 * np.eye(n))
    out.fill(np.nan)
    inverse.symmetric_product(scale, np.where(upper, X, np.nan), 0.3, out)
    assert np.abs(out - (product + product.T) / 2)[upper].max() <= 2 * allowed
