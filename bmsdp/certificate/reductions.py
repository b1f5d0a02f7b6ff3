"""Presolve's reductions. Each has a witness that is tested exactly, and none changes the maximum cut's weight
but by a known constant. Nodes keep their numbers, and one that is removed is left without edges."""

from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bmsdp.certificate import elimination
from bmsdp.certificate.proved import Limits, Rejected
from bmsdp.problems.exact import WholeWeights, narrowed


class Pair(NamedTuple):
    """Merge i into j, with xᵢxⱼ = s, as −(1 + α)·s·wᵢⱼ ≥ Σₖ |wᵢₖ − s·α·wⱼₖ| over the other nodes k.

    In a cut with xᵢxⱼ = −s, what is gained by moving i, plus α times what is gained by moving j, is at least
    the difference of the two sides. So one of those moves loses nothing.
    """

    i: int
    j: int
    s: int
    alpha: Fraction


class DominatingEdge(NamedTuple):
    """Merge i into j, apart if their edge is positive. It leaves `side`, which holds i, and weighs as much in
    absolute value as all the other edges that do. So moving that whole side mends it at no loss."""

    i: int
    j: int
    side: list[int]


class Separator(NamedTuple):
    """Remove `nodes`, which meet the rest in at most three nodes. Eliminating them in this order gives their
    best weight in each case of those three, and edges among the three plus a constant give the same."""

    nodes: list[int]


class Tightening(NamedTuple):
    """Coefficient tightening: lower each edge ik but ij to the cap Σₖ |wᵢₖ| − |wᵢⱼ| > 0, summed over k ≠ j.

    What ik loses, ij and jk lose too, with signs that leave a cut's weight as it was, up to a constant,
    unless the cut frustrates both ij and ik. Such a cut now seems heavier, but moving i still gains at least
    the cap. In a QUBO, with j the node of the linear terms, a penalty on xᵢxₖ falls to twice the least that
    is enough.
    """

    i: int
    j: int


Reduction = Pair | DominatingEdge | Separator | Tightening


