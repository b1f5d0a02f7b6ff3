"""The relaxation of one graph with clique inequalities, improved a round at a time."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.inequalities import Family
from bmsdp.exact.relaxations.dense.barrier import add_barrier
from bmsdp.exact.relaxations.dense.lagrangian import Cliques, unpacked
from bmsdp.exact.relaxations.dense.lbfgs import descend, state_at
from bmsdp.exact.relaxations.dense.rounding import best_rounding
from bmsdp.exact.relaxations.families.clique_separation import CliqueSeparator
from bmsdp.exact.relaxations.families.cliques import as_table, node_loads
from bmsdp.exact.relaxations.node import Tuning
from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.numerics.roundoff import unit_scale


@dataclass(frozen=True)
class Round:
    """The settings of one round of the method of multipliers."""

    penalty: float  # In units of each node's scale.
    updates: int  # Of the multipliers.
    steps: int  # Of L-BFGS, before each update.


# Frequent updates of the multipliers beat accurate ones.
ADVANCE = Round(penalty=0.25, updates=4, steps=3)
# A polish moves the multipliers little, so that Y catches up with them, as a proof needs.
POLISH = Round(penalty=0.0625, updates=1, steps=12)

# The penalty falls by this factor from one polish to the next.
_POLISH_DECAY = 0.7
# Beyond this rank, the Lagrangian's kernel takes only multiples of `_RANK_STEP`.
_USUAL_RANK = 64
_RANK_STEP = 32
# The barrier's cost grows with the square of the rank, and would dominate beyond this.
MOST_RANK = 256
# Every node's scale is raised by this share of the mean, so that light nodes keep up with their neighbours.
_SCALE_FLOOR = 0.1
# The penalty changes by no more than this factor in a round.
_MOST_PENALTY_CHANGE = 1.4
# The multipliers leave at least this share of the weights uncancelled, unless there are large penalty terms
# or the graph is a lattice.
_USUAL_REMAINDER = 0.5
# Single precision cannot follow multipliers that cancel the weights more closely than this.
_LEAST_PENALTY = 1e-6
# A new factor is perturbed by this much, so that a singular value that has gone to zero can grow again.
_NOISE = 0.02


class Estimate(NamedTuple):
    """The state after a round."""

    value: float  # The Lagrangian. These multipliers prove nothing lower.
    loss: float  # What the barrier adds to a proof.
    gradient: float  # The sum of its rows' lengths over 4: about what a proof loses without the barrier.
    residual: float  # The gradient relative to μ, with light nodes counting as much as heavy ones.
    remainder: float  # μ relative to the weights. It is small where the multipliers have cancelled them.


class Snapshot(NamedTuple):
    Y: np.ndarray
    gamma: np.ndarray


def _rank_for(Y: np.ndarray) -> int:
    """What suits most graphs of this size, unless the factor has already needed more."""
    n, rank = Y.shape
    if rank > _USUAL_RANK:
        return int(min(-(-rank // _RANK_STEP) * _RANK_STEP, MOST_RANK))
    return 32 if n <= 60 else 48 if n <= 130 else _USUAL_RANK


def _with_rank(Y: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Unit rows near those of Y, with this many columns."""
    if Y.shape[1] > rank:
        Y = Y @ np.linalg.eigh(Y.T @ Y)[1][:, -rank:]
    rows = _NOISE / rank**0.5 * rng.standard_normal((len(Y), rank), np.float32)
    rows[:, : Y.shape[1]] += Y
    return rows / np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None]


