"""A probable lower bound on λmin(S), for when a Cholesky factor is out of reach. It is not a proof.

Kuczyński and Woźniakowski (1992): after k Lanczos steps from a random start, the largest Ritz value of an n×n
B ⪰ 0 is below (1 − ε)·λmax(B) with probability at most 1.648·√n·exp(−√ε·(2k − 1)). Here B = σI − S.
"""

import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bmsdp.certificate.slack import Slack
from bmsdp.numerics.eigen import Operator, lanczos, lowest_of_tridiagonal
from bmsdp.sdp.judge.spectrum.floor import FAILURE_PROBABILITY
from bmsdp.system.clock import check_deadline

# The judge is content once the ends of an interval are within this factor.
LOOSENESS = 1.25
# The bound is read after these numbers of steps, and each reading takes its share of the probability.
READINGS = (64, 128, 256, 384, 512, 768, 1024, 1280, 1536, 2048)
# These first steps show whether the first reading will come in time.
_TIMED_STEPS = 8
# More steps hardly lower the ceiling.
_POWER_STEPS = 8


def _ceiling(S: Slack) -> float:
    """At least λmax(S): Gershgorin's bound, under a scaling from a few power steps on |S|."""
    absolute = abs(S.C)
    x = np.ones(len(S.mu))
    for _ in range(_POWER_STEPS):
        x = absolute @ x + np.abs(S.mu) * x
        x = np.maximum(x / x.max(), 1e-100)
    return float(min(np.max(S.radii - S.mu), np.max(absolute @ x / x - S.mu)))


def _epsilon(n: int, steps: int, probability: float) -> float:
    return (math.log(1.648 * math.sqrt(n) * len(READINGS) / probability) / (2 * steps - 1)) ** 2


def times_vector(S: Slack) -> Operator:
    """S as Lanczos's method takes it."""
    return lambda v: S.C @ v - S.mu * v


def resolution(S: Slack) -> float:
    """How far below λmin(S) the last of the `intervals` starts, when that is near zero."""
    return _ceiling(S) * _epsilon(len(S.mu), READINGS[-1], FAILURE_PROBABILITY)


def intervals(
    S: Slack, rng: np.random.Generator, probability: float, deadline: float
) -> Iterator[tuple[float, float]]:
    """Ever narrower intervals, which all hold λmin(S) but for `probability`.

    Raises TimeoutError in place of a reading that would come after the deadline.
    """
    check_deadline(deadline)
    n = len(S.mu)
    sigma = _ceiling(S)
    recurrence = lanczos(times_vector(S), rng.standard_normal(n), deadline)
    started = time.perf_counter()
    entries = list(islice(recurrence, _TIMED_STEPS))
    for steps in READINGS:
        check_deadline(deadline - (time.perf_counter() - started) * (steps / len(entries) - 1))
        entries += islice(recurrence, steps - len(entries))
        upper = lowest_of_tridiagonal(entries)
        yield sigma - (sigma - upper) / (1 - _epsilon(n, steps, probability)), upper
