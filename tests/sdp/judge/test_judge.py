import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import bmsdp
from bmsdp.errors import InputError
from bmsdp.numerics.cholesky.factor import FactorTooLarge
from bmsdp.numerics.kernels.rows import as_rows
from bmsdp.sdp import staircase
from bmsdp.sdp.judge.judge import Gradient, Judge, judge, judge_dual
from bmsdp.sdp.paper import rtr
from bmsdp.sdp.solvers.protocol import Options
from tests.exactly import is_semidefinite, maximum_cut, random_graph, rational, small_graphs
from tests.proofs import holds

POINTS = {
    "random": lambda C, n, rng: rng.normal(size=(n, rng.integers(1, 10))),
    "zero": lambda C, n, rng: np.zeros((n, 2)),
    "equal rows": lambda C, n, rng: np.ones((n, 3)),
    "signs": lambda C, n, rng: rng.choice([-1, 1], n),
    "extreme rows": lambda C, n, rng: rng.normal(size=(n, 9)) * 10 ** rng.uniform(-320, 307, (n, 1)),
    "indefinite X": lambda C, n, rng: (A := rng.normal(size=(n, n))) + A.T,
    "negative X": lambda C, n, rng: -np.eye(n),
    "definite X": lambda C, n, rng: (A := rng.normal(size=(n, 2 * n))) @ A.T,
    "optimal": lambda C, n, rng: staircase.solve(C, Options(tol=1e-15)).point,
}


def exact_total(C):
    return sum(map(Fraction, C.data.tolist()))


@pytest.mark.parametrize("kind", POINTS)
@given(C=small_graphs(), seed=st.integers(0, 2**32))
def test_the_interval_holds_in_exact_arithmetic_for_any_point(kind, C, seed):
    n = C.shape[0]
    found = judge(C, POINTS[kind](C, n, np.random.default_rng(seed)))
    assert Fraction(found.bound) >= maximum_cut(C)
    mu = [Fraction(x) for x in found.mu.tolist()]
    implied = (exact_total(C) - sum(mu) - 4 * Fraction(found.bound)) / n
    assert is_semidefinite(C.toarray(), [-x - implied for x in mu])
    # X is feasible with the factor shrunk to rows no longer than 1, and the diagonal filled up.
    Y, W = rational(found.factor), rational(C.toarray())
    X = [[sum(a * b for a, b in zip(y, z, strict=True)) for z in Y] for y in Y]
    longest = max(X[i][i] for i in range(n))
    assert (
        Fraction(found.primal)
        <= sum(W[i][j] * (1 - X[i][j] / longest) for i in range(n) for j in range(i)) / 2
    )
    assert holds(C, found.mu, found.bound)


@given(small_graphs(), st.integers(0, 2**32))
def test_no_multipliers_prove_less_than_a_cut(C, seed):
    mu = judge(C, POINTS["optimal"](C, C.shape[0], None)).mu
    below = math.nextafter(float(maximum_cut(C)), -math.inf)
    assert not holds(C, mu, below)
    assert not holds(C, mu * np.random.default_rng(seed).lognormal(0, 10, len(mu)), below)


@pytest.mark.parametrize("tol", [1.0, 1e-3, 1e-9])
@pytest.mark.parametrize("spec", ["random:300:2000", "torus:15x20", "planar:300"])
def test_lambda_min_is_within_a_hundredth_of_the_dense_eigenvalue(spec, tol):
    C = bmsdp.load(spec).weights
    for point in (Y := staircase.solve(C, Options(tol=tol)).point), Y[:, :2]:
        found = judge(C, point)
        if found.bound >= C.data[C.data > 0].sum() / 2:
            continue  # The sum of the positive weights has multipliers of its own.
        assert np.allclose(found.mu, np.diag(C @ found.factor @ found.factor.T), atol=1e-13)
        true = np.linalg.eigvalsh(C.toarray() - np.diag(found.mu))[0]
        assert true / 0.99 - 1e-13 <= found.lambda_min <= true + 1e-13
        assert found.bound == pytest.approx(
            (C.sum() - found.mu.sum() - 300 * found.lambda_min) / 4, rel=1e-11
        )
        assert not holds(C, found.mu, found.bound + 0.02 * 300 * true / 4 - 1e-8)


def test_a_critical_point_is_not_taken_for_the_optimum():
    C = csr_array(1.0 - np.eye(30))
    found = judge(C, as_rows(np.ones((30, 1))))
    assert 30**2 / 4 <= found.bound <= 1.011 * 30**2 / 4


def test_a_bipartite_graph_keeps_the_eigenvalue_of_its_point_beside_the_plain_bound():
    C = csr_array(np.kron(1.0 - np.eye(2), np.ones((5, 5))))
    found = judge(C, np.repeat([[1.0, 0.0], [-1.0, 0.1]], 5, axis=0))
    own = np.diag(C @ found.factor @ found.factor.T)
    assert found.bound == pytest.approx(25, rel=1e-13)
    assert found.lambda_min == pytest.approx(np.linalg.eigvalsh(C.toarray() - np.diag(own))[0], rel=0.011)
    assert found.lambda_min <= np.linalg.eigvalsh(C.toarray() - np.diag(found.mu))[0] + 1e-13


def test_a_matrix_is_judged_like_its_factor():
    C = random_graph(40, 0.3, np.random.default_rng(0))
    Y = rtr.solve(C, Options()).point
    of_factor, of_matrix = judge(C, Y), judge(C, 7 * Y @ Y.T)
    assert of_matrix.bound == pytest.approx(of_factor.bound, rel=1e-9)
    assert of_matrix.rank == of_factor.rank == np.linalg.matrix_rank(Y, tol=1e-3)


