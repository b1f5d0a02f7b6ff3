"""The SDP's bound on every cut, with its rounding margin, and the test of a claimed one.

For any μ, and any λ ≤ λmin(C − Diag(μ)), no cut weighs more than (1ᵀC1 − Σμ − n·λ)/4.
docs/certificate.md has the argument for the margins.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.floor import CholeskyTest, ProvedFloor, gershgorin
from bmsdp.certificate.proved import Limits, Proved
from bmsdp.certificate.slack import Slack, rescaled
from bmsdp.numerics.roundoff import gamma, sum_up

# An issued bound carries twice the margin that its proof needs, so that it can be proved again on another
# machine, whose rounding errors and margins differ.
ISSUED_MARGIN = 2.0
# Beside weights near 1, a multiplier beyond this could overflow in a factorisation. A shift needs no limit:
# at one far below, Gershgorin's discs have proved the claim, and at one far above, the first pivot fails.
_LARGEST_MULTIPLIER = 1e100
# A factor's margins are known only once it is made, so the shift is raised by them and tried again.
_ATTEMPTS = 4
# The shift is raised by a little more than the margins, as the next factor's will differ.
_OVERSHOOT = 1.25


def cut_bound(S: Slack, shift: float, margins: np.ndarray, times: float = 1.0) -> float:
    """At least the SDP optimum, if S − shift·I + Diag(margins) ⪰ 0. The margins count `times` times."""
    diagonal = S.shifted_diagonal(shift)
    total, error = S.total
    terms = diagonal + times * (margins + gamma(8.0) * (np.abs(diagonal) + margins))
    return sum_up(np.append(terms, (total, times * error))) / 4


def unscaled_up(value: float, exponent: int) -> float:
    """value·2^exponent, rounded up."""
    with np.errstate(over="ignore"):
        result = float(np.ldexp(value, exponent))
        return result if np.ldexp(result, -exponent) >= value else math.nextafter(result, math.inf)


class ScaledGraph:
    """A graph C, and the `matrix` C·2^−`exponent` on which it is tested, whose largest entry is near 1."""

    def __init__(self, C: csr_array) -> None:
        self._C = C
        self.matrix, self.exponent = rescaled(C)

    def bound(self, floor: ProvedFloor, times: float = 1.0) -> Proved | None:
        """The bound on the cuts of C that follows from a floor; None if it is beyond the doubles."""
        if not isinstance(floor, ProvedFloor) or floor.S.C is not self.matrix or times < 1:
            raise ValueError("this floor was not proved for this graph")
        value = unscaled_up(cut_bound(floor.S, floor.shift, floor.margins, times), self.exponent)
        return Proved.issue(graph=self._C, path=(), value=Fraction(value)) if math.isfinite(value) else None


def prove_bound(C: csr_array, mu: np.ndarray, claimed: float, limits: Limits) -> Proved | None:
    """A bound of at most `claimed` on the SDP optimum, if a test of C − Diag(μ) proves one."""
    n = C.shape[0]
    if np.shape(mu) != (n,) or not np.isfinite(mu).all() or not math.isfinite(claimed):
        return None
    if C.nnz == 0:
        return Proved.issue(graph=C, path=(), value=Fraction(0)) if claimed >= 0 else None
    scaled = ScaledGraph(C)
    with np.errstate(all="ignore"):
        S = Slack(scaled.matrix, np.ldexp(mu, -scaled.exponent))
        goal = np.ldexp(claimed, -scaled.exponent)
        if not np.abs(S.mu).max() < _LARGEST_MULTIPLIER:
            return None
        # The shift at which the bound, without its margin, is the claim.
        shift = (S.total[0] - math.fsum(S.mu) - 4 * goal) / n
    if (found := scaled.bound(gershgorin(S))) and found.value <= claimed:
        return found
    test = CholeskyTest(scaled.matrix, limits.memory_bytes, limits.deadline)
    for _ in range(_ATTEMPTS):
        floor = test.run(S, shift, limits.deadline, limits.threads)
        if floor is None or (found := scaled.bound(floor)) is None:
            return None
        if found.value <= claimed:
            return found
        shift += _OVERSHOOT * 4 * (math.ldexp(found.value, -scaled.exponent) - goal) / n
    return None
