"""hrvw's shortcuts leave the method as it is."""

import numpy as np
import pytest
import scipy.linalg

import bmsdp
from bmsdp.sdp.paper import hrvw, schur
from bmsdp.sdp.paper.davidson import least_ritz_values
from bmsdp.sdp.solvers.protocol import Options, Status

EPS = np.finfo(float).eps


def textbook_points(C):
    """The iterates X of the method, in dense linear algebra."""
    n = C.shape[0]
    L = np.diag(C.sum(axis=1)) - C.toarray()
    X = np.eye(n)
    y = 1.1 * np.abs(L).sum(axis=1)
    lengths = 0.0

    def length(A, dA):
        alpha = 1.0
        while scipy.linalg.lapack.dpotrf(A + alpha * dA)[1]:
            alpha *= 0.8
        return alpha if alpha == 1.0 else 0.95 * alpha

    while (gap := y.sum() - np.vdot(L, X)) > 1e-6 * max(1.0, abs(y.sum())):
        yield X
        Z = np.diag(y) - L
        W = np.linalg.inv(Z)
        mu = gap / (4 * n if lengths > 1.8 else 2 * n)
        dy = np.linalg.solve(W * X, mu * W.diagonal() - 1)
        dX = mu * W - X - (W * dy) @ X
        dX = (dX + dX.T) / 2
        primal = length(X, dX)
        dual = length(Z, np.diag(dy))
        X = X + primal * dX
        y = y + dual * dy
        lengths = primal + dual


def points_of(C):
    points = []
    solution = hrvw.solve(C, Options(hand_over=lambda make: points.append(make().copy()) or 0.0))
    assert solution.status is Status.CONVERGED
    return points, solution


@pytest.fixture
def as_if_large(monkeypatch):
    """Small graphs take the shortcuts of large ones."""
    monkeypatch.setattr(schur, "LEAST_ORDER", 1)
    monkeypatch.setattr(schur, "_ROWS_PER_STEP", 4)


@pytest.fixture
def factored(monkeypatch):
    """The types of the dense matrices that have been factored."""
    types = []
    factor = schur.factor_in_place
    monkeypatch.setattr(schur, "factor_in_place", lambda A: types.append(A.dtype.name) or factor(A))
    return types


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("name", ["torus:11x13", "random:150:700"])
def test_the_iterates_are_the_textbooks(name, is_large, request):
    if is_large:
        request.getfixturevalue("as_if_large")
    C = bmsdp.load(name).weights
    for ours, theirs in zip(points_of(C)[0], textbook_points(C), strict=True):
        # A residual of the linear system moves X by at most itself over the relative gap.
        assert np.abs(ours - theirs).max() <= schur.TOLERANCE / hrvw.GAP_TOLERANCE


def test_a_large_graph_takes_less_than_one_factorisation_a_step_and_few_in_double(factored):
    solution = hrvw.solve(bmsdp.load("G14").weights, Options())
    assert solution.status is Status.CONVERGED
    assert factored.count("float32") < solution.iterations
    assert factored.count("float64") < solution.iterations / 4


@pytest.mark.parametrize("only_once", [True, False])
def test_an_untested_step_out_of_the_cone_is_found_and_undone(as_if_large, monkeypatch, only_once):
    C = bmsdp.load("random:150:700").weights
    expected = hrvw.solve(C, Options())
    estimate = hrvw._Path._estimate_shrinks
    mistakes = []

    def mistaken(path):
        shrinks, is_clear = estimate(path)
        if shrinks < 2 or (only_once and mistakes):
            return shrinks, is_clear
        mistakes.append(shrinks)
        return 0, True

    monkeypatch.setattr(hrvw._Path, "_estimate_shrinks", mistaken)
    solution = points_of(C)[1]
    assert solution.iterations > expected.iterations
    assert np.abs(solution.point - expected.point).max() <= schur.TOLERANCE / hrvw.GAP_TOLERANCE


def test_handing_over_does_not_disturb_the_kept_factor(as_if_large):
    C = bmsdp.load("torus:11x13").weights
    assert np.array_equal(points_of(C)[1].point, hrvw.solve(C, Options()).point)


def with_spectrum(values, seed=0):
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(len(values), len(values))))[0]
    return axes * values @ axes.T


def upper_only(A):
    return np.where(np.triu(np.ones(A.shape, bool)), A, np.nan)


@pytest.mark.parametrize(
    ("condition", "expected"), [(1.1, []), (1e3, ["float32"]), (1e11, ["float32", "float64"])]
)
def test_a_system_gets_the_cheapest_factor_that_works(as_if_large, factored, condition, expected):
    n = 100
    M = with_spectrum(np.geomspace(1 / condition, 1, n))
    b = np.ones(n)
    x = schur.SchurSolver(np.empty((n, n))).solve(upper_only(M), b)
    assert factored == expected
    assert np.linalg.norm(M @ x - b) <= schur.TOLERANCE * np.linalg.norm(b) + n * EPS * np.linalg.norm(x)


def test_a_factor_serves_a_similar_matrix(as_if_large, factored):
    values = np.geomspace(1e-3, 1, 100)
    solver = schur.SchurSolver(np.empty((100, 100)))
    for M in with_spectrum(values), with_spectrum(values**1.05):
        assert solver.solve(M, np.ones(100)) is not None
    assert factored == ["float32"]


@pytest.mark.parametrize("entry", [2.0, np.nan])
def test_an_indefinite_or_undefined_system_has_no_solution(as_if_large, entry):
    M = np.eye(40)
    M[3, 7] = entry
    assert schur.SchurSolver(np.empty((40, 40))).solve(M, np.arange(40.0)) is None


def test_ritz_values_fall_to_the_least_eigenvalue_within_their_errors():
    n = 30
    A = with_spectrum(np.linspace(-1, 1, n), seed=1)
    B = with_spectrum(np.linspace(1, 10, n), seed=2)
    spectrum = scipy.linalg.eigvalsh(A, B)
    rounding = 10 * n**2 * EPS
    found = list(least_ritz_values(upper_only(A), upper_only(B), lambda v: np.linalg.solve(B, v), n))
    for theta, error in found:
        assert theta >= spectrum[0] - rounding
        assert np.abs(spectrum - theta).min() <= error + rounding
    assert found[-1][0] <= spectrum[0] + rounding
