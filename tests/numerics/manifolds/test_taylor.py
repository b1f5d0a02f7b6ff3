"""Along a second-order retraction, the linear model is wrong by t² and the quadratic one by t³."""

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.rows import as_rows, zeros_like
from bmsdp.numerics.manifolds.spheres import Spheres
from bmsdp.numerics.manifolds.stiefels import Stiefels

N = 12
# The problem of a matrix, and the rows of a slice.
MANIFOLDS = {
    "spheres": (Spheres, 1),
    "stiefels-1": (lambda C: Stiefels(C, 1), 1),
    "stiefels-2": (lambda C: Stiefels(C, 2), 2),
    "stiefels-3": (lambda C: Stiefels(C, 3), 3),
}


def slices(Z, d):
    return Z.reshape(-1, d, Z.shape[1])


def polar(Z, d):
    return np.array([scipy.linalg.polar(part)[0] for part in slices(Z, d)]).reshape(Z.shape)


def tangent(Y, Z, d):
    along = slices(Z, d) @ slices(Y, d).mT
    return as_rows(Z - ((along + along.mT) / 2 @ slices(Y, d)).reshape(Z.shape))


class Case:
    def __init__(self, name, rank):
        make, self.d = MANIFOLDS[name]
        rng = np.random.default_rng(rank)
        A = rng.standard_normal((N, N)) * (rng.random((N, N)) < 0.5)
        self.C = A + A.T
        self.problem = make(csr_array(self.C))
        self.Y = as_rows(polar(rng.standard_normal((N, rank)), self.d))
        self.at = self.problem.evaluate(self.Y)
        self.U, self.V = (tangent(self.Y, as_rows(Z), self.d) for Z in rng.standard_normal((2, N, rank)))

    def hessian(self, V):
        out = zeros_like(V)
        assert self.problem.hessian(self.at, V, out) == pytest.approx(np.vdot(V, out))
        return out

    def slope(self, curvature):
        steps, errors = np.logspace(-3.7, -3, 5), []
        for t in steps:
            moved = self.problem.retract(self.Y, t * self.V)
            model = self.at.cost + t * np.vdot(self.at.gradient, self.V) + t**2 / 2 * curvature
            errors.append(abs(np.vdot(moved, self.C @ moved) / 2 - model))
        return np.polyfit(np.log(steps), np.log(errors), 1)[0]


@pytest.fixture(params=[(name, rank) for name in MANIFOLDS for rank in (3, 11, 19)], ids=str)
def case(request):
    return Case(*request.param)


def test_the_gradient(case):
    assert case.slope(0.0) == pytest.approx(2, abs=0.05)
    assert case.at.gradient == pytest.approx(tangent(case.Y, case.C @ case.Y, case.d), abs=1e-13)
    assert case.at.gradient_norm == pytest.approx(np.linalg.norm(case.at.gradient))


def test_the_hessian(case):
    product = case.hessian(case.V)
    assert case.slope(np.vdot(case.V, product)) == pytest.approx(3, abs=0.1)
    assert np.vdot(case.U, product) == pytest.approx(np.vdot(case.V, case.hessian(case.U)))
    assert product == pytest.approx(tangent(case.Y, product, case.d), abs=1e-12)


@pytest.mark.parametrize("length", [0, 1e-3, 0.3, 1e3])
def test_the_retraction_is_the_nearest_point(case, length):
    step = length * case.V
    assert case.problem.retract(case.Y, step) == pytest.approx(polar(case.Y + step, case.d), abs=1e-11)


@pytest.mark.parametrize("name", ["stiefels-1", "stiefels-3"])
def test_the_multipliers_and_the_projection(name):
    case = Case(name, 5)
    multipliers = scipy.linalg.block_diag(*case.at.multipliers)
    assert np.array_equal(multipliers, multipliers.T)
    assert (case.C - multipliers) @ case.Y == pytest.approx(case.at.gradient, abs=1e-13)
    Z = as_rows(case.C @ case.Y)
    case.problem.project(case.Y, Z)
    assert case.at.gradient == pytest.approx(Z, abs=1e-13)
