"""The cut bound with its rounding margin, and the check of a claimed one.

docs/certificate.md has the argument.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.floor import gershgorin
from bmsdp.certificate.proof import Proof
from bmsdp.certificate.slack import Slack, rescaled
from bmsdp.linalg.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.linalg.roundoff import gamma, sum_up

__all__ = ["ISSUED_MARGIN", "FactorTooLarge", "check_bound", "cut_bound", "unscaled_up"]

# An issued bound carries twice the margin that its proof needs, so that it can be proved again on another
# machine, whose rounding errors and margins differ.
ISSUED_MARGIN = 2.0


def cut_bound(S: Slack, shift: float, margins: np.ndarray, times: float = 1.0) -> float:
    """At least the SDP optimum, if S − shift·I has a Cholesky factor with these margins."""
    diagonal, (total, error) = S.shifted_diagonal(shift), S.total
    terms = diagonal + times * (margins + gamma(8.0) * (np.abs(diagonal) + margins))
    return sum_up(np.append(terms, (total, times * error))) / 4


def unscaled_up(value: float, exponent: int) -> float:
    """value·2^exponent, rounded up."""
    with np.errstate(over="ignore"):
        result = float(np.ldexp(value, exponent))
        return result if np.ldexp(result, -exponent) >= value else math.nextafter(result, math.inf)


def check_bound(C: csr_array, mu: np.ndarray, claimed: float, memory_bytes: int | None = None) -> bool:
    """Whether Gershgorin's discs or a Cholesky test of C − Diag(μ) prove the SDP optimum ≤ `claimed`."""
    n = C.shape[0]
    if np.shape(mu) != (n,) or not np.isfinite(mu).all() or not math.isfinite(claimed):
        return False
    if C.nnz == 0:
        return claimed >= 0.0
    scaled, exponent = rescaled(C)
    with np.errstate(all="ignore"):
        S, goal = Slack(scaled, np.ldexp(mu, -exponent)), np.ldexp(claimed, -exponent)
        if not np.abs(S.mu).max() < 1e100:
            return False
        # The shift at which the bound, without its margin, is the claim. Any below Gershgorin's will do.
        shift = max((S.total[0] - math.fsum(S.mu) - 4 * goal) / n, -2 * np.max(S.radii + np.abs(S.mu)))
    floor = gershgorin(S, Proof.CHOLESKY)
    if unscaled_up(cut_bound(S, floor.shift, floor.margins), exponent) <= claimed:
        return True
    cholesky = Cholesky(scaled, memory_bytes, frugal=True)
    for _ in range(4):
        if not shift < 1e101 or not cholesky.factor(S.shifted_diagonal(shift)):
            return False
        bound = cut_bound(S, shift, cholesky.margins())
        if unscaled_up(bound, exponent) <= claimed:
            return True
        shift += 1.25 * 4 * (bound - goal) / n
    return False
