"""The relaxation of one small graph with odd sums, improved a round at a time."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.kernels.rows import zero_rows
from bmsdp.linalg.roundoff import unit_scale
from bmsdp.relaxations.dense.barrier import BLOCK
from bmsdp.relaxations.dense.descent import MATRICES, descend
from bmsdp.relaxations.dense.dual import best_rounding, reweigh
from bmsdp.relaxations.dense.separation import PADDING, renewed

# The penalty in units of a row's length, the steps between updates of the multipliers, and the updates: for
# a round, and for a polish. Frequent updates beat accurate ones.
_ROUND, _POLISH = (0.25, 3, 4), (0.0625, 12, 1)
# For each node: the searches for a long sum in a round, and the sums that are added.
_SEARCHES, _ADDED = 4, 3
# Y gains a block of columns above each of these sizes.
_WIDER_ABOVE = 60, 130
_NOISE = 0.02


class Dual(NamedTuple):
    """Four times a cut's weight is at most `constant` − xᵀMx. μ is yᵢ·(MY)ᵢ."""

    gamma: np.ndarray
    M: np.ndarray
    constant: float
    mu: np.ndarray


def _fitted(Y: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
    """Unit rows of this width. The noise lets an axis that has died out grow again."""
    if Y.shape[1] > width:
        Y = Y @ np.linalg.eigh(Y.T @ Y)[1][:, -width:]
    fitted = _NOISE / width**0.5 * rng.standard_normal((len(Y), width), np.float32)
    fitted[:, : Y.shape[1]] += Y
    return fitted / np.sqrt(np.einsum("ij,ij->i", fitted, fitted))[:, None]


class Relaxation:
    """For a graph with an edge. Its weights and multipliers are those of C, times 2^−`exponent`."""

    def __init__(
        self, C: csr_array, Y: np.ndarray, table: np.ndarray, gamma: np.ndarray, rng: np.random.Generator
    ) -> None:
        n, self._rng, self.exponent = C.shape[0], rng, unit_scale(C.data)
        self.W = W = np.ldexp(C.toarray(), -self.exponent)
        weights = np.ldexp(C.data, -self.exponent).astype(np.float32)
        self._sparse, self._total = (
            (C.indptr.astype(np.uint64), C.indices.astype(np.uint32), weights),
            float(W.sum()),
        )
        # The length of a row, less its mean: a constant added to all weights hardly changes the problem.
        self._norms = np.sqrt(np.maximum(np.einsum("ij,ij->i", W, W) - W.sum(axis=1) ** 2 / n, 0))
        self.unit = float(self._norms.mean())
        width = BLOCK * (2 + sum(n > size for size in _WIDER_ABOVE))
        self._work = zero_rows(MATRICES * n, width, np.float32).reshape(MATRICES, n, width)
        self._work[0] = _fitted(Y, width, rng)
        self.Y, self._rows = self._work[0], np.zeros((2, n), np.float32)
        self.mu, self.barrier = self._rows
        self._X = np.zeros((n, -(-n // PADDING) * PADDING), np.float32)
        self.table, self.gamma = table, np.ldexp(gamma, -self.exponent).astype(np.float32)

    def products(self) -> np.ndarray:
        """X."""
        self._X[:, : len(self.Y)] = self.Y @ self.Y.T
        return self._X[:, : len(self.Y)]

    def separate(self) -> None:
        """Drop the sums without a multiplier, and add violated ones."""
        n = len(self.products())
        draws = self._rng.random(_SEARCHES * n)
        self.table, self.gamma = renewed(self._X, self.table, self.gamma, draws, _ADDED * n)

    def descend(self, epsilon: float, polish: bool) -> tuple[float, float]:
        """One round with the barrier ε. Returns the Lagrangian, below which these multipliers prove nothing.

        Polishing moves the multipliers little, so that Y catches up with them, as a proof needs.
        """
        penalty, steps, runs = _POLISH if polish else _ROUND
        arrays = self._sparse, self.table, self.gamma, self._work, self._rows
        value, loss = descend(*arrays, penalty * self.unit, epsilon, steps, runs)
        return (self._total - value) / 4, loss / 4

    def dual(self, gamma: np.ndarray) -> Dual:
        """In double precision, for multipliers near the current ones."""
        M, constant = reweigh(self.W, self.table, gamma)
        Y = self.Y.astype(np.float64)
        Y /= np.sqrt(np.einsum("ij,ij->i", Y, Y))[:, None]
        return Dual(gamma, M, constant, np.einsum("ij,ij->i", M @ Y, Y))

    def rounded(self, count: int) -> tuple[np.ndarray, float]:
        """The best of this many hyperplanes, each improved by single moves, and its weight."""
        normals = self._rng.standard_normal((count, self.Y.shape[1]), np.float32)
        return best_rounding(self.W, normals @ self.Y.T)
