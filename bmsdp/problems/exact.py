"""A graph's weights as whole numbers times a unit, on which arithmetic is exact.

Every double is a rational number, so every problem has this form. The whole numbers are 64-bit integers where
all their sums fit in one, and Python's integers of any size otherwise. NumPy treats the two alike.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from bmsdp.problems.numbers import DOUBLE_BITS, as_multiples, common_factor, narrowed

if TYPE_CHECKING:
    from bmsdp.problems.constraints import Constraints

# So many edges stay in the processor's cache while a cut is weighed.
_EDGES_AT_ONCE = 1 << 15


def double_above(value: Fraction) -> float:
    """The least double that is no less than `value`."""
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def double_below(value: Fraction) -> float:
    """The greatest double that is no more than `value`."""
    return -double_above(-value) + 0.0


def adjacency_matrix(nodes: int, u: np.ndarray, v: np.ndarray, w: np.ndarray) -> csr_array:
    """The symmetric, sorted matrix of distinct edges, with no stored zeros."""
    ends = (np.concatenate(pair, dtype=np.int32, casting="same_kind") for pair in ((u, v), (v, u)))
    matrix = coo_array((np.concatenate([w, w]), tuple(ends)), shape=(nodes, nodes)).tocsr()
    matrix.eliminate_zeros()
    matrix.sum_duplicates()  # Sorts, and sets the flags that SciPy would otherwise set later.
    return matrix


class Edges(NamedTuple):
    """Edge k joins the nodes `u[k]` and `v[k]`, counted from 0, and has the weight `w[k]`."""

    nodes: int
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray


def upper_edges(matrix: csr_array) -> Edges:
    """The entries above the diagonal, row by row."""
    nodes = matrix.shape[0]
    rows = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(matrix.indptr))
    upper = rows < matrix.indices
    return Edges(nodes, rows[upper], matrix.indices[upper], matrix.data[upper])


@dataclass(frozen=True, eq=False)
class WholeWeights:
    """Edge k joins the nodes `u[k]` < `v[k]`, and weighs `w[k]`·`unit`.

    The edges are distinct and sorted. The `w` are not zero, and have no common factor. With
    `constraints`, only the cuts that obey them count. A graph that is derived from this one has none.
    """

    nodes: int
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray
    unit: Fraction
    constraints: "Constraints | None" = None

    @classmethod
    def summed(
        cls, nodes: int, u: np.ndarray, v: np.ndarray, w: np.ndarray, unit: Fraction
    ) -> "WholeWeights":
        """The graph in which entries with the same ends add up. A loop is never cut, and is left out."""
        keys = np.minimum(u, v).astype(np.int64) * nodes + np.maximum(u, v)
        order = np.flatnonzero(u != v)
        order = order[np.argsort(keys[order], kind="stable")]
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sums = np.add.reduceat(narrowed(w)[order], firsts)
        kept = sums != 0
        first_ends, second_ends = np.divmod(keys[order[firsts[kept]]], nodes)
        return cls.of_sorted(nodes, first_ends, second_ends, sums[kept], unit)

    @classmethod
    def of_sorted(
        cls, nodes: int, u: np.ndarray, v: np.ndarray, w: np.ndarray, unit: Fraction
    ) -> "WholeWeights":
        """The graph of distinct, sorted edges, with their common factor moved into the unit."""
        common = common_factor(w)
        return cls(nodes, u, v, narrowed(w if common == 1 else w // common), unit * common)

    @classmethod
    def of_matrix(cls, C: csr_array) -> "WholeWeights":
        """The graph whose weights are exactly the doubles of a sorted adjacency matrix."""
        nodes, u, v, w = upper_edges(C)
        # Whole numbers are fastest, and a QUBO has halves.
        whole, unit, _ = as_multiples(2 * w, decimal=False)
        return cls.of_sorted(nodes, u, v, whole, unit / 2).with_doubles(C, are_exact=True)

    def with_doubles(self, C: csr_array, *, are_exact: bool) -> "WholeWeights":
        """This graph, told its `C`, which then needs neither computing nor memory."""
        vars(self).update({"C": C, "excess": Fraction(0)} if are_exact else {"C": C})
        return self

    @cached_property
    def total(self) -> int:
        """The sum of the absolute whole numbers."""
        return int(np.abs(self.w).sum())

    @cached_property
    def divisor(self) -> Fraction:
        """Every cut's weight is a multiple of this: the cut around S is S's degrees less twice its inside."""
        odd = (self.w & 1).astype(bool)
        odd_edges_at_node = sum(np.bincount(ends[odd], minlength=self.nodes) for ends in (self.u, self.v))
        return self.unit * (1 if np.any(odd_edges_at_node % 2) or not len(self.w) else 2)

    @cached_property
    def _is_short(self) -> bool:
        """Whether the unit's denominator, and every sum of weights times it, are doubles."""
        return max(max(self.total, 1) * self.unit.numerator, self.unit.denominator) < 2**DOUBLE_BITS

    @cached_property
    def C(self) -> csr_array:
        """The adjacency matrix of the nearest doubles, for the relaxations."""
        w = self.w if self._is_short else self.w.astype(object)
        nearest = np.asarray(w * self.unit.numerator / self.unit.denominator, np.float64)
        return adjacency_matrix(self.nodes, self.u, self.v, nearest)

    @cached_property
    def pattern(self) -> csr_array:
        """The adjacency matrix with a 1 for each edge, even one whose double is 0."""
        return adjacency_matrix(self.nodes, self.u, self.v, np.ones(len(self.w)))

    @cached_property
    def excess(self) -> Fraction:
        """No cut weighs more than it does in `C` plus this, which covers rounding and underflow."""
        if self._is_short and self.unit.denominator.bit_count() == 1:
            return Fraction(0)
        return self.total * self.unit / 2**DOUBLE_BITS + Fraction(len(self.w), 2**1022)

    def weight_of(self, edges: np.ndarray) -> Fraction:
        """The sum of the weights that a mask or a list of edges selects."""
        return int(self.w[edges].sum()) * self.unit

    def value(self, sides: np.ndarray) -> Fraction:
        """The weight of the cut with these sides."""
        return self.units(sides) * self.unit

    def units(self, sides: np.ndarray) -> int:
        """The same, as a multiple of the unit."""
        total = 0
        for first in range(0, len(self.w), _EDGES_AT_ONCE):
            u, v, w = (array[first : first + _EDGES_AT_ONCE] for array in (self.u, self.v, self.w))
            is_cut = sides.take(u) != sides.take(v)
            total += int(w[is_cut].sum() if w.dtype == object else w.dot(is_cut))
        return total

    def renumbered(self, nodes: int, u: np.ndarray, v: np.ndarray, edges: np.ndarray) -> "WholeWeights":
        """The graph of some of the edges, whose ends have new numbers in the same order."""
        return self.of_sorted(nodes, u, v, self.w[edges], self.unit)

    def contracted(self, groups: np.ndarray, signs: np.ndarray) -> tuple["WholeWeights", Fraction]:
        """Put node k on the side of `groups[k]`, times `signs[k]`: the graph of the groups, and a constant.

        An edge whose ends have opposite signs is cut exactly when the edge between their groups is not.
        """
        opposite = signs[self.u] != signs[self.v]
        w = np.where(opposite, -self.w, self.w)
        graph = self.summed(int(groups.max()) + 1, groups[self.u], groups[self.v], w, self.unit)
        return graph, self.weight_of(opposite)
