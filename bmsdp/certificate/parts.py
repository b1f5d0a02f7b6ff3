"""From bounds on parts of a graph to a bound on the whole."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from bmsdp.certificate.cut import positive_weight, rounded_down
from bmsdp.certificate.proved import Proved, Rejected, value_for
from bmsdp.certificate.reductions import ReducedGraph
from bmsdp.problems.exact import WholeWeights

# A finer rounding gains nothing, and could make the numbers as long as a file likes.
_MOST_STEPS = 2**64


class Parts:
    """Subgraphs that share no edge. A cut weighs at most the sum of their bounds, and of the positive weights
    that lie in none. With `reductions`, they are subgraphs of what those have left of `weights`.

    Only a part that is the whole graph, with nothing reduced, has its constraints. Any other is bounded over
    all its cuts, feasible or not.
    """

    def __init__(self, weights: WholeWeights, reductions: ReducedGraph | None = None) -> None:
        if reductions and reductions.original is not weights:
            raise ValueError("these reductions are of another graph")
        self._whole = weights
        self.graph, self.constant = reductions.result() if reductions else (weights, Fraction(0))
        self._parts: list[WholeWeights] = []
        self._is_whole_taken = False

    @cached_property
    def _is_left(self) -> np.ndarray:
        return np.ones(len(self.graph.w), np.bool_)

    @cached_property
    def _starts(self) -> np.ndarray:
        """Where the edges of each first end begin."""
        return np.searchsorted(self.graph.u, np.arange(self.graph.nodes + 1))

    def split(self, nodes: np.ndarray | None) -> WholeWeights:
        """The next part: the subgraph on these ascending nodes, or on all."""
        graph = self.graph
        if nodes is None and not self._parts:
            self._is_whole_taken = True
            self._parts.append(graph)
            return graph
        nodes = np.arange(graph.nodes) if nodes is None else nodes
        if not (len(nodes) and (np.diff(nodes, prepend=-1, append=graph.nodes) > 0).all()):
            raise Rejected(f"the nodes of a part are not ascending, from 1 to {graph.nodes}")
        counts = self._starts[nodes + 1] - self._starts[nodes]
        u = np.repeat(np.arange(len(nodes)), counts)
        edges = np.arange(len(u)) + (self._starts[nodes + 1] - np.cumsum(counts))[u]
        v = np.searchsorted(nodes, graph.v[edges]).clip(max=len(nodes) - 1)
        inside = nodes[v] == graph.v[edges]
        edges = edges[inside]
        if len(edges) and (self._is_whole_taken or not self._is_left[edges].all()):
            raise Rejected("two parts share an edge")
        self._is_left[edges] = False
        self._parts.append(graph.renumbered(len(nodes), u[inside], v[inside], edges))
        return self._parts[-1]

    def sum(self, bounds: Sequence[Fraction | None]) -> Fraction:
        """The bound that follows if these hold, one for each part. None stands for its positive weights."""
        total = self.constant
        for part, bound in zip(self._parts, bounds, strict=True):
            total += positive_weight(part) if bound is None else bound
        if not self._is_whole_taken:
            total += self.graph.weight_of(self._is_left & (self.graph.w > 0))
        return total

    def total(self, bounds: Sequence[Fraction | None]) -> Fraction:
        """The same, rounded down."""
        return rounded_down(self.sum(bounds), self._whole)

    def prove(self, bounds: Sequence[Proved | None]) -> Proved:
        """The same from proved bounds."""
        values = [
            value_for(bound, part) if bound else None for part, bound in zip(self._parts, bounds, strict=True)
        ]
        return Proved.issue(graph=self._whole, path=(), value=self.total(values))


class Rounding:
    """A `graph` of multiples of `step`, in which no cut gains less over the cut `sides` than it truly does.

    The weights that `sides` cuts are rounded down, and the others up. So if `sides` is a maximum cut of the
    rounded graph, it is one of the true graph. That lets a bound with a margin prove real weights optimal.
    """

    def __init__(self, weights: WholeWeights, sides: np.ndarray, step: Fraction) -> None:
        if step <= 0 or sides.shape != (weights.nodes,):
            raise Rejected("a rounding does not have a positive step, and a side for each node of its part")
        if not 1 <= weights.total * weights.unit / step <= _MOST_STEPS:
            raise Rejected("a rounding's step is larger than all the weights together, or below 2⁻⁶⁴ of that")
        self._weights = weights
        self.sides = sides
        self.step = step
        p, q = (weights.unit / step).as_integer_ratio()
        down = np.where(sides[weights.u] != sides[weights.v], 1, -1).astype(object)
        w = down * (down * weights.w * p // q)
        rounded = WholeWeights.summed(weights.nodes, weights.u, weights.v, w, step)
        self.graph = replace(rounded, constraints=weights.constraints)
        self._constant = weights.value(sides) - self.graph.value(sides)

    def total(self, bound: Fraction) -> Fraction:
        """The bound on the true graph that follows if this one holds for the rounded graph."""
        return rounded_down(bound + self._constant, self._weights)

    def prove(self, bound: Proved) -> Proved:
        """The same from a proved bound."""
        return Proved.issue(graph=self._weights, path=(), value=self.total(value_for(bound, self.graph)))
