"""The staircase: descend at one rank, test S, and on a saddle point go on at a higher rank."""

import math
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bmsdp.linalg.colouring import colour_order, is_nearly_bipartite, permuted
from bmsdp.linalg.eigen import principal_axes
from bmsdp.linalg.rows import padded_width
from bmsdp.manifolds.spheres import Spheres
from bmsdp.solvers.escape import random_columns, widened
from bmsdp.solvers.protocol import Options, Solution, Status
from bmsdp.solvers.staircase.descent import Descent
from bmsdp.solvers.staircase.team import Team
from bmsdp.solvers.staircase.verdict import Examiner, Verdict

# λmin(S) is a little below the Ritz value, so a test waits until that is within this share of its shift.
_RITZ_SHARE = 0.85
# A point is a saddle if S has an eigenvalue below minus this many times the longest row of the gradient.
_SADDLE = 10.0
# Every column is in use if the least principal axis holds this share of the mean.
_IN_USE = 0.01
# Of the work so far and of a test, what a look for a saddle may add.
_PROBE_SHARE = 0.1
# A multiplication in a step takes as long as this many operations in a factorisation.
_STEP_COST = 1.5


@dataclass(frozen=True)
class _Survey:
    """What can be seen of a point for the cost of a few steps."""

    Y: np.ndarray
    mu: np.ndarray
    gradient: np.ndarray
    ritz: float  # The least Rayleigh quotient of S on the range of Y.
    shares: np.ndarray  # Of tr X, what each principal axis holds, descending.


def first_rank(nodes: int, edges: int) -> int:
    """One or two SIMD blocks of single precision. The optimum's rank grows slowly with the graph."""
    return 16 if nodes <= 1000 or edges <= 5000 else 32


class Climb:
    """One run on a scaled matrix with at least one edge."""

    def __init__(self, C: csr_array, options: Options, deadline: float, rank: int) -> None:
        self._deadline, self._tol, self._rng = deadline, options.tol, np.random.default_rng(options.seed)
        order, colour_starts = colour_order(C)
        self._C, self._position = permuted(C, order), np.empty_like(order)
        self._position[order] = np.arange(len(order))
        self.team = Team(self._C, colour_starts, options.threads)
        self._spheres, self._examiner = Spheres(self._C), Examiner(C, options, self._rng)
        self._start = partial(Descent, self._C, self.team, is_nearly_bipartite(self._C, colour_starts))
        self._descent = self._start(random_columns(len(order), rank, self._rng))
        self._rank, self._earlier_steps = rank, 0

    def _survey(self) -> _Survey:
        at = self._spheres.evaluate(self._descent.factor())
        values, W = principal_axes(at.Y)
        ritz = float(np.linalg.eigvalsh(W.T @ (at.Y.T @ at.gradient) @ W)[0])
        mu = at.multipliers[self._position]
        return _Survey(at.Y, mu, at.gradient, ritz, values / len(mu))

    def _finish(self, Y: np.ndarray, status: Status, message: str = "") -> Solution:
        return Solution(Y[self._position], status, self._earlier_steps + self._descent.steps, message)

    def _descend(self, force: float, least_steps: float, most_steps: float) -> bool:
        """Step until speed/steps, which goes as the gradient, is down to `force`. Return False at the deadline."""
        descent, was_precise = self._descent, self._descent.is_precise
        while time.perf_counter() < self._deadline:
            descent.advance()
            if descent.is_spent() or descent.steps >= most_steps:
                return True
            is_due = descent.speed <= force * descent.steps or descent.is_precise != was_precise
            if is_due and descent.steps >= least_steps:
                return True
        return False

    def _saddle_shift(self, survey: _Survey) -> float:
        """An eigenvalue of S below this is too negative for the rest of the descent at this rank to mend."""
        longest = math.sqrt(np.einsum("ij,ij->i", survey.gradient, survey.gradient).max())
        return min(self._examiner.shift(survey.mu), -_SADDLE * longest)

    def _is_plainly_saddle(self, survey: _Survey) -> bool:
        """A quick look, where every column is in use, that can spare a long descent and a failed test."""
        descent, examiner = self._descent, self._examiner
        if len(survey.shares) < descent.width or survey.shares[-1] * descent.width < _IN_USE:
            return False
        operations = examiner.operations + _STEP_COST * descent.step_work * descent.steps
        return examiner.sees_below(survey.mu, self._saddle_shift(survey), _PROBE_SHARE * operations)

    def _failed_at_saddle(self, survey: _Survey) -> bool:
        """A second test tells. Most points that fail need only more steps, so it waits until it is cheap."""
        # At the rank of the paper's theorem there are no saddles, and well beyond it no reason to look.
        if self._rank > 16 + 2 * math.sqrt(2 * len(survey.mu)):
            return False
        is_due = self._descent.is_spent() or self._descent.steps >= 2 * self._steps_per_test()
        return is_due and not self._examiner.is_above(survey.mu, self._saddle_shift(survey))

    def _steps_per_test(self) -> float:
        return self._examiner.operations / (_STEP_COST * self._descent.step_work)

    def _escape(self, Y: np.ndarray) -> None:
        self._rank = padded_width(self._rank * 3 // 2, np.float32)
        self._earlier_steps += self._descent.steps
        self._descent = self._start(widened(Y, self._rank - Y.shape[1], self._rng))

    def _drop_dead_columns(self, survey: _Survey) -> None:
        """Those that hold far less than one step changes, but for two that the optimum may yet need."""
        descent = self._descent
        alive = np.count_nonzero(survey.shares > 0.01 * descent.speed)
        width = padded_width(alive + 2, np.float64 if descent.is_precise else np.float32)
        if width < descent.width:
            descent.transform(np.linalg.eigh(survey.Y.T @ survey.Y)[1][:, -width:])

    def _at_one_rank(self) -> Solution | None:
        """Descend to the end, or return None having escaped to a higher rank."""
        descent, examiner = self._descent, self._examiner
        force, least_steps, most_steps = 6 * max(self._tol, 1e-7), 0.0, math.inf
        while self._descend(force, least_steps, most_steps):
            survey = self._survey()
            distance = survey.ritz / (_RITZ_SHARE * examiner.shift(survey.mu))
            least_steps, most_steps = 0.0, 2.0 * descent.steps
            if self._is_plainly_saddle(survey):
                self._escape(survey.Y)
                return None
            if distance <= 1 or descent.is_spent():
                verdict = examiner.examine(survey.mu, descent.width)
                if verdict is Verdict.PROVED:
                    return self._finish(survey.Y, Status.CONVERGED)
                if verdict is Verdict.OUT_OF_REACH:
                    return self._finish(survey.Y, Status.STALLED, examiner.obstacle)
                if self._failed_at_saddle(survey):
                    self._escape(survey.Y)
                    return None
                if descent.is_spent():
                    return self._finish(survey.Y, Status.STALLED, "rounding errors prevent further progress")
                # Spend as long on the descent as the next test will take.
                least_steps = descent.steps + max(self._steps_per_test(), descent.steps / 4)
            force = descent.speed / descent.steps / max(1.2, 1.1 * distance)
            self._drop_dead_columns(survey)
        return self._finish(descent.factor(), Status.TIME_LIMIT)

    def run(self) -> Solution:
        """Climb until the point is proved, stalls or runs out of time."""
        while (solution := self._at_one_rank()) is None:
            pass
        return solution
