"""The staircase's tests of S: the judge's, at the shift that the tolerance allows, and those for a saddle."""

import math
import time

import numpy as np

from bmsdp.numerics.eigen import lowest_by_lanczos
from bmsdp.sdp.judge.judge import Certificate, Judge
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum import costs, lanczos
from bmsdp.sdp.judge.spectrum.bracket import WIDTH, rounding_floor
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.staircase.diagnosis import Diagnosis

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
# Fewer Lanczos steps show no saddle.
_LEAST_PROBE_STEPS = 48
# More Lanczos steps show little more.
_MOST_PROBE_STEPS = 256
# The time of so many Cholesky tests is kept back for the bound of a point that is cut short.
_KEPT_FACTORISATIONS = 4
# Where there is no factor, the time of so many of Lanczos's first readings is kept back.
_KEPT_READINGS = 16
# The descent always has this share of the time.
_DESCENT_SHARE = 0.2


class Verifier:
    """For the points of one graph. Whatever meets the deadline raises TimeoutError."""

    def __init__(self, judge: Judge, options: Options, deadline: float, rng: np.random.Generator) -> None:
        self._judge = judge
        self._prover = judge.prover
        self._C = judge.scaled
        self._options = options
        self.deadline = deadline
        self._rng = rng
        self._total = float(self._C.data.sum())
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
        kept += costs.seconds(costs.preparation(self._C.shape[0], rank))
        return min(self.deadline, end - min(kept, (1 - _DESCENT_SHARE) * (end - time.perf_counter())))

    def _shift(self, diagnosis: Diagnosis) -> float:
        """The least λmin(S) that will do, or that a test can tell from zero."""
        S = diagnosis.point.S
        largest = self._judge.largest
        n = len(S.mu)
        mu_sum = float(S.mu.sum())
        allowed = self._options.tol * max((self._total - mu_sum) / 4, largest)
        noise = 2.0**-50 * (largest + abs(mu_sum) / n)
        return -max(4 * _SHARE * (allowed - self._margin) / n, self._finest, noise)

    def distance(self, diagnosis: Diagnosis) -> float:
        """The factor by which the Ritz value must yet fall before a test is likely to pass."""
        if not self.obstacle and not self.has_factor():
            finest = 2 * lanczos.resolution(diagnosis.point.S)
            if -self._shift(diagnosis) < finest:
                self._finest = finest
                self.obstacle = f"{self._prover.obstacle}, and Lanczos cannot resolve the tolerance"
        return diagnosis.ritz_value / (_RITZ_SHARE * self._shift(diagnosis))

    def _test(self, diagnosis: Diagnosis, shift: float) -> Certificate | None:
        tighter = min(_BELOW_RITZ * diagnosis.ritz_value, _TIGHTEST * shift, -self._finest)
        if self._trusts_ritz_value and tighter > shift and not diagnosis.has_full_rank and self.has_factor():
            if found := self._judge.test(diagnosis.point, tighter, self.deadline):
                return found
            self._trusts_ritz_value = False
        return self._judge.test(diagnosis.point, shift, self.deadline)

    def verify(self, diagnosis: Diagnosis) -> Certificate | None:
        """The certificate of a point that passes. If it misses the tolerance, `obstacle` says why."""
        S = diagnosis.point.S
        found = self._test(diagnosis, self._shift(diagnosis))
        if found is None or found.proof is Proof.LANCZOS:
            return found
        scaled = found.bound - found.primal, found.bound, found.lambda_min
        width, bound, shift = (math.ldexp(value, -self._judge.exponent) for value in scaled)
        # Another judge's bracket may end a little lower, and its gap must be within the tolerance too.
        spectral = -len(S.mu) * shift / 4
        noise = len(S.mu) * rounding_floor(S) / 4
        allowed = self._options.tol * max(abs(bound), self._judge.largest)
        if width + noise + spectral * WIDTH / (1 - WIDTH) <= allowed:
            return found
        if self._margin:
            self.obstacle = "the rounding margin of the proof is too large for the tolerance"
            return found
        self._margin = 1.05 * (width + noise - spectral)  # The next factor's margins will differ a little.
        self._finest = self._margin / len(S.mu) / 4
        return self.verify(diagnosis)

    def probed_depth(self, diagnosis: Diagnosis, operations: float) -> float:
        """How many times too low an eigenvalue is that this rank cannot mend; 0 if Lanczos finds none."""
        steps = int(min(operations / costs.lanczos_step(self._C), _MOST_PROBE_STEPS))
        if steps < _LEAST_PROBE_STEPS:
            return 0.0
        S = diagnosis.point.S
        shift = self._shift(diagnosis)
        lowest = lowest_by_lanczos(S.matrix.dot, self._rng.standard_normal(len(S.mu)), steps, self.deadline)
        return lowest / shift if lowest < min(shift, _BEYOND_RITZ * diagnosis.ritz_value) else 0.0

    def tested_depth(self, diagnosis: Diagnosis) -> float:
        """The same for a point that has failed, from a second test. That shows only a depth of at least 1."""
        mendable = -_BEYOND_GRADIENT * diagnosis.longest_gradient
        if mendable >= self._shift(diagnosis):
            return 1.0
        if self.has_factor():
            return 0.0 if self._prover.test(diagnosis.point.S, mendable, self.deadline) else 1.0
        return self.probed_depth(diagnosis, math.inf)
