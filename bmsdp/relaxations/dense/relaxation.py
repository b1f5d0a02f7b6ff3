"""The relaxation of one small graph with clique inequalities, improved a round at a time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family
from bmsdp.kernels.rows import zeros_like
from bmsdp.linalg.roundoff import unit_scale
from bmsdp.relaxations.dense.barrier import add_barrier
from bmsdp.relaxations.dense.lagrangian import Cliques, unpacked
from bmsdp.relaxations.dense.lbfgs import descend, state_at
from bmsdp.relaxations.dense.rounding import best_rounding
from bmsdp.relaxations.families.clique_separation import PADDING, separate
from bmsdp.relaxations.families.cliques import as_table


@dataclass(frozen=True)
class Round:
    """The settings of one round of the method of multipliers."""

    penalty: float  # In units of `Relaxation.scale`.
    updates: int  # Of the multipliers.
    steps: int  # Of L-BFGS, before each update.


# Frequent updates of the multipliers beat accurate ones.
ADVANCE = Round(penalty=0.25, updates=4, steps=3)
# A polish moves the multipliers little, so that Y catches up with them, as a proof needs.
POLISH = Round(penalty=0.0625, updates=1, steps=12)

# The tabu searches for a violated clique in one separation, for each node.
_SEARCHES_PER_NODE = 4
# The cliques that one separation adds, for each node.
_ADDED_PER_NODE = 3
# A new factor is perturbed by this much, so that a singular value that has gone to zero can grow again.
_NOISE = 0.02


class Estimate(NamedTuple):
    """The Lagrangian, below which the multipliers prove nothing, and what the barrier will add to a proof."""

    value: float
    loss: float


def _rank_for(n: int) -> int:
    return 32 if n <= 60 else 48 if n <= 130 else 64


def _with_rank(Y: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Unit rows near those of Y, with this many columns."""
    if Y.shape[1] > rank:
        Y = Y @ np.linalg.eigh(Y.T @ Y)[1][:, -rank:]
    rows = _NOISE / rank**0.5 * rng.standard_normal((len(Y), rank), np.float32)
    rows[:, : Y.shape[1]] += Y
    return rows / np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]


class Relaxation:
    """For a graph with an edge. Its weights W and multipliers γ are those of C, times 2^−`exponent`."""

    def __init__(self, C: csr_array, Y: np.ndarray, cliques: Family, rng: np.random.Generator) -> None:
        n = C.shape[0]
        self._rng = rng
        self.exponent = unit_scale(C.data)
        self.W = W = np.ldexp(C.toarray(), -self.exponent)
        weights = np.ldexp(C.data, -self.exponent).astype(np.float32)
        self.sparse_W = (C.indptr.astype(np.uint64), C.indices.astype(np.uint32), weights)
        self._total_weight = float(W.sum())
        self.absolute_weight = float(np.abs(W).sum())
        # The mean length of a row less its mean: a constant added to all weights hardly changes the problem.
        squares = np.einsum("ij,ij->i", W, W) - W.sum(axis=1) ** 2 / n
        self.scale = float(np.sqrt(np.maximum(squares, 0)).mean())

        self.state = state_at(_with_rank(Y, _rank_for(n), rng))
        self.Y = self.state.Y
        self._padded_X = np.zeros((n, -(-n // PADDING) * PADDING), np.float32)
        self.table = as_table(cliques)
        self.gamma = np.ldexp(cliques.multipliers, -self.exponent).astype(np.float32)
        self.barrier_mu = np.zeros(n, np.float32)  # What the barrier takes from each μ.

    def X(self) -> np.ndarray:
        X = self._padded_X[:, : len(self.Y)]
        X[:] = self.Y @ self.Y.T
        return X

    def separate(self) -> None:
        """Drop the cliques that have no multiplier, and add violated ones."""
        n = len(self.X())
        draws = self._rng.random(_SEARCHES_PER_NODE * n)
        self.table, self.gamma = separate(self._padded_X, self.table, self.gamma, draws, _ADDED_PER_NODE * n)

    def cliques(self, penalty: float) -> Cliques:
        """As the augmented Lagrangian takes them. Their multipliers are γ itself, not a copy."""
        return unpacked(self.table, self.gamma, self.Y.shape[1], penalty * self.scale)

    def descend(self, settings: Round, epsilon: float) -> Estimate:
        """One round, with the barrier ε."""
        state = self.state
        descend(
            self.sparse_W, self.cliques(settings.penalty), epsilon, state, settings.updates, settings.steps
        )
        gradient = zeros_like(self.Y)
        _, loss = add_barrier(self.Y, epsilon, gradient, state.K)
        self.barrier_mu = -np.einsum("ij,ij->i", self.Y, gradient)
        # This is ⟨W, X⟩ − Σ γ(q − 1).
        lagrangian = state.mu.sum(dtype=np.float64) + loss + self.gamma.sum(dtype=np.float64)
        return Estimate(float(self._total_weight - lagrangian) / 4, loss / 4)

    def rounded(self, hyperplanes: int) -> tuple[np.ndarray, float]:
        """The best cut from this many hyperplanes, each improved by single moves, and its weight."""
        normals = self._rng.standard_normal((hyperplanes, self.Y.shape[1]), np.float32)
        return best_rounding(self.W, normals @ self.Y.T)
