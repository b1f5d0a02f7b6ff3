"""The staircase's descent for identity blocks: trust regions, preconditioned where S has a sparse factor."""

import math
from copy import copy
from typing import Self

import numpy as np

from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.descent.escape import random_columns, widened
from bmsdp.numerics.descent.truncated_cg import Preconditioner, truncated_cg
from bmsdp.numerics.descent.trust_region import KAPPA, MAX_INNER, MAX_OUTER, take_step
from bmsdp.numerics.kernels.rows import padded_width
from bmsdp.numerics.manifolds.problem import Iterate
from bmsdp.sdp.judge.smooth import Program
from bmsdp.sdp.judge.spectrum.bracket import rounding_floor
from bmsdp.sdp.staircase.protocol import Descent

# The first diagnosis comes once the gap seems to be this share of what is allowed,
_FIRST_ERROR = 0.1
# or after this many products, to look for a saddle.
_LATEST_FIRST = 150
# With a factor, a product gains so much that the inner iteration reduces the residual by this.
_PRECONDITIONED_REDUCTION = 0.01
# Without a factor, no slice's curvature is taken to be below this share of the mean.
_LEAST_CURVATURE = 1e-4
# An iteration calls for a new factor once its products have read this many times the factor's entries.
_SLOW = 8
# The least rank is tried once the axes beyond it hold under this share of X's trace.
_FIRST_TRIAL = 0.1
# A point that is cut down to the least rank gets this many iterations to become better than it was.
_TRIAL_ITERATIONS = 4
# The next trial waits until those axes have shrunk by this factor.
_TRIAL_WAIT = 4.0
# Its square is far below a rounding error of the cost, and the retraction can still lift it.
_NUDGE = 1e-10


