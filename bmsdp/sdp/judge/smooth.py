"""The lower bound on a smooth SDP, with its rounding margin. docs/smooth-sdps.md has the argument."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.slack import Slack
from bmsdp.numerics.roundoff import sum_up
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.spectrum.prover import Prover

# Beside entries of C near 1, an S this small needs no factorisation, which might underflow.
_NEGLIGIBLE = 1e-100


def outside_blocks(C: csr_array, d: int) -> csr_array:
    """C without its diagonal blocks of size d."""
    rows = np.repeat(np.arange(C.shape[0], dtype=C.indices.dtype) // d, np.diff(C.indptr))
    part = C.copy()
    part.data[rows == C.indices // d] = 0.0
    part.eliminate_zeros()
    return part


@dataclass(frozen=True)
class Program:
    """Minimise ⟨C, X⟩ over real X ⪰ 0 with identity diagonal blocks of size `block`; if None, trace 1.

    C is symmetric, with entries below 2. It stands for a true matrix H, and `errors` is at least |H − C|1.
    """

    C: csr_array
    errors: np.ndarray
    block: int | None
    least_scale: float  # Gaps are relative to the objective, or to this if it is more.

    @property
    def trace(self) -> int:
        """The paper's R."""
        return 1 if self.block is None else self.C.shape[0]

    @cached_property
    def varying(self) -> csr_array:
        """The part of C that the choice of X acts on."""
        return self.C if self.block is None else outside_blocks(self.C, self.block)

    @cached_property
    def constant(self) -> float:
        """What the rest of C adds to every objective."""
        return 0.0 if self.block is None else float(self.C.trace())

    def scale(self, objective: float) -> float:
        """The denominator of the relative gap."""
        return max(abs(objective), self.least_scale)

    def slack(self, multipliers: csr_array) -> Slack:
        """S, for multipliers of the varying part. Off the constrained entries it is exactly C."""
        S = self.varying - multipliers
        return Slack(outside_blocks(S, 1), -S.diagonal())


@dataclass(frozen=True)
class LowerBound:
    """value ≤ optimum: proved if `proof` is "cholesky", and otherwise true but for `failure_probability`."""

    value: float
    lambda_min: float
    proof: Proof = Proof.CHOLESKY
    failure_probability: float | None = None


def _down(values: np.ndarray) -> np.ndarray:
    """At most the exact result of the one operation that gave `values`."""
    return np.nextafter(values, -np.inf)


def _dual_value(program: Program, S: Slack, shift: float, margins: np.ndarray) -> float:
    """At most the optimum, if M = S − shift·I + Diag(margins) ⪰ 0.

    Λ is defined as H less M and the error in C. So however S was rounded, H − Λ ⪰ 0 holds exactly.
    """
    diagonal = _down(program.C.diagonal() - S.shifted_diagonal(shift))
    diagonal = _down(_down(diagonal - margins) - program.errors)
    return float(diagonal.min()) if program.block is None else -sum_up(-diagonal)


def lower_bound(
    program: Program,
    S: Slack,
    basis: np.ndarray,
    rng: np.random.Generator,
    *,
    resolution: float = 0.0,
    memory_bytes: int | None = None,
) -> LowerBound:
    """The paper's objective + R·λmin(S), given the S of a factor and an orthonormal basis of its range.

    λmin(S) is bracketed, unless one test shows that R·λmin(S) is above −resolution.
    """
    n = len(S.mu)
    if np.max(S.radii + np.abs(S.mu)) < _NEGLIGIBLE:
        return LowerBound(_dual_value(program, S, 0.0, np.full(n, 2 * _NEGLIGIBLE)), -_NEGLIGIBLE)
    floor = Prover(S.C, rng, memory_bytes=memory_bytes).bound(S, basis, resolution / program.trace)
    value = _dual_value(program, S, floor.shift, floor.margins)
    return LowerBound(value, floor.shift, floor.proof, floor.failure_probability)
