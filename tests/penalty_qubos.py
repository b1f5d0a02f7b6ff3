"""QUBOs that hold their constraints as penalties."""

import numpy as np
from numpy.typing import ArrayLike

# Q and an offset: minimise xᵀQx + offset over x in {0, 1}.
Model = tuple[np.ndarray, float]


def _with_equalities(Q: np.ndarray, rows: np.ndarray, totals: ArrayLike, penalty: float) -> Model:
    """Add penalty·‖rows·x − totals‖²."""
    rows = np.atleast_2d(rows).astype(float)
    sums = np.atleast_1d(totals).astype(float)
    return Q + penalty * (rows.T @ rows - 2 * np.diag(sums @ rows)), float(penalty * sums @ sums)


def partition(n: int, seed: int) -> Model:
    """Split n numbers into two sets of nearly equal sum."""
    numbers = np.random.default_rng(seed).integers(1, 10**5, n)
    return _with_equalities(np.zeros((n, n)), 2 * numbers, numbers.sum(), 1)


def bisection(n: int, seed: int) -> Model:
    """Halve a graph of two random Hamiltonian cycles, cutting few edges."""
    rng = np.random.default_rng(seed)
    A = np.zeros((n, n))
    for order in (rng.permutation(n), rng.permutation(n)):
        A[order, np.roll(order, 1)] = A[np.roll(order, 1), order] = 1
    return _with_equalities(np.diag(A.sum(axis=1)) - A, np.ones(n), n // 2, 4)


def portfolio(n: int, seed: int, chosen: int = 5, penalty: float = 1e4) -> Model:
    """Choose a fixed number of assets, for low risk and high return. The coefficients are not whole."""
    rng = np.random.default_rng(seed)
    factors = 0.1 * rng.standard_normal((n, 4))
    Q = factors @ factors.T + np.diag(rng.uniform(0.005, 0.02, n) - rng.uniform(0.02, 0.12, n))
    return _with_equalities(Q, np.ones(n), chosen, penalty)


def knapsack(n: int, seed: int) -> Model:
    """Pack n items with prices in cents. About 11 more variables hold the unused capacity."""
    rng = np.random.default_rng(seed)
    prices = rng.uniform(1, 10, n).round(2)
    sizes = rng.integers(50, 400, n)
    capacity = int(sizes.sum()) // 2
    slack = 2 ** np.arange(capacity.bit_length())
    Q = np.diag(np.r_[-prices, np.zeros(len(slack))])
    return _with_equalities(Q, np.r_[sizes, slack], capacity, 10 * prices.max())


def _placement(flows: np.ndarray, rng: np.random.Generator) -> Model:
    n = len(flows)
    points = 100 * rng.random((n, 2))
    distances = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    rows = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    penalty = distances.max() * (flows + flows.T).sum(axis=1).max() // 2 + 1
    return _with_equalities(np.kron(flows, distances), rows, np.ones(2 * n), penalty)


def tour(n: int, seed: int) -> Model:
    """A shortest tour of n cities, in n² variables."""
    return _placement(np.roll(np.eye(n), 1, axis=1), np.random.default_rng(seed))


def assignment(n: int, seed: int) -> Model:
    """A quadratic assignment of n facilities, in n² variables."""
    rng = np.random.default_rng(seed)
    return _placement(np.triu(rng.integers(0, 5, (n, n)), 1), rng)
