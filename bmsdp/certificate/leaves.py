"""The leaves of a tree, and their tests. A leaf bounds the cuts that obey the branches above it."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate import elimination, enumeration
from bmsdp.certificate.bound import prove_bound
from bmsdp.certificate.inequalities import Inequalities, reweighted
from bmsdp.certificate.merging import Merging, add_up, merged
from bmsdp.certificate.proved import Limits, Proved, Rejected, value_for
from bmsdp.problems.constraints import NO_CONSTRAINTS, Constraints
from bmsdp.problems.exact import WholeWeights

# The weights of a problem add up to far less than this, and it is still a double.
BELOW_EVERY_CUT = Fraction(-(2**1020))


@dataclass(frozen=True, eq=False)
class Leaf:
    """The claim that inequalities and multipliers μ, both on the merged graph, give an SDP bound of `bound`.

    `proved` spares a leaf that has passed its test a second one. A leaf with a `failure_probability` is
    from Lanczos, and has passed none.
    """

    inequalities: Inequalities
    mu: np.ndarray
    bound: float
    proved: Proved | None = None
    failure_probability: float | None = None


@dataclass(frozen=True, eq=False)
class ExactLeaf:
    """The claim that elimination in this order of the merged nodes, or enumeration if there is no order,
    finds no cut above `bound`. With `broken`, it is that no cut of the leaf obeys that row."""

    order: np.ndarray | None
    bound: Fraction
    proved: Proved | None = None
    broken: int | None = None


def broken_leaf(weights: WholeWeights, merging: Merging, row: int) -> ExactLeaf:
    """The proved leaf of a node in which a row, counted from 0, stays above or below its range."""
    constraints = weights.constraints
    if not constraints or not 0 <= row < len(constraints):
        raise Rejected("a leaf names a constraint that the problem does not have")
    nodes, a = constraints.row(row)
    signs = merging.signs[nodes]
    slopes = np.zeros(merging.size, a.dtype)
    np.add.at(slopes, merging.groups[nodes], a * signs)
    at_empty_cut = a[signs < 0].sum()
    least, greatest = (at_empty_cut + part(slopes[1:], 0).sum() for part in (np.minimum, np.maximum))
    if max(least, constraints.low[row]) <= min(greatest, constraints.high[row]):
        raise Rejected(f"a leaf claims that constraint {row + 1} is broken, but it may hold")
    proved = Proved.issue(graph=weights, path=merging.path, value=BELOW_EVERY_CUT)
    return ExactLeaf(None, BELOW_EVERY_CUT, proved, row)


class ReweightedGraph:
    """The `graph` that is left by merging and by adding inequalities, whose SDP bounds a leaf.

    A feasible cut of C that obeys the merging weighs at most its weight in `graph`, plus `constants` and
    `margin`.
    """

    def __init__(
        self,
        C: csr_array,
        merging: Merging,
        inequalities: Inequalities,
        limits: Limits,
        constraints: Constraints | None = None,
    ) -> None:
        self._about = {"graph": C, "path": merging.path, "constraints": constraints}
        graph, offset = merged(C, merging)
        rows = constraints or NO_CONSTRAINTS
        self.graph, constant, self.margin = reweighted(graph, inequalities, rows, merging, limits)
        self.constants = offset, constant

    def lift(self, bound: Proved) -> Proved:
        """From a bound on `graph` to one on the leaf."""
        value = value_for(bound, self.graph) + sum(map(Fraction, (*self.constants, self.margin)))
        return Proved.issue(**self._about, value=value)


def prove_leaf(
    C: csr_array, merging: Merging, leaf: Leaf, limits: Limits, constraints: Constraints | None = None
) -> Proved | None:
    """The leaf's bound, if a Cholesky test proves it."""
    node = ReweightedGraph(C, merging, leaf.inequalities, limits, constraints)
    claimed = -add_up(-leaf.bound, *node.constants, node.margin)
    found = prove_bound(node.graph, leaf.mu, claimed, limits)
    return found and node.lift(found)


class MergedWeights:
    """The `graph` that is left by merging exact weights. A cut weighs `constant` more before than after."""

    def __init__(self, weights: WholeWeights, merging: Merging) -> None:
        self._weights = weights
        self._merging = merging
        self.graph = weights
        self.constant = Fraction(0)
        if merging.path:
            self.graph, self.constant = weights.contracted(merging.groups, merging.signs)

    @property
    def _rows(self) -> enumeration.Rows | None:
        constraints = self._weights.constraints
        return enumeration.Rows.of(constraints, self._merging) if constraints else None

    def _proved(self, value: Fraction) -> Proved:
        return Proved.issue(graph=self._weights, path=self._merging.path, value=value + self.constant)

    def enumerate(self, at_least: Fraction, limits: Limits) -> tuple[Proved, np.ndarray | None]:
        """The best feasible cut's weight and merged sides, or `at_least` and None if none is heavier."""
        value, sides = enumeration.maximum(self.graph, at_least - self.constant, limits, self._rows)
        return self._proved(value), sides

    def cuts(self, goal: Fraction) -> enumeration.Enumeration:
        """The feasible cuts that weigh at least `goal` before merging."""
        return enumeration.Enumeration(self.graph, -((self.constant - goal) // self.graph.unit), self._rows)

    def eliminate(
        self,
        order: np.ndarray,
        limits: Limits,
        on_table: Callable[[int, elimination.Table], None] | None = None,
    ) -> Proved:
        """The maximum cut's weight, feasible or not. `on_table` sees the tables, which lead to that cut."""
        return self._proved(elimination.maximum(self.graph, order, limits, on_table))
