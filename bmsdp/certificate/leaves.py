"""The leaves of a tree, and their tests. A leaf bounds the cuts that obey the branches above it."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate import elimination, enumeration
from bmsdp.certificate.bound import prove_bound
from bmsdp.certificate.inequalities import Inequalities, reweighted, reweighting_bytes
from bmsdp.certificate.merging import Merging, add_up, merged
from bmsdp.certificate.proved import Limits, Proved, value_for
from bmsdp.problems.exact import WholeWeights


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
    finds no cut above `bound`."""

    order: np.ndarray | None
    bound: Fraction
    proved: Proved | None = None


class ReweightedGraph:
    """The `graph` that is left by merging and by adding inequalities, whose SDP bounds a leaf.

    A cut of C that obeys the merging weighs at most its weight in `graph`, plus `constants` and `margin`.
    """

    def __init__(self, C: csr_array, merging: Merging, inequalities: Inequalities, limits: Limits) -> None:
        limits.require_memory(reweighting_bytes(inequalities), "a leaf's inequalities")
        self._C = C
        self._path = merging.path
        graph, offset = merged(C, merging)
        self.graph, constant, self.margin = reweighted(graph, inequalities)
        self.constants = offset, constant

    def lift(self, bound: Proved) -> Proved:
        """From a bound on `graph` to one on the leaf."""
        value = value_for(bound, self.graph) + sum(map(Fraction, (*self.constants, self.margin)))
        return Proved.issue(graph=self._C, path=self._path, value=value)


def prove_leaf(C: csr_array, merging: Merging, leaf: Leaf, limits: Limits) -> Proved | None:
    """The leaf's bound, if a Cholesky test proves it."""
    node = ReweightedGraph(C, merging, leaf.inequalities, limits)
    claimed = -add_up(-leaf.bound, *node.constants, node.margin)
    found = prove_bound(node.graph, leaf.mu, claimed, limits)
    return found and node.lift(found)


class MergedWeights:
    """The `graph` that is left by merging exact weights. A cut weighs `constant` more before than after."""

    def __init__(self, weights: WholeWeights, merging: Merging) -> None:
        self._weights = weights
        self._path = merging.path
        self.graph = weights
        self.constant = Fraction(0)
        if merging.path:
            self.graph, self.constant = weights.contracted(merging.groups, merging.signs)

    def _proved(self, value: Fraction) -> Proved:
        return Proved.issue(graph=self._weights, path=self._path, value=value + self.constant)

    def enumerate(self, at_least: Fraction, limits: Limits) -> tuple[Proved, np.ndarray | None]:
        """The maximum cut's weight and its merged sides, or `at_least` and None if no cut is heavier."""
        value, sides = enumeration.maximum(self.graph, at_least - self.constant, limits)
        return self._proved(value), sides

    def eliminate(
        self,
        order: np.ndarray,
        limits: Limits,
        on_table: Callable[[int, elimination.Table], None] | None = None,
    ) -> Proved:
        """The maximum cut's weight. `on_table` sees each node's table, from which a search finds the cut."""
        return self._proved(elimination.maximum(self.graph, order, limits, on_table))
