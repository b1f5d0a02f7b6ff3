"""A bracket on λmin(S): Cholesky tests from below, Rayleigh quotients from above."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from bmsdp.certificate.slack import Slack
from bmsdp.numerics.eigen import Operator, lanczos, lowest_of_tridiagonal, minus_inverse
from bmsdp.numerics.roundoff import UNIT_ROUNDOFF
from bmsdp.sdp.judge.spectrum.floor import Floor

# The bracket's width, as a share of its lower end.
WIDTH = 0.01
_INVERSE_STEPS = 16


def rounding_floor(S: Slack) -> float:
    """Eigenvalues nearer to zero than this are lost in the rounding of S."""
    return 2 * UNIT_ROUNDOFF * float(np.mean(S.radii + np.abs(S.mu)))


def _least_eigenvalue(solve: Operator, start: np.ndarray, enough: float) -> tuple[float, float]:
    """Of the factored matrix, from above, and how far it may yet fall: by Lanczos on the inverse."""
    entries = []
    estimate = math.inf
    doubt = math.inf
    for entry in islice(lanczos(minus_inverse(solve), start), _INVERSE_STEPS):
        entries.append(entry)
        previous = estimate
        estimate = -1 / lowest_of_tridiagonal(entries)
        doubt = (previous - estimate) * len(entries)
        if doubt < enough:
            break
    return estimate, doubt


def rising_floors(
    S: Slack,
    test: Callable[[float], Floor | None],
    solve: Operator | None,
    estimate: tuple[float, np.ndarray],
    rng: np.random.Generator,
) -> Iterator[Floor]:
    """The tests that pass, until λmin(S) is bracketed to `WIDTH`. S is not zero, and λmin(S) ≤ 0.

    `test` factors S less a shift, and `solve` applies the last factor if that is stored. `estimate` is a Ritz
    pair. This is bisection, but tries first just below the best Rayleigh quotient, which mostly ends it.
    """
    noise = rounding_floor(S)
    just_below = 1 + 0.9 * WIDTH
    upper = min(estimate[0], 0.0)
    x = estimate[1]
    lower = min(just_below * upper, -noise)
    growth = 4.0
    while not (passed := test(lower)):
        upper = lower
        lower = growth * lower
        growth = min(growth**2, 256.0)
        if not math.isfinite(lower):
            raise FloatingPointError("no shift makes S positive definite")
    yield passed

    def is_open() -> bool:
        return upper - lower > max(-WIDTH * lower, noise)

    while is_open():
        trial = -math.sqrt(lower * min(upper, -noise))
        if passed and solve:
            start = x[:, 0] + rng.standard_normal(len(x)) / math.sqrt(len(x))
            distance, doubt = _least_eigenvalue(solve, start, -WIDTH * upper / 2)
            if lower + distance < upper:
                upper = lower + distance
                trial = min(just_below * upper, upper - noise / 2, upper - min(doubt, distance / 2))
            if not is_open():
                break
        if passed := test(trial):
            lower = trial
            yield passed
        else:
            upper = trial
