"""A probable lower bound on λmin(S), for when the Cholesky factor would not fit. It is not a proof.

Kuczyński and Woźniakowski (1992): after k Lanczos steps from a random start, the largest Ritz value of an n×n
B ⪰ 0 is below (1 − ε)·λmax(B) with probability at most 1.648·√n·exp(−√ε·(2k − 1)). Here B = σI − S.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bmsdp.certificate.slack import Slack
from bmsdp.linalg.eigen import lanczos, lowest_of_tridiagonal

FAILURE_PROBABILITY = 1e-6
# The judge is content once the ends of an interval are within this factor.
LOOSENESS = 1.25
# The bound is read after these numbers of steps, and each reading takes its share of the probability.
_READINGS = (64, 128, 256, 384, 512, 768, 1024, 1280, 1536, 2048)


def _epsilon(n: int, steps: int) -> float:
    return (math.log(1.648 * math.sqrt(n) * len(_READINGS) / FAILURE_PROBABILITY) / (2 * steps - 1)) ** 2


def resolution(S: Slack) -> float:
    """How far below λmin(S) the last of the `intervals` starts, when that is near zero."""
    return S.ceiling * _epsilon(len(S.mu), _READINGS[-1])


def intervals(
    S: Slack, rng: np.random.Generator, deadline: float = math.inf
) -> Iterator[tuple[float, float]]:
    """Ever narrower intervals, which all hold λmin(S) but for `FAILURE_PROBABILITY`."""
    n, sigma = len(S.mu), S.ceiling
    recurrence = lanczos(S.matrix.dot, rng.standard_normal(n), deadline)
    entries: list[tuple[float, float]] = []
    for steps in _READINGS:
        entries += islice(recurrence, steps - len(entries))
        upper = lowest_of_tridiagonal(entries)
        yield sigma - (sigma - upper) / (1 - _epsilon(n, steps)), upper


def probable_lambda_min(S: Slack, rng: np.random.Generator) -> float:
    """The lower end of the first interval that is within `LOOSENESS`, or of the last."""
    for lower, upper in intervals(S, rng):
        if lower >= LOOSENESS * upper:
            break
    return lower
