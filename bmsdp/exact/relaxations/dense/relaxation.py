"""The relaxation of one graph with clique inequalities and any constraints, improved a round at a time."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from bmsdp.certificate.merging import Merging
from bmsdp.exact.relaxations.dense.barrier import add_barrier
from bmsdp.exact.relaxations.dense.descent import descend, state_at
from bmsdp.exact.relaxations.dense.lagrangian import Lagrangian, evaluate, unpacked
from bmsdp.exact.relaxations.families import cycles, lists
from bmsdp.exact.relaxations.families.clique_separation import CliqueSeparator
from bmsdp.exact.relaxations.families.cliques import MOST_NODES, as_table, merged, node_loads
from bmsdp.exact.relaxations.node import Subproblem
from bmsdp.exact.relaxations.rows.equalities import NO_PROJECTION
from bmsdp.exact.relaxations.rows.multipliers import RowMultipliers
from bmsdp.exact.relaxations.rows.terms import NO_PRODUCTS
from bmsdp.numerics.descent.escape import widened
from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.numerics.manifolds.spheres import normalise_rows
from bmsdp.numerics.roundoff import unit_scale


@dataclass(frozen=True)
class Round:
    """The settings of one round of the method of multipliers."""

    penalty: float  # In units of each node's scale.
    updates: int  # Of the multipliers.
    steps: int  # Of L-BFGS, before each update.


# Frequent updates of the multipliers beat accurate ones, down to about five steps for each.
ADVANCE = Round(penalty=0.3, updates=2, steps=5)
# A polish moves the multipliers little, so that Y catches up with them, as a proof needs.
POLISH = Round(penalty=0.0625, updates=1, steps=16)

# The penalty falls by this factor from one polish to the next.
_POLISH_DECAY = 0.7
# Beyond this rank, the Lagrangian's kernel takes only multiples of `_RANK_STEP`.
_USUAL_RANK = 64
_RANK_STEP = 32
# The barrier's cost grows with the square of the rank, and would dominate beyond this.
_MOST_RANK = 256
# Every node's scale is raised by this share of the mean, so that light nodes keep up with their neighbours.
_SCALE_FLOOR = 0.1
# The penalty changes by no more than this factor in a round.
_MOST_PENALTY_CHANGE = 1.4
# The multipliers leave at least this share of the weights uncancelled, unless there are large penalty terms,
# as for an independent set, or the graph is a lattice.
_USUAL_REMAINDER = 0.5
# Single precision cannot follow multipliers that cancel the weights more closely than this.
_LEAST_PENALTY = 1e-6
# The equalities' μ̄ starts from this many passes of alternating least squares.
_FITTING_PASSES = 4
# New columns start at this share of a row's length.
_NOISE = 0.02


class Estimate(NamedTuple):
    """The state after a round."""

    value: float  # The Lagrangian. These multipliers prove nothing lower.
    loss: float  # What the barrier adds to a proof.
    gradient: float  # The sum of its rows' lengths over 4: about what a proof loses without the barrier.
    residual: float  # The gradient relative to μ, with light nodes counting as much as heavy ones.
    remainder: float  # μ relative to the weights. It is small where the multipliers have cancelled them.


def row_lengths(W: csr_array) -> np.ndarray:
    """Each without its row's mean: a constant added to all weights hardly changes the problem."""
    n = W.shape[0]
    squares = np.bincount(W.indices, W.data**2, n) - np.bincount(W.indices, W.data, n) ** 2 / n
    return np.sqrt(np.maximum(squares, 0))


