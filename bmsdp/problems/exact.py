"""A graph's weights as whole numbers times a unit, on which arithmetic is exact.

Every double is a rational number, so every problem has this form. The whole numbers are 64-bit integers where
all their sums fit in one, and Python's integers of any size otherwise. NumPy treats the two alike.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from bmsdp.errors import InputError

if TYPE_CHECKING:
    from bmsdp.problems.constraints import Constraints

Number = int | float | Fraction | Decimal

# Whole numbers whose absolute sum has at most this many bits can be doubled and added up in 64 bits.
_MACHINE_BITS = 60
_DOUBLE_BITS = 53
# Two decimals of at most 15 digits never have the same nearest double.
_DECIMAL_LIMIT = 1e15
# Up to this power, ten's powers are doubles, so that dividing by one rounds correctly.
_MOST_PLACES = 22
# A wrong number of places mostly shows within this many values, which spares a pass over them all.
_SAMPLE = 32
# Twice the range of doubles. A power of ten such as 1e999999999 would take minutes to write out.
_MOST_EXPONENT = 700


def exact_value(number: Number) -> int | Fraction:
    """A double stands for the decimal of at most 15 digits that is nearest to it, or else for itself.

    Whole doubles below 2⁵³, and numbers of any other type, are exact as they are.
    """
    if isinstance(number, int | np.integer | np.bool_):
        return int(number)
    if isinstance(number, Decimal) and number and abs(number.adjusted()) > _MOST_EXPONENT:
        raise InputError(f"the number {number:.3g} is beyond the range of doubles")
    try:
        value = Fraction(*number.as_integer_ratio())
    except (ValueError, OverflowError):
        raise InputError(f"a number is {number}; each must be finite") from None
    if isinstance(number, float) and float(short := f"{number:.15g}") == number:
        value = Fraction(short)
    return value.numerator if value.denominator == 1 else value


class Multiples(NamedTuple):
    """The numbers `whole`·`unit`. If `decimal`, they are decimals that the given doubles only stood for."""

    whole: np.ndarray
    unit: Fraction
    decimal: bool


def as_multiples(values: np.ndarray, decimal: bool | None = None) -> Multiples:
    """Nonzero doubles as multiples of a unit: the doubles themselves, or the short decimals nearest to them.

    With `decimal` None, decimals are taken where the doubles have no large unit of their own. With True,
    the result is still binary if there are no such decimals.
    """
    if not len(values):
        return Multiples(np.empty(0, np.int64), Fraction(1), False)
    fractions, exponents = np.frexp(values)
    mantissas = np.ldexp(fractions, _DOUBLE_BITS).astype(np.int64)
    zeros = np.frexp(mantissas & -mantissas)[1] - 1
    odd_parts = mantissas >> zeros
    exponents = exponents + zeros - _DOUBLE_BITS
    common = abs(int(np.gcd.reduce(odd_parts)))
    least = int(exponents.min())
    bits = math.log2(np.abs(values).sum()) - math.log2(common) - least
    if (bits > _DOUBLE_BITS if decimal is None else decimal) and (found := _as_decimals(values)):
        return found
    kind = np.int64 if bits < _MACHINE_BITS else object
    whole = (odd_parts // common).astype(kind) << (exponents - least).astype(kind)
    return Multiples(whole, common * Fraction(2) ** least, False)


def _as_decimals(values: np.ndarray) -> Multiples | None:
    """With the fewest places that every value needs. None unless some decimal is not itself a double."""
    largest = float(np.abs(values).max())
    for places in range(_MOST_PLACES + 1):
        scale = float(10**places)
        if largest * scale >= _DECIMAL_LIMIT:
            break
        if all(np.array_equal(np.rint(some * scale) / scale, some) for some in (values[:_SAMPLE], values)):
            whole = np.rint(values * scale).astype(np.int64)
            is_binary = not (whole % 5**places).any()
            return None if is_binary else Multiples(narrowed(whole), Fraction(1, 10**places), True)
    return None


def narrowed(whole: np.ndarray) -> np.ndarray:
    """The same numbers as 64-bit integers if their sums fit, and otherwise as Python's."""
    total = np.abs(whole).sum(dtype=object if whole.dtype == object else np.float64)
    return whole.astype(np.int64 if total < 2**_MACHINE_BITS else object, copy=False)


def exact_sum(values: np.ndarray) -> Fraction:
    """The sum of doubles with no rounding. Each pass takes the leading 53 bits of what is left."""
    left = values.tolist()
    total = Fraction(0)
    while part := math.fsum(left):
        total += Fraction(part)
        left.append(-part)
    return total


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
        common = abs(int(np.gcd.reduce(w))) if len(w) else 1
        return cls(nodes, u, v, narrowed(w if common == 1 else w // common), unit * common)

    @cached_property
    def total(self) -> int:
        """The sum of the absolute whole numbers."""
        return int(np.abs(self.w).sum())

    @cached_property
    def divisor(self) -> Fraction:
        """Every cut's weight is a multiple of this: the cut around S is S's degrees less twice its inside."""
        odd = self.w % 2 != 0
        odd_edges_at_node = np.bincount(np.concatenate([self.u[odd], self.v[odd]]))
        return self.unit * (1 if (odd_edges_at_node % 2).any() or not len(self.w) else 2)

    @cached_property
    def _is_short(self) -> bool:
        """Whether the unit's denominator, and every sum of weights times it, are doubles."""
        return max(max(self.total, 1) * self.unit.numerator, self.unit.denominator) < 2**_DOUBLE_BITS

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
        return self.total * self.unit / 2**_DOUBLE_BITS + Fraction(len(self.w), 2**1022)

    def weight_of(self, edges: np.ndarray) -> Fraction:
        """The sum of the weights that a mask or a list of edges selects."""
        return int(self.w[edges].sum()) * self.unit

    def value(self, sides: np.ndarray) -> Fraction:
        """The weight of the cut with these sides."""
        return self.weight_of(sides[self.u] != sides[self.v])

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
