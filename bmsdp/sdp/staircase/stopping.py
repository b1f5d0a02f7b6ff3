"""The staircase's tests of S: the judge's, at the shift that the tolerance allows, and those for a saddle."""

import math
import time
from dataclasses import dataclass
from itertools import islice
from typing import Generic

import numpy as np

from bmsdp.numerics import eigen
from bmsdp.sdp.judge.judge import Feasible, Gradient
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum import costs, lanczos
from bmsdp.sdp.judge.spectrum.bracket import WIDTH, rounding_floor
from bmsdp.sdp.judge.spectrum.floor import Floor
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.staircase.protocol import Descent, Found, Judge
from bmsdp.system.clock import is_past

# Every column is in use if the least principal axis holds this share of the mean.
_IN_USE = 0.01
# The share of the tolerance for λmin(S). The rest is for the rounding margin and another judge's bracket.
_SHARE = 0.95
# λmin(S) is a little below the Ritz value, so a test waits until that is within this share of its shift.
_RITZ_SHARE = 0.85
# A point that is better than it need be is tested at this many times its Ritz value, for a tighter bound.
_BELOW_RITZ = 2.0
# That test is at no less than this share of the shift that is allowed.
_TIGHTEST = 0.01
# The descent mends eigenvalues of S down to this many times the gradient's longest row.
_BEYOND_GRADIENT = 10.0
# By another measure, it mends them down to this many times the Ritz value.
_BEYOND_RITZ = 50.0
# More Lanczos steps show little more of a saddle.
_SADDLE_STEPS = 256
# The time of so many Cholesky tests is kept back for the bound of a point that is cut short.
_KEPT_FACTORISATIONS = 4
# Where there is no factor, the time of so many of Lanczos's first readings is kept back.
_KEPT_READINGS = 16
# So is this share of all the time, since a proof that starts far from its end takes more tests.
_KEPT_SHARE = 0.02
# A proof on the way takes about ten tests, and is made only with time left for this many.
_TESTS_LEFT = 100
# The descent always has this share of the time.
_DESCENT_SHARE = 0.2
# Where λmin(S) adds under this share of the rounding margin, a better point gains nothing.
_BESIDE_MARGIN = 0.25


@dataclass(frozen=True)
class Diagnosis:
    """A point as the judge will take it, and its measures."""

    point: Feasible
    longest_gradient: float  # Of the rows of SY.
    ritz_value: float  # The least Rayleigh quotient of S on the range of Y, less what that may miss.

    @property
    def has_full_rank(self) -> bool:
        """Whether every column is in use. Then S may have eigenvalues well below the Ritz value."""
        width = self.point.Y.shape[1]
        shares = self.point.axes[0] / len(self.point.Y)
        return len(shares) == width and shares[-1] * width >= _IN_USE