class Relaxation:
    """For a graph with an edge. Its weights W and multipliers γ are those of C, times 2^−`exponent`."""

    def __init__(
        self,
        C: csr_array,
        Y: np.ndarray,
        cliques: Family,
        rng: np.random.Generator,
        tuning: Tuning,
    ) -> None:
        n = C.shape[0]
        self._rng = rng
        self.exponent = unit_scale(C.data)
        weights = np.ldexp(C.data, -self.exponent)
        self.W = csr_array((weights, C.indices.copy(), C.indptr), shape=C.shape)
        self.single_W = for_kernels(self.W, np.float32)
        self._double_W = for_kernels(self.W)
        self._total_weight = float(weights.sum())
        self.absolute_weight = float(np.abs(weights).sum())
        # A row's length less its mean: a constant added to all weights hardly changes the problem.
        squares = np.bincount(C.indices, weights**2, n)
        lengths = np.sqrt(np.maximum(squares - np.bincount(C.indices, weights, n) ** 2 / n, 0))
        self.scale = float(lengths.mean())
        self._node_scales = (lengths + _SCALE_FLOOR * self.scale) / (1 + _SCALE_FLOOR)
        self.penalty = tuning.penalty  # A factor of at most 1 on every ρ.
        self._least_rank = tuning.least_rank

        self.state = state_at(_with_rank(Y, max(_rank_for(Y), tuning.least_rank), rng))
        self._separator = CliqueSeparator(self.single_W, rng)
        self.table = as_table(cliques)
        self.gamma = np.ldexp(cliques.multipliers, -self.exponent).astype(np.float32)
        self.barrier_mu = np.zeros(n, np.float32)  # What the barrier takes from each μ.

    def loads(self) -> np.ndarray:
        return node_loads(self.table, self.gamma, len(self.Y))

    def advance(self, epsilon: float, wanted_residual: float) -> Estimate:
        """Drop the cliques that have no multiplier, add violated ones, descend, and adapt the penalty.

        The penalty is lowered if the residual is above the one that is wanted, and raised if it is below. But
        while the multipliers leave most of the weights uncancelled, a lower penalty only slows them.
        """
        self.separate()
        estimate = self.descend(ADVANCE, epsilon)
        change = math.sqrt(wanted_residual / max(estimate.residual, 1e-30))
        if estimate.remainder >= _USUAL_REMAINDER:
            change = _MOST_PENALTY_CHANGE
        change = min(max(change, 1 / _MOST_PENALTY_CHANGE), _MOST_PENALTY_CHANGE)
        self.penalty = min(max(self.penalty * change, _LEAST_PENALTY), 1.0)
        return estimate

    def polish(self, epsilon: float, earlier: int) -> Estimate:
        """After this many `earlier` polishes in a row. Each moves the multipliers less than the last."""
        return self.descend(replace(POLISH, penalty=POLISH.penalty * _POLISH_DECAY**earlier), epsilon)

    def separate(self) -> None:
        self.table, self.gamma = self._separator.separate(self.Y, self.table, self.gamma)

    def least_eigenvalue(self) -> float:
        """Of YᵀY. It is near zero if Y has a direction to spare."""
        return float(np.linalg.eigvalsh(self.Y.T @ self.Y)[0])

    def raise_rank(self) -> None:
        self._least_rank = (self.Y.shape[1] // _RANK_STEP + 1) * _RANK_STEP
        self.state = state_at(_with_rank(self.Y, self._least_rank, self._rng))

    def snapshot(self) -> Snapshot:
        return Snapshot(self.Y.copy(), self.gamma.copy())

    def restore(self, snapshot: Snapshot) -> None:
        """The cliques and the rank must be those of the snapshot."""
        self.Y[:] = snapshot.Y
        self.gamma[:] = snapshot.gamma

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.penalty, self._least_rank)

    @property
    def Y(self) -> np.ndarray:
        return self.state.Y

    def cliques(self, penalty: float) -> Cliques:
        """As the augmented Lagrangian takes them. Their multipliers are γ itself, not a copy."""
        return unpacked(self.table, self.gamma, self.Y.shape[1], penalty * self.penalty * self._node_scales)

    def descend(self, settings: Round, epsilon: float) -> Estimate:
        """One round, with the barrier ε."""
        state = self.state
        descend(
            self.single_W, self.cliques(settings.penalty), epsilon, state, settings.updates, settings.steps
        )
        gradient = state.direction  # Free between two descents.
        gradient[:] = 0
        _, loss = add_barrier(self.Y, epsilon, gradient, state.K)
        self.barrier_mu = -np.einsum("ij,ij->i", self.Y, gradient)
        # This is ⟨W, X⟩ − Σ γ(q − 1).
        lagrangian = state.mu.sum(dtype=np.float64) + loss + self.gamma.sum(dtype=np.float64)
        gradients = np.sqrt(np.einsum("ij,ij->i", state.G, state.G))
        remainder = float((np.abs(state.mu + self.loads()) / self._node_scales).mean())
        return Estimate(
            value=float(self._total_weight - lagrangian) / 4,
            loss=loss / 4,
            gradient=float(gradients.sum()) / 4,
            residual=float((gradients / self._node_scales).mean()) / (remainder + 1e-30),
            remainder=remainder,
        )

    def rounded(self, hyperplanes: int) -> tuple[np.ndarray, float]:
        """The best cut from this many hyperplanes, each improved by single moves, and its weight."""
        normals = self._rng.standard_normal((hyperplanes, self.Y.shape[1]), np.float32)
        return best_rounding(self._double_W, normals @ self.Y.T)