class ReducedGraph:
    """`original` under the reductions so far, in halves of its unit.

    In halves, every weighted degree is even, and each reduction keeps it so. That is why the edges that a
    separator leaves are whole numbers.
    """

    def __init__(self, original: WholeWeights, limits: Limits) -> None:
        self.original = original
        self.unit = original.unit / 2
        self.reductions = 0
        self._limits = limits
        self._constant = 0
        self._begin(original.u, original.v, 2 * original.w)

    def _begin(self, u: np.ndarray, v: np.ndarray, w: np.ndarray) -> None:
        self._edges = u, v, w
        self._rows: dict[int, dict[int, int]] = {}  # Made as they are needed: most nodes are never touched.
        ends = np.concatenate([u, v])
        order = np.argsort(ends, kind="stable")
        self._starts = np.append(0, np.cumsum(np.bincount(ends, minlength=self.original.nodes)))
        self._neighbours = np.concatenate([v, u])[order]
        self._weights = np.tile(w, 2)[order]

    def row(self, node: int) -> dict[int, int]:
        """The weight of each edge at the node, by its other end. Callers must not change it."""
        if (row := self._rows.get(node)) is None:
            if not 0 <= node < self.original.nodes:
                raise Rejected(f"a reduction has a node that is not from 1 to {self.original.nodes}")
            span = slice(self._starts[node], self._starts[node + 1])
            row = dict(zip(self._neighbours[span].tolist(), self._weights[span].tolist(), strict=True))
            self._rows[node] = row
        return row

    def slack(self, rule: Pair | DominatingEdge) -> int:
        """The condition's left side less its right, scaled. If it is positive, every optimum obeys the
        rule."""
        first, second = self.row(rule.i), self.row(rule.j)
        edge = first.get(rule.j, 0)
        if isinstance(rule, DominatingEdge):
            side = set(rule.side)
            if rule.i not in side or rule.j in side:
                raise Rejected("a dominating edge does not leave the side that is its witness")
            across = sum(abs(w) for node in side for other, w in self.row(node).items() if other not in side)
            return 2 * abs(edge) - across
        if rule.i == rule.j or rule.s not in (1, -1) or rule.alpha < 0:
            raise Rejected("a pair does not have two nodes, a sign, and an alpha of zero or more")
        p, q = rule.alpha.as_integer_ratio()
        others = (first.keys() | second.keys()) - {rule.i, rule.j}
        differences = sum(abs(q * first.get(k, 0) - rule.s * p * second.get(k, 0)) for k in others)
        return -(q + p) * rule.s * edge - differences

    def sign(self, rule: Pair | DominatingEdge) -> int:
        """The value of xᵢxⱼ that the rule sets."""
        if isinstance(rule, Pair):
            return rule.s
        return -1 if self.row(rule.i).get(rule.j, 0) > 0 else 1

    def apply(self, rule: Reduction) -> None:
        """Test the witness, and reduce the graph. Raises `Rejected`."""
        if isinstance(rule, Separator):
            self._remove(rule.nodes)
        elif isinstance(rule, Tightening):
            self._tighten(rule)
        elif self.slack(rule) < 0:
            name = "a pair" if isinstance(rule, Pair) else "a dominating edge"
            raise Rejected(f"the witness of {name}, on nodes {rule.i + 1} and {rule.j + 1}, is false")
        else:
            sign = self.sign(rule)
            for other, w in self._detach(rule.i).items():
                # With i opposite j, an edge at i is cut exactly when the same edge at j is not.
                self._constant += w if sign < 0 else 0
                self._add_edge(rule.j, other, sign * w)
        self.reductions += 1

    def cap(self, rule: Tightening) -> int:
        """The rule holds if this is positive, and then keeps every optimum."""
        row = self.row(rule.i)
        return sum(map(abs, row.values())) - 2 * abs(row[rule.j]) if rule.j in row else 0

    def excesses(self, rule: Tightening) -> dict[int, int]:
        """How far each edge at i exceeds the cap, with the edge's sign, by its other end."""
        if (cap := self.cap(rule)) <= 0:
            raise Rejected(f"a tightening, on nodes {rule.i + 1} and {rule.j + 1}, has no edge or no cap")
        row = self.row(rule.i)
        return {k: w - cap if w > 0 else w + cap for k, w in row.items() if k != rule.j and abs(w) > cap}

    def _tighten(self, rule: Tightening) -> None:
        excesses = self.excesses(rule)
        sign = 1 if self.row(rule.i)[rule.j] > 0 else -1
        for k, excess in excesses.items():
            self._add_edge(rule.i, k, -excess)
            self._add_edge(rule.i, rule.j, -sign * abs(excess))
            self._add_edge(rule.j, k, -sign * excess)
            self._constant += 2 * excess if sign > 0 and excess > 0 else 0

    def _detach(self, node: int) -> dict[int, int]:
        row = self.row(node)
        for other in row:
            del self.row(other)[node]
        self._rows[node] = {}
        return row

    def _add_edge(self, i: int, j: int, w: int) -> None:
        if i != j:
            first, second = self.row(i), self.row(j)
            first[j] = second[i] = first.get(j, 0) + w
            if not first[j]:
                del first[j], second[i]

    def around(self, nodes: list[int]) -> tuple[list[int], WholeWeights]:
        """The neighbours of a set, and the graph of the set's edges on the set followed by them."""
        boundary = sorted({other for node in nodes for other in self.row(node)}.difference(nodes))
        place = {node: k for k, node in enumerate(nodes + boundary)}
        entries = [
            (place[i], place[j], w) for i in nodes for j, w in self.row(i).items() if place[i] < place[j]
        ]
        return boundary, _graph_of(len(place), entries, self.unit)

    def _cases(self, nodes: list[int]) -> tuple[list[int], list[int]]:
        """A separator's boundary, and the set's best weight with none of it, or each node of it, set
        apart."""
        if len(nodes) == 1 and len(row := self.row(nodes[0])) <= 3:
            all_edges = sum(row.values())
            return list(row), [max(w, all_edges - w) for w in (0, *row.values())]
        if not nodes or len(set(nodes)) < len(nodes):
            raise Rejected("a separator's set is empty, or has a node twice")
        boundary, graph = self.around(nodes)
        if len(boundary) > 3:
            raise Rejected(f"a separator's set meets the rest in {len(boundary)} nodes, and 3 are allowed")
        groups = np.minimum(np.arange(graph.nodes), len(nodes))
        cases = []
        for apart in (-1, *range(len(nodes), graph.nodes)):
            case, constant = graph.contracted(groups, np.where(np.arange(graph.nodes) == apart, -1, 1))
            best = elimination.maximum(case, np.arange(case.nodes), self._limits) + constant
            cases.append(int(best / self.unit))
        return boundary, cases

    def _remove(self, nodes: list[int]) -> None:
        boundary, (together, *apart) = self._cases(nodes)
        for node in nodes:
            self._detach(node)
        self._constant += together
        # Setting one node of the boundary apart must cut new edges that weigh just what the set then gains.
        gains = [value - together for value in apart]
        for a, b in combinations(range(len(boundary)), 2):
            self._add_edge(boundary[a], boundary[b], gains[a] + gains[b] - sum(gains) // 2)

    def remove_all(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A `Separator` of each node, all at once. The nodes ascend, and no two are adjacent.

        Returns the three neighbours of each, and its weights to them. Those that it lacks weigh 0.
        """
        u, v, w = self.edges()
        n = self.original.nodes
        if not (np.diff(nodes, prepend=-1, append=n) > 0).all():
            raise Rejected(f"the nodes to remove are not ascending, from 1 to {n}")
        degrees = np.diff(self._starts)[nodes, None]
        is_removed = np.zeros(n, np.bool_)
        is_removed[nodes] = True
        if (degrees > 3).any() or not degrees.all() or (is_removed[u] & is_removed[v]).any():
            raise Rejected("a node to remove does not have one to three neighbours that stay")
        entries = self._starts[nodes, None] + np.minimum(np.arange(3), degrees - 1)
        boundary, weights = self._neighbours[entries], self._weights[entries] * (np.arange(3) < degrees)
        all_edges = weights.sum(axis=1, keepdims=True)
        together = np.maximum(all_edges, 0)
        gains = np.maximum(weights, all_edges - weights) - together
        added = gains + np.roll(gains, 1, axis=1) - gains.sum(axis=1, keepdims=True) // 2
        kept = ~(is_removed[u] | is_removed[v])
        new = added != 0
        self._begin(
            *self._summed(
                (u[kept], v[kept], w[kept]), (boundary[new], np.roll(boundary, 1, axis=1)[new], added[new])
            )
        )
        self._constant += int(together.sum())
        self.reductions += len(nodes)
        return boundary, weights

    def _summed(self, *lists: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        u, v, w = map(np.concatenate, zip(*lists, strict=True))
        graph = WholeWeights.summed(self.original.nodes, u, v, w, Fraction(1))
        return graph.u, graph.v, narrowed(graph.w.astype(w.dtype) * int(graph.unit))

    def edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends and the weights of the edges that are left."""
        if self._rows:
            u, v, w = self._edges
            has_row = np.zeros(self.original.nodes, np.bool_)
            has_row[list(self._rows)] = True
            # An edge is as it was if either end has no row, and otherwise it is in the row of its first end.
            kept = ~(has_row[u] & has_row[v])
            rows = self._rows
            entries = [(i, j, w) for i, row in rows.items() for j, w in row.items() if i < j and j in rows]
            self._begin(*self._summed((u[kept], v[kept], w[kept]), _columns(entries)))
        return self._edges

    def result(self) -> tuple[WholeWeights, Fraction]:
        """The graph that is left, and the constant: their maximum cut and it add up to the original's."""
        if not self.reductions:
            return self.original, Fraction(0)
        return WholeWeights.of_sorted(
            self.original.nodes, *self.edges(), self.unit
        ), self._constant * self.unit


def _columns(entries: list[tuple[int, int, int]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    u, v, w = np.array(entries, object).reshape(-1, 3).T
    return u.astype(np.int64), v.astype(np.int64), narrowed(w)


def _graph_of(nodes: int, entries: list[tuple[int, int, int]], unit: Fraction) -> WholeWeights:
    return WholeWeights.summed(nodes, *_columns(entries), unit)