def _rank_for(Y: np.ndarray) -> int:
    """What suits most graphs of this size, unless the factor has already needed more."""
    n, rank = Y.shape
    if rank > _USUAL_RANK:
        return int(min(-(-rank // _RANK_STEP) * _RANK_STEP, _MOST_RANK))
    return 32 if n <= 60 else 48 if n <= 130 else _USUAL_RANK


def _with_rank(Y: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Unit rows near those of Y, with this many columns."""
    if Y.shape[1] > rank:
        Y = Y @ np.linalg.eigh(Y.T @ Y)[1][:, -rank:]
    return normalise_rows(widened(Y, rank - Y.shape[1], rng, _NOISE))


class Relaxation:
    """Its weights W and multipliers γ are those of the subproblem, times 2^−`exponent`."""

    def __init__(self, problem: Subproblem, rng: np.random.Generator, *, adds_cliques: bool = True) -> None:
        C = problem.graph
        n = C.shape[0]
        self._rng = rng
        self.exponent = unit_scale(C.data) if C.nnz else 0
        self.W = W = csr_array((np.ldexp(C.data, -self.exponent), C.indices.copy(), C.indptr), shape=C.shape)
        self._constant = float(W.sum())
        inherited = problem.inequalities
        self.rows = None
        if constraints := problem.best.constraints:
            self.rows = RowMultipliers(constraints, problem.merging, W, self.exponent, inherited.products)
            diagonal = self.rows.projected_W.diagonal()
            W = csr_array(self.rows.projected_W - diags_array(diagonal))
            self._constant -= diagonal.sum()
        self._single_W = for_kernels(W, np.float32)
        lengths = row_lengths(W)
        self.scale = float(lengths.mean()) or 1.0
        self.absolute_weight = max(float(np.abs(W.data).sum()), self.scale)
        self._node_scales = (lengths + _SCALE_FLOOR * self.scale) / (1 + _SCALE_FLOOR)
        self.penalty = problem.penalty  # A factor of at most 1 on every ρ.

        cliques = inherited.sums
        if len(inherited.cycles.lengths):
            cliques = merged(lists.joined(cycles.as_cliques(inherited.cycles), cliques), Merging(n))
        self._separator = CliqueSeparator(self._single_W, rng) if adds_cliques and n <= MOST_NODES else None
        self.table = as_table(cliques)
        self.gamma = np.ldexp(cliques.multipliers, -self.exponent).astype(np.float32)
        self.barrier_mu = np.zeros(n, np.float32)  # What the barrier takes from each μ.
        self._start_at(_with_rank(problem.Y, _rank_for(problem.Y), rng))

    def _start_at(self, Y: np.ndarray) -> None:
        self.state = state = state_at(Y)
        if self.rows and self.rows.has_equalities:
            self.rows.start(Y.shape[1], self.scale)
            function = self.lagrangian(POLISH.penalty, 0.0)
            function = function._replace(projection=function.projection._replace(rho=np.float32(0)))
            for _ in range(_FITTING_PASSES):
                evaluate(function, state.Y, state.memory.G, state.mu, state.K)
                function.projection.mu[:] = state.mu

    def loads(self) -> np.ndarray:
        return node_loads(self.table, self.gamma, len(self.Y))

    def advance(self, epsilon: float, wanted_residual: float) -> Estimate:
        """Drop the inequalities that have no multiplier, add violated ones, descend, and adapt the penalty.

        The penalty is lowered if the residual is above the one that is wanted, and raised if it is below. But
        it falls only as the multipliers cancel the weights, since otherwise that only slows them.
        """
        self.separate()
        estimate = self.descend(ADVANCE, epsilon)
        change = math.sqrt(wanted_residual / max(estimate.residual, 1e-30))
        change = min(max(change, 1 / _MOST_PENALTY_CHANGE), _MOST_PENALTY_CHANGE)
        least = max((estimate.remainder / _USUAL_REMAINDER) ** 2, _LEAST_PENALTY)
        self.penalty = min(max(self.penalty * change, least), 1.0)
        return estimate

    def polish(self, epsilon: float, earlier: int) -> Estimate:
        """After this many `earlier` polishes in a row. Each moves the multipliers less than the last."""
        return self.descend(replace(POLISH, penalty=POLISH.penalty * _POLISH_DECAY**earlier), epsilon)

    def separate(self) -> None:
        if self._separator:
            self.table, self.gamma = self._separator.separate(self.Y, self.table, self.gamma)
        if self.rows:
            self.rows.separate(self.Y, self._rng)

    def raise_rank_if_above(self, least_eigenvalue: float) -> bool:
        """Add columns if no eigenvalue of YᵀY is below this one, and say so."""
        n, rank = self.Y.shape
        if rank >= min(n, _MOST_RANK) or np.linalg.eigvalsh(self.Y.T @ self.Y)[0] < least_eigenvalue:
            return False
        self._start_at(_with_rank(self.Y, (max(rank, _USUAL_RANK) // _RANK_STEP + 1) * _RANK_STEP, self._rng))
        return True

    @property
    def Y(self) -> np.ndarray:
        return self.state.Y

    def lagrangian(self, penalty: float, epsilon: float) -> Lagrangian:
        """The function for the kernels. Its multipliers are γ itself, not a copy."""
        penalty *= self.penalty
        cliques = unpacked(self.table, self.gamma, self.Y.shape[1], penalty * self._node_scales)
        if not self.rows:
            return Lagrangian(self._single_W, cliques, NO_PRODUCTS, NO_PROJECTION, NO_PROJECTION.mu, epsilon)
        products, curvatures = self.rows.terms(self.Y, self._node_scales, penalty)
        return Lagrangian(self._single_W, cliques, products, self.rows.projection, curvatures, epsilon)

    def descend(self, settings: Round, epsilon: float) -> Estimate:
        """One round, with the barrier ε."""
        state = self.state
        function = self.lagrangian(settings.penalty, epsilon)
        descend(function, state, settings.updates, settings.steps)
        gradient = state.direction  # Free between two descents.
        gradient[:] = 0
        _, loss = add_barrier(self.Y, epsilon, gradient, state.K)
        self.barrier_mu = -np.einsum("ij,ij->i", self.Y, gradient)
        # This is ⟨W, X⟩ − Σ γ(q − 1).
        lagrangian = state.mu.sum(dtype=np.float64) + loss + self.gamma.sum(dtype=np.float64)
        gradients = np.sqrt(np.einsum("ij,ij->i", state.memory.G, state.memory.G))
        remainder = float((np.abs(state.mu + self.loads()) / self._node_scales).mean())
        return Estimate(
            value=float(self._constant - lagrangian) / 4,
            loss=loss / 4,
            gradient=float(gradients.sum()) / 4,
            residual=float((gradients / self._node_scales).mean()) / (remainder + 1e-30),
            remainder=remainder,
        )