class Newton(Descent):
    """From a start Y. `cholesky` has the ordering of S, and a factor of a matrix near S if `is_factored`."""

    block = padded_width(1)

    def __init__(
        self,
        program: Program,
        Y: np.ndarray,
        tol: float,
        rng: np.random.Generator,
        cholesky: Cholesky | None = None,
        is_factored: bool = False,
    ) -> None:
        self._program = program
        self._manifold = program.manifold
        self._tol = tol
        self._rng = rng
        self._cholesky = cholesky
        self._is_factored = is_factored
        self._constant = float(program.diagonal.sum())
        self._trial_share = _FIRST_TRIAL
        self._saddle_cost = math.inf  # Of the best point that was left for a higher rank.
        self.constraints = len(Y) * (program.d + 1) // 2
        self._start_at(Y)

    def _start_at(self, Y: np.ndarray) -> None:
        self._at = self._manifold.evaluate(self._manifold.nearest(Y))
        self._radius = self._manifold.diameter / 8
        self._iterations = 0
        self.rank: int = Y.shape[1]
        self.steps = 0
        self.hidden_gap = self.error = math.inf

    @property
    def step_work(self) -> int:
        entries = self._program.rest.nnz + (2 * self._cholesky.entries if self._cholesky else 0)
        return 2 * entries * self._at.Y.shape[1]  # A double takes twice the time of a single.

    def _by_factor(self, at: Iterate, V: np.ndarray, out: np.ndarray) -> None:
        assert self._cholesky
        out[:] = self._cholesky.solve(V)
        self._manifold.project(at.Y, out)

    def _by_diagonal(self) -> Preconditioner:
        """Jacobi's, with the length of each slice of CY, which near the optimum is S's diagonal."""
        at = self._at
        parts = (part.reshape(len(at.multipliers), -1) for part in (at.multipliers, at.gradient))
        lengths = np.sqrt(sum(np.einsum("ka,ka->k", part, part) for part in parts))
        scales = np.repeat(1 / (lengths / lengths.mean() + _LEAST_CURVATURE), self._program.d)[:, None]

        def apply(at: Iterate, V: np.ndarray, out: np.ndarray) -> None:
            np.multiply(V, scales, out=out)

        return apply

    def _refactor(self, deadline: float) -> None:
        """Factor S − σI, with σ a little below λmin(S)."""
        assert self._cholesky
        at = self._at
        S = self._program.slack(at.multipliers)
        self._cholesky = Cholesky(S.C, like=self._cholesky)
        shift = -max(at.gradient_norm / math.sqrt(len(at.Y)), 1000 * rounding_floor(S))
        while not self._cholesky.factor(S.shifted_diagonal(shift), deadline):
            shift *= 4
        self._is_factored = True

    def _iterate(self, deadline: float) -> int:
        """One subproblem and its step. Returns the products that it took."""
        before = self._at
        floor = self._manifold.gradient_floor
        self._iterations += 1
        if before.gradient_norm <= floor:
            self.steps += 1
            self.hidden_gap = self.error = 0.0
            return 0
        # The inner solves stay loose, since exact ones overshoot where the Hessian is nearly singular.
        reduction = _PRECONDITIONED_REDUCTION if self._is_factored else KAPPA
        step = truncated_cg(
            self._manifold.hessian,
            before,
            self._radius,
            reduction=max(reduction, floor / before.gradient_norm / 2),
            max_products=MAX_INNER,
            deadline=deadline,
            preconditioner=self._by_factor if self._is_factored else self._by_diagonal(),
        )
        self._at, self._radius = take_step(self._manifold, before, step, self._radius)
        self.steps += step.products + 1
        # The objective is above the optimum by about twice the next step's decrease, and R·|λmin(S)| is at
        # most d times that.
        progress = 1.0 if step.at_boundary else self._at.gradient_norm / before.gradient_norm
        self.hidden_gap = 2 * self._program.d * step.decrease * progress**2
        allowed = self._tol * abs(self._constant + 2 * self._at.cost) + floor * math.sqrt(len(before.Y))
        self.error = self.hidden_gap / allowed
        return step.products

    def advance(self, deadline: float) -> None:
        work = self._iterate(deadline) * self._program.rest.nnz
        d = self._program.d
        if self.rank > d:
            values, vectors = np.linalg.eigh(self._at.Y.T @ self._at.Y)
            share = values[:-d].sum() / values.sum()
            if share < self._trial_share:
                self._trial_share = share / _TRIAL_WAIT
                self._try_least_rank(self._at.Y @ vectors[:, -d:], deadline)
        if self._cholesky and work >= _SLOW * self._cholesky.entries:
            self._refactor(deadline)

    def _try_least_rank(self, Y: np.ndarray, deadline: float) -> None:
        """Where the relaxation is tight, spare columns may die slowly, and Newton is fast without them."""
        trial = copy(self)
        trial._start_at(generic(Y, self._rng))
        goal = min(self._at.cost, self._saddle_cost)
        while trial._iterations < _TRIAL_ITERATIONS and trial._at.cost >= goal:
            trial._iterate(deadline)
        trial.steps = self.steps = self.steps + trial.steps
        if trial._at.cost < goal:
            vars(self).update(vars(trial))

    def seems_done(self, has_factor: bool) -> bool:
        return self.error <= _FIRST_ERROR or self.steps >= _LATEST_FIRST

    def point(self) -> np.ndarray:
        return self._at.Y

    def is_spent(self) -> bool:
        return self._at.gradient_norm <= self._manifold.gradient_floor or self._iterations >= MAX_OUTER

    def widened(self, rank: int) -> Self:
        wider = copy(self)
        at = self._at
        wider._saddle_cost = min(self._saddle_cost, at.cost - self.hidden_gap - self._tol * abs(at.cost))
        wider._start_at(widened(at.Y[:, : self.rank], rank - self.rank, self._rng))
        return wider


def generic(Y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Y, moved by so little that it costs nothing, but so that no slice is singular."""
    return Y + _NUDGE * random_columns(len(Y), Y.shape[1], rng)
