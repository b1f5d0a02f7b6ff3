"""A cut, its weight, and the values that a weight can have, for a graph whose weights are doubles."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bmsdp.problems.exact import WholeWeights, adjacency_matrix, exact_sum
from bmsdp.problems.graph import Edges, upper_edges


@dataclass(frozen=True, eq=False)
class Cut:
    """The side, 1 or -1, of every node, and the weight of the edges between the sides."""

    sides: np.ndarray
    value: float


def score(C: csr_array, sides: np.ndarray) -> Cut:
    """The cut with these sides. Its value is the exact sum of the weights, rounded once."""
    leaving = np.repeat(sides > 0, np.diff(C.indptr)) & (sides < 0)[C.indices]
    return Cut(sides, math.fsum(C.data[leaving].data))


def divisor(C: csr_array) -> float:
    """A number of which every cut's weight is a whole multiple; 0 unless all sums of weights are exact.

    The cut around S weighs the degrees in S less twice the weight inside S.
    """
    if C.nnz == 0:
        return 1.0
    # In this unit the absolute weights add up to less than 2⁵³, so whole numbers of it add without rounding.
    exponent = math.frexp(float(np.abs(C.data).sum()) / 2 * (1 + 2.0**-20))[1] - 53
    units = np.ldexp(C.data, -exponent).astype(np.int64)
    if not np.array_equal(np.ldexp(units, exponent), C.data):
        return 0.0
    degrees = np.diff(np.concatenate([[0], np.cumsum(units)])[C.indptr])
    return math.ldexp(math.gcd(int(np.gcd.reduce(degrees)), 2 * int(np.gcd.reduce(units))), exponent)


def rounded_down(bound: Fraction, divisor: Fraction) -> Fraction:
    """The best bound on multiples of `divisor` that follows from `bound`. A divisor of 0 says nothing."""
    return bound // divisor * divisor if divisor else bound


class DoubleWeights:
    """A graph as formats 1 and 2 see it, with the members of `WholeWeights` that their proofs use.

    Where there is no divisor, `value` is rounded, and no cut can be proved optimal.
    """

    excess = Fraction(0)
    constraints = None

    def __init__(self, C: csr_array) -> None:
        self.C = C
        self.nodes = int(C.shape[0])

    @cached_property
    def _edges(self) -> Edges:
        return upper_edges(self.C)

    @property
    def u(self) -> np.ndarray:
        return self._edges.u

    @property
    def v(self) -> np.ndarray:
        return self._edges.v

    @property
    def w(self) -> np.ndarray:
        return self._edges.w

    @cached_property
    def divisor(self) -> Fraction:
        return Fraction(divisor(self.C))

    def weight_of(self, edges: np.ndarray) -> Fraction:
        return exact_sum(self.w[edges])

    def value(self, sides: np.ndarray) -> Fraction:
        return Fraction(score(self.C, sides).value)

    def renumbered(self, nodes: int, u: np.ndarray, v: np.ndarray, edges: np.ndarray) -> "DoubleWeights":
        return DoubleWeights(adjacency_matrix(nodes, u, v, self.w[edges]))


Weights = WholeWeights | DoubleWeights


def least_bound(weights: Weights) -> Fraction:
    """The empty cut's weight. With constraints it is below every cut's, and so says that none is feasible."""
    if not weights.constraints:
        return Fraction(0)
    return rounded_down(weights.weight_of(weights.w < 0), weights.divisor) - weights.divisor
