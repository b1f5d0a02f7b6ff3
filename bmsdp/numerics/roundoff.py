"""The constants of rounding-error analysis in double precision."""

import math
from typing import TypeVar

import numpy as np

Count = TypeVar("Count", float, np.ndarray)

UNIT_ROUNDOFF = 2.0**-53
# More than one operation can lose to underflow, even where subnormal numbers are flushed to zero.
UNDERFLOW = 2.0**-1000


def gamma(k: Count) -> Count:
    """Higham's γₖ: k roundings change a value by at most this share of it."""
    return k * UNIT_ROUNDOFF / (1 - k * UNIT_ROUNDOFF)


def sum_up(terms: np.ndarray) -> float:
    """A number no less than the exact sum."""
    return math.nextafter(math.fsum(np.ascontiguousarray(terms, np.float64).data), math.inf)


def unit_scale(values: np.ndarray) -> int:
    """The exponent of the power of two that the largest magnitude is one to two times; 0 if all are zero."""
    largest = max(values.max(initial=0.0), -values.min(initial=0.0))
    return math.frexp(largest)[1] - 1 if largest else 0