class Verifier(Generic[Found]):
    """For the points of one graph. Whatever meets the deadline raises TimeoutError."""

    def __init__(
        self, judge: Judge[Found], options: Options, deadline: float, rng: np.random.Generator
    ) -> None:
        self._judge = judge
        self._prover = judge.prover
        self._options = options
        self.deadline = deadline
        self._rng = rng
        self._margin = 0.0  # What rounding is known to add to the bound.
        self._finest = 0.0  # Shifts nearer to zero cannot be told apart.
        self._trusts_ritz_value = True
        self.obstacle = ""  # Why the tolerance is out of reach, if it is.

    def has_factor(self) -> bool:
        """Whether a test would be by Cholesky."""
        return self._prover.choose(self.deadline) is Proof.CHOLESKY

    @property
    def operations(self) -> float:
        """The cost of one test that fails."""
        self._prover.choose(self.deadline)
        return self._prover.test_operations

    @property
    def separator(self) -> float | None:
        """The size of a dense matrix that takes as long to factor as S; None if S is not factored."""
        return (3 * self.operations) ** (1 / 3) if self.has_factor() else None

    def descent_deadline(self, rank: int) -> float:
        """When the descent must end, so that its point can still be judged in time."""
        if (end := self._options.proof_deadline) == math.inf:
            return self.deadline
        kept = (_KEPT_FACTORISATIONS if self.has_factor() else _KEPT_READINGS) * self._prover.test_seconds
        kept += costs.seconds(costs.preparation(self._judge.trace, rank))
        left = end - time.perf_counter()
        return min(self.deadline, end - min(max(kept, _KEPT_SHARE * left), (1 - _DESCENT_SHARE) * left))

    def can_spare_a_proof(self, rank: int) -> bool:
        """Whether judging a point now would take only a small share of the time that is left."""
        seconds = self._prover.test_seconds + costs.seconds(costs.preparation(self._judge.trace, rank))
        return self.has_factor() and not is_past(self._options.proof_deadline - _TESTS_LEFT * seconds)

    def diagnose(self, descent: Descent) -> Diagnosis:
        """Project the descent's point, and measure it. That costs about as much as a few steps."""
        gradient = Gradient()
        point = self._judge.feasible(descent.point(), gradient)
        W = point.axes[1]
        ritz_value = float(np.linalg.eigvalsh(W.T @ np.dot(gradient.on_range, W))[0])
        return Diagnosis(point, gradient.longest, ritz_value - descent.hidden_gap / self._judge.trace)

    def _shift(self, diagnosis: Diagnosis) -> float:
        """The least λmin(S) that will do, or that a test can tell from zero."""
        allowed = self._options.tol * self._judge.scale(diagnosis.point)
        noise = 2 * rounding_floor(diagnosis.point.S)
        return -max(_SHARE * (allowed - self._margin) / self._judge.trace, self._finest, noise)

    def distance(self, diagnosis: Diagnosis) -> float:
        """The factor by which the Ritz value must yet fall before a test is likely to pass."""
        if not self.obstacle and not self.has_factor():
            finest = 2 * lanczos.resolution(diagnosis.point.S)
            if -self._shift(diagnosis) < finest:
                self._finest = finest
                self.obstacle = f"{self._prover.obstacle}, and Lanczos cannot resolve the tolerance"
        return diagnosis.ritz_value / (_RITZ_SHARE * self._shift(diagnosis))

    def _test(self, diagnosis: Diagnosis, shift: float) -> Floor | None:
        S = diagnosis.point.S
        tighter = min(
            _BELOW_RITZ * diagnosis.ritz_value, _TIGHTEST * shift, -self._finest, -2 * rounding_floor(S)
        )
        if self._trusts_ritz_value and tighter > shift and not diagnosis.has_full_rank and self.has_factor():
            if floor := self._prover.test(S, tighter, self.deadline):
                return floor
            self._trusts_ritz_value = False
        return self._prover.test(S, shift, self.deadline)

    def verify(self, diagnosis: Diagnosis) -> Found | None:
        """The result of a point that passes. If it misses the tolerance, `obstacle` says why."""
        if (floor := self._test(diagnosis, self._shift(diagnosis))) is None:
            return None
        judge = self._judge
        found = judge.conclude(diagnosis.point, floor)
        spectral = -judge.trace * floor.shift
        # Another judge's bracket may end a little lower, and its gap must be within the tolerance too.
        width = judge.width(found) + judge.trace * rounding_floor(diagnosis.point.S)
        allowed = self._options.tol * judge.scale(diagnosis.point)
        if floor.proof is Proof.LANCZOS or width + spectral * WIDTH / (1 - WIDTH) <= allowed:
            return found
        margin = width - spectral
        if self._margin or (margin >= allowed and spectral <= _BESIDE_MARGIN * margin):
            self.obstacle = "the rounding margin of the proof is too large for the tolerance"
            return found
        self._margin = 1.05 * margin  # The next factor's margins will differ a little.
        self._finest = _BESIDE_MARGIN / 2 * self._margin / judge.trace
        return self.verify(diagnosis)

    def is_saddle(self, diagnosis: Diagnosis) -> bool:
        """Whether a point that has failed has an eigenvalue that this rank cannot mend."""
        S = diagnosis.point.S
        mendable = -_BEYOND_GRADIENT * diagnosis.longest_gradient
        if mendable >= self._shift(diagnosis):
            return True
        if not self.has_factor():
            start = self._rng.standard_normal(len(S.mu))
            steps = eigen.lanczos(lanczos.times_vector(S), start, self.deadline)
            lowest = eigen.lowest_of_tridiagonal(islice(steps, _SADDLE_STEPS))
            return lowest < min(self._shift(diagnosis), _BEYOND_RITZ * diagnosis.ritz_value)
        if floor := self._prover.test(S, mendable, self.deadline):
            self._finest = max(self._finest, _BESIDE_MARGIN / 2 * float(floor.margins.mean()))
        return floor is None
