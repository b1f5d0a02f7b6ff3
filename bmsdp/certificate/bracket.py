"""A bracket on λmin(S): Cholesky tests from below, Rayleigh quotients from above."""

import math
from dataclasses import dataclass

import numpy as np

from bmsdp.certificate.slack import Slack
from bmsdp.linalg.cholesky import Cholesky
from bmsdp.linalg.eigen import krylov_basis, lowest_ritz_pair
from bmsdp.linalg.roundoff import UNIT_ROUNDOFF

# The bracket's width, as a share of its lower end.
WIDTH = 0.01
_KRYLOV_STEPS = 6


@dataclass(frozen=True)
class Bracket:
    """S − lower·I passed the Cholesky test, with these margins; λmin(S) is at most about `upper`."""

    lower: float
    upper: float
    margins: np.ndarray


def rounding_floor(S: Slack) -> float:
    """Eigenvalues nearer to zero than this are lost in the rounding of S."""
    return 2 * UNIT_ROUNDOFF * float(np.mean(S.radii + np.abs(S.mu)))


def bracket_lambda_min(S: Slack, cholesky: Cholesky, basis: np.ndarray, rng: np.random.Generator) -> Bracket:
    """For a nonzero S with λmin(S) ≤ 0, given an orthonormal basis that may come near its eigenvector.

    This is bisection, but tries first just below the best Rayleigh quotient, which mostly ends it at once.
    """
    floor, just_below = rounding_floor(S), 1 + 0.9 * WIDTH
    upper, x = lowest_ritz_pair(S, basis)
    upper = min(upper, 0.0)
    lower, growth = min(just_below * upper, -floor), 2.0
    while not cholesky.factor(S.shifted_diagonal(lower)):
        upper, lower, growth = lower, growth * lower, min(growth**2, 256.0)
        if not math.isfinite(lower):
            raise FloatingPointError("no shift makes S positive definite")
    margins, is_factored = cholesky.margins(), True

    def is_open() -> bool:
        return upper - lower > max(-WIDTH * lower, floor)

    while is_open():
        trial = -math.sqrt(lower * min(upper, -floor))
        if is_factored:
            start = np.hstack([x, rng.standard_normal(x.shape)])
            quotient, x = lowest_ritz_pair(S, krylov_basis(cholesky.solve, start, _KRYLOV_STEPS))
            if quotient < upper:
                upper = max(quotient, lower)
                trial = min(just_below * upper, upper - floor / 2)
            if not is_open():
                break
        if is_factored := cholesky.factor(S.shifted_diagonal(trial)):
            lower, margins = trial, cholesky.margins()
        else:
            upper = trial
    return Bracket(lower, upper, margins)