@pytest.mark.parametrize("rank", [5, 200])
def test_the_rank_of_a_large_matrix(rank):
    Y = np.random.default_rng(0).normal(size=(600, rank))
    assert judge(bmsdp.load("torus:20x30").weights, Y @ Y.T + 1e-9 * np.eye(600)).rank == rank


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        (np.full((3, 2), np.nan), "NaN"),
        (np.diag([1, np.inf, 1]), "infinity"),
        (np.ones((4, 2)), "shape"),
        (np.ones((3, 0)), "shape"),
        (np.ones((3, 2, 2)), "shape"),
        (np.ones((3, 2), complex), "real"),
        (None, "real"),
        ([[1], [1, 2], [3]], "not a matrix"),
    ],
)
def test_a_bad_point_is_refused(point, cause):
    with pytest.raises(InputError, match=cause):
        judge(csr_array(1.0 - np.eye(3)), point)


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf, 1e308])
def test_bad_multipliers_prove_nothing(poison):
    assert not holds(csr_array(1.0 - np.eye(3)), np.array([-1, -1, poison]), 100.0)


def test_without_room_for_a_factor_the_bound_is_labelled_and_still_above_the_optimum():
    C = bmsdp.load("random:1000:3000").weights
    Y = staircase.solve(C, Options(tol=1e-3)).point
    proved, probable = judge(C, Y), judge(C, Y, memory_bytes=10**5)
    assert (probable.proof, probable.failure_probability) == ("lanczos", 1e-6)
    assert probable.lambda_min <= 0.99 * proved.lambda_min
    assert probable.gap < 1.3 * proved.gap + 2e-4
    with pytest.raises(FactorTooLarge):
        holds(C, probable.mu, probable.bound, memory_bytes=10**5)


@pytest.mark.parametrize("kind", POINTS)
@given(C=small_graphs(), seed=st.integers(0, 2**32))
def test_no_bound_is_weaker_than_the_sum_of_the_positive_weights(kind, C, seed):
    found = judge(C, POINTS[kind](C, C.shape[0], np.random.default_rng(seed)))
    assert found.bound <= C.data[C.data > 0].sum() / 2 + 1e-12 * abs(C).sum() + 1e-300


@given(C=small_graphs(), seed=st.integers(0, 2**32), size=st.sampled_from([0.0, 1.0, 1e300]))
def test_any_multipliers_give_a_proved_bound(C, seed, size):
    found = judge_dual(C, size * np.random.default_rng(seed).uniform(-1, 1, C.shape[0]))
    assert Fraction(found.bound) >= maximum_cut(C)
    assert holds(C, found.mu, found.bound)


@pytest.mark.parametrize("offset", [-1e-6, 0.0, 1e-3])
def test_nearly_optimal_multipliers_give_the_optimum(offset):
    C = bmsdp.load("random:300:2000").weights
    best = staircase.solve(C, Options(tol=1e-9)).certificate
    found = judge_dual(C, (best.mu + offset).tolist())
    assert found.proof == "cholesky"
    assert best.primal <= found.bound <= best.bound + 300 / 4 * max(-offset, 0.02 * offset, 1e-8) * 1.1
    with_a_poor_point = judge(C, np.ones(300), mu=best.mu + offset)
    assert with_a_poor_point.bound == pytest.approx(found.bound, rel=1e-6)


@pytest.mark.parametrize("mu", [[1, 2], [1, 2, math.nan], np.ones((3, 3)), "abc"])
def test_bad_multipliers_are_refused(mu):
    with pytest.raises(InputError, match=r"^mu "):
        judge_dual(csr_array(1.0 - np.eye(3)), mu)


@pytest.mark.parametrize(
    ("point", "expected"),
    [([1, -1, 1], 0.0), ([[2, 0], [1, 0], [0, 1]], 3.0), (np.eye(3) / 4, 0.75), (2 * np.eye(3) - 1, 1.0)],
)
def test_the_infeasibility_is_that_of_the_point_as_given(point, expected):
    assert judge(csr_array(1.0 - np.eye(3)), point).infeasibility == pytest.approx(expected)


@pytest.mark.parametrize("width", [5, 8])
def test_the_multipliers_and_the_gradient_are_whole_across_strips(width):
    C = bmsdp.load("torus:70x70").weights
    gradient = Gradient()
    point = Judge(C).feasible(np.random.default_rng(0).normal(size=(4900, width)), gradient)
    Y = point.Y
    mu = np.einsum("ij,ij->i", C @ Y, Y)
    SY = C @ Y - mu[:, None] * Y
    assert np.allclose(point.S.mu, mu)
    assert np.allclose(gradient.on_range, Y.T @ SY)
    assert gradient.longest == pytest.approx(np.linalg.norm(SY, axis=1).max())


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_dense_point_keeps_its_value_in_whichever_order_scipy_returns_its_factor(order, monkeypatch):
    """Rows of 32 numbers are whole blocks, so they reach the kernels without a copy."""
    cholesky = scipy.linalg.cholesky
    monkeypatch.setattr(scipy.linalg, "cholesky", lambda *a, **k: np.asarray(cholesky(*a, **k), order=order))
    C = bmsdp.load("sk:32").weights
    X = np.corrcoef(np.random.default_rng(0).normal(size=(32, 64)))
    # Each of the 32² terms is at most 1, and has the error of a few sums of 32 products.
    error = 32**2 * 8 * 32 * np.finfo(float).eps
    assert judge(C, X).primal == pytest.approx(C.multiply(1 - X).sum() / 4, abs=error)
