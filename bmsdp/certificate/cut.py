"""A cut, and the weights that it can have, which improve any bound."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from bmsdp.problems.exact import WholeWeights


@dataclass(frozen=True, eq=False)
class Cut:
    """The side, 1 or -1, of every node, and the weight of the edges between the sides."""

    sides: np.ndarray
    value: float


def positive_weight(weights: WholeWeights) -> Fraction:
    """The sum of the positive weights, which no cut exceeds, and nor does the SDP."""
    return (weights.total + int(weights.w.sum())) // 2 * weights.unit


def least_bound(weights: WholeWeights) -> Fraction:
    """The empty cut's weight. With constraints it is below every cut's, and so says that none is feasible."""
    if not weights.constraints:
        return Fraction(0)
    return (math.ceil(weights.weight_of(weights.w < 0) / weights.divisor) - 1) * weights.divisor


def rounded_down(bound: Fraction, weights: WholeWeights) -> Fraction:
    """The best bound that follows from this one, as every cut is a multiple of the divisor."""
    multiples = min(bound, positive_weight(weights)) // weights.divisor
    return max(multiples * weights.divisor, least_bound(weights))
