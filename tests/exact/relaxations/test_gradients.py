"""Taylor tests: with the right gradient, f(R(tD)) − f(Y) − t·⟨grad f, D⟩ falls as t², and otherwise as t."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, nnls
from scipy.sparse import csr_array

import bmsdp
from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.merging import Merging
from bmsdp.exact.best import Best
from bmsdp.exact.relaxations.dense import relaxation as dense
from bmsdp.exact.relaxations.dense.barrier import DELTA
from bmsdp.exact.relaxations.dense.lagrangian import evaluate
from bmsdp.exact.relaxations.node import Subproblem
from bmsdp.exact.relaxations.sparse import relaxation as sparse
from bmsdp.exact.relaxations.sparse.steps import hildreth_pass
from bmsdp.problems.exact import WholeWeights


def unit_rows(Y):
    return Y / np.linalg.norm(Y, axis=1, keepdims=True)


def taylor_slope(function, Y, gradient, rng):
    """Along a direction that leans towards the gradient, so that an error in its length shows too."""
    D = rng.standard_normal(Y.shape)
    D = D / np.linalg.norm(D) + gradient / np.linalg.norm(gradient)
    D -= np.einsum("ij,ij->i", D, Y)[:, None] * Y
    steps = np.logspace(-3.5, -2.5, 5)
    errors = [abs(function(unit_rows(Y + t * D)) - function(Y) - t * np.vdot(gradient, D)) for t in steps]
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


@pytest.mark.parametrize("rank", [32, 48, 64, 96, 128])
def test_the_dense_lagrangian(monkeypatch, rank):
    monkeypatch.setattr(dense, "_rank_for", lambda Y: rank)
    n = 50
    rng = np.random.default_rng(rank)
    C = bmsdp.load(f"random:{n}:{4 * n}").weights
    Y = unit_rows(rng.standard_normal((n, 3)))
    relaxation = dense.Relaxation(
        Subproblem(Best(WholeWeights.of_matrix(C)), Merging(n), Y, Inequalities()), rng
    )
    for _ in range(3):
        relaxation.descend(dense.ADVANCE, 0.01)
        relaxation.separate()
    state = relaxation.state
    epsilon = 0.05
    lagrangian = relaxation.lagrangian(1.0, epsilon)
    cliques = lagrangian.cliques
    value = evaluate(lagrangian, state.Y, state.memory.G, state.mu, state.K)
    assert 0 < np.count_nonzero(cliques.gamma_hat) < len(cliques.gamma)

    B = np.zeros((len(cliques.gamma), n + 1))
    np.add.at(B, (np.arange(len(B))[:, None], np.abs(relaxation.table)), np.sign(relaxation.table))
    gamma = cliques.gamma.astype(float)

    def function(Y):
        gamma_hat = np.maximum(gamma - cliques.rho * (((B[:, 1:] @ Y) ** 2).sum(axis=1) - 1), 0)
        barrier = -epsilon * np.linalg.slogdet(Y.T @ Y + DELTA * np.eye(Y.shape[1]))[1]
        return np.vdot(relaxation.W @ Y, Y) + ((gamma_hat**2 - gamma**2) / (2 * cliques.rho)).sum() + barrier

    Y = unit_rows(state.Y.astype(float))
    size = relaxation.absolute_weight + 49 * cliques.gamma_hat.sum()
    assert value == pytest.approx(function(Y), abs=n * 2.0**-23 * float(size))
    assert taylor_slope(function, Y, 2.0 * state.memory.G, rng) > 1.8
    assert taylor_slope(function, Y, 2.2 * state.memory.G, rng) < 1.5


def test_the_dense_lagrangian_with_rows():
    """Two equalities that overlap, and a knapsack."""
    n = 30
    rng = np.random.default_rng(0)
    A = np.vstack([np.ones(n), np.arange(n) < 12, rng.integers(1, 9, n)])
    rows = LinearConstraint(A, [10, 3, -np.inf], [10, 3, 30])
    graph = bmsdp.qubo(rng.integers(-9, 10, (n, n)), constraints=rows)
    best = Best(Instance.in_whole_numbers(graph).weights)
    Y = unit_rows(rng.standard_normal((n + 1, 5)))
    relaxation = dense.Relaxation(
        Subproblem(best, Merging(n + 1), Y, Inequalities()), rng, adds_cliques=False
    )
    relaxation.advance(0.01, 0.05)
    lagrangian, state = relaxation.lagrangian(1.0, 0.0), relaxation.state
    value = evaluate(lagrangian, state.Y, state.memory.G, state.mu, state.K)
    products, projection = lagrangian.products, lagrangian.projection
    assert products.gamma_hat.any()

    def matrix(sparse):
        starts, columns, values = sparse
        return csr_array((values, columns, starts.astype(int)), shape=(len(starts) - 1, n + 1)).toarray()

    W, Q, R, F = map(matrix, (lagrangian.W, projection.Q, projection.R, products.forms))
    gamma = products.gamma.astype(float)

    def function(Y):
        PY = Y - R.T @ (Q @ Y)
        first, second = (F[products.used] @ PY)[products.pairs]
        gamma_hat = np.maximum(gamma - products.rho * (first * second).sum(axis=1), 0)
        exact_penalty = projection.mu @ (1 - (PY**2).sum(axis=1)) + projection.rho * ((Q @ Y) ** 2).sum()
        return np.vdot(W @ PY, PY) + ((gamma_hat**2 - gamma**2) / (2 * products.rho)).sum() + exact_penalty

    Y = unit_rows(state.Y.astype(float))
    size = relaxation.absolute_weight + n * products.gamma_hat.sum() + np.abs(projection.mu).sum()
    assert value == pytest.approx(function(Y), abs=n * 2.0**-23 * float(size))
    assert taylor_slope(function, Y, 2.0 * state.memory.G, rng) > 1.8
    assert taylor_slope(function, Y, 2.2 * state.memory.G, rng) < 1.5


def test_the_sparse_lagrangian():
    """It is c·x + max over γ ≥ 0 of γ·(Ax − b) − ‖Aᵀγ − u‖²/2ρ, and its gradient in x should be w."""
    rng = np.random.default_rng(0)
    relaxation = sparse.Relaxation(
        bmsdp.load("random:14:40").weights, unit_rows(rng.standard_normal((14, 3)))
    )
    relaxation.advance()
    relaxation.advance()
    constraints, penalty = relaxation.augmented_lagrangian()
    pattern = relaxation.pattern
    root_rho = penalty.root_rho.astype(float)
    A = np.zeros((len(constraints.multipliers), len(root_rho)))  # Its columns are divided by √ρ.
    rows = np.repeat(np.arange(len(A)), np.diff(constraints.starts).astype(int))
    A[rows, constraints.edges] = constraints.coefficients
    u = A.T @ constraints.multipliers - penalty.lag  # So is this.
    c = penalty.centre - root_rho * u

    def function(Y):
        x = np.einsum("ij,ij->i", Y[pattern.u], Y[pattern.v])
        # The maximum is half the squared distance of x + u/ρ from the polytope, less a constant. Lawson and
        # Hanson reduce that distance to non-negative least squares.
        E = np.vstack([-A.T, A @ (root_rho * x + u) - constraints.right_hand_sides])
        last = np.eye(len(E))[-1]
        residual = E @ nnls(E, last)[0] - last
        return c @ x + ((residual[:-1] / residual[-1]) ** 2).sum() / 2

    Y = unit_rows(relaxation.factor.Y + 0.03 * rng.standard_normal(relaxation.factor.Y.shape))
    x = np.einsum("ij,ij->i", Y[pattern.u], Y[pattern.v]).astype(np.float32)
    w = np.empty_like(x)
    for _ in range(3000):
        hildreth_pass(constraints, penalty, np.float32(0), x, w, np.empty_like(x))

    def gradient(weights):
        W = np.zeros((14, 14))
        W[pattern.u, pattern.v] = weights
        return (W + W.T) @ Y

    assert taylor_slope(function, Y, gradient(w), rng) > 1.8
    assert taylor_slope(function, Y, gradient(c), rng) < 1.5
