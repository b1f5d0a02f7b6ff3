"""Time to solution: how long a heuristic needs to reach its target with a probability of 99%.

A run of length τ that succeeds with probability p must be repeated R = ln(1 − 0.99) / ln(1 − p) times, and at
least once, so TTS = τ·R. docs/reports.md has the sources and the conventions.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The field's convention.
PROBABILITY = 0.99
# Each end of a 95% confidence interval is wrong with at most this probability.
_TAIL = 0.025
# With fewer successes than this, the ends of the interval are about a factor of four apart, or more.
ENOUGH_SUCCESSES = 10


class Estimate(NamedTuple):
    """A figure, and the ends of its 95% confidence interval."""

    value: float
    low: float
    high: float


def success_rates(runs: int, most: int) -> np.ndarray:
    """A row for 0 to `most` successes: the rate, and the exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv  # Slow to import, and only for heuristics.

    successes = np.arange(most + 1)
    low = np.where(successes > 0, betaincinv(successes, runs - successes + 1, _TAIL), 0.0)
    high = np.where(successes < runs, betaincinv(successes + 1, runs - successes, 1 - _TAIL), 1.0)
    return np.column_stack([successes / runs, low, high])


def success_rate(successes: int, runs: int) -> Estimate:
    return Estimate(*success_rates(runs, successes)[-1].tolist())


def time_to_solution(hits: Sequence[float], misses: Sequence[float]) -> Estimate:
    """From the times at which runs reached the target, and the lengths of those that did not.

    If 99% of the runs had succeeded by some time, that time is the answer, and no run is repeated. The ends
    of the interval follow from the ends of the success rate's in the same way. No success gives infinity.
    """
    hits = sorted(hits)
    runs = len(hits) + len(misses)
    # A run that crashed early must not make the others look short.
    length = max(np.mean(misses), np.mean([*hits, *misses])) if len(misses) else hits[-1]
    # Row j is the success rate if runs were ended at their j-th earliest hit.
    rates = success_rates(runs, len(hits))

    def seconds(rate: np.ndarray) -> float:
        if rate[-1] >= PROBABILITY and hits:
            return hits[int(np.argmax(rate[1:] >= PROBABILITY))]
        if rate[-1] == 0:
            return math.inf
        return float(length) * math.log1p(-PROBABILITY) / math.log1p(-rate[-1])

    value, at_low_rate, at_high_rate = map(seconds, rates.T)
    return Estimate(value, min(at_high_rate, value), max(at_low_rate, value))
