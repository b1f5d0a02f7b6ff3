"""Proofs by cases. docs/verifying.md has the argument.

A graph is split into parts that share no edge. Each part has a tree, whose branches merge two nodes and whose
leaves bound the merged graph with inequalities and a Cholesky test.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.bound import check_bound
from bmsdp.certificate.cut import divisor, rounded_down
from bmsdp.certificate.inequalities import Inequalities, Rejected, edge_terms, reweighted, summed


class Branch(NamedTuple):
    """Two nodes i < j of the graph as merged so far, counted from 0. Node j is merged into i."""

    i: int
    j: int


@dataclass(frozen=True, eq=False)
class Leaf:
    """No cut of the part that obeys the branches above weighs more than `bound`.

    The inequalities and μ are on the nodes of the merged graph. `judge_leaf` makes a leaf, and `holds` proves
    one that was made in any other way.
    """

    inequalities: Inequalities
    mu: np.ndarray
    bound: float
    failure_probability: float | None = None


@dataclass(frozen=True, eq=False)
class Part:
    """The subgraph on the ascending `nodes`, or on all. A branch is followed by its two subtrees: first the
    one with its nodes on the same side, and then the one with them on opposite sides."""

    tree: Sequence[Branch | Leaf]
    nodes: np.ndarray | None = None


class Merging(NamedTuple):
    """Node k of the part is on the side of the merged node `groups[k]`, times `signs[k]`."""

    groups: np.ndarray
    signs: np.ndarray

    @classmethod
    def of_none(cls, n: int) -> "Merging":
        return cls(np.arange(n), np.ones(n, np.int8))

    def then(self, branch: Branch, sign: int) -> "Merging":
        """With j on the side of i, times `sign`. The nodes after j move down by one."""
        moved = self.groups == branch.j
        groups = np.where(moved, branch.i, self.groups - (self.groups > branch.j))
        return Merging(groups, np.where(moved, sign * self.signs, self.signs))


def add_up(*terms: float) -> float:
    """The least double that is no less than the exact sum."""
    total = math.fsum(terms)
    return math.nextafter(total, math.inf) if math.fsum((*terms, -total)) > 0 else total


def merged(C: csr_array, merging: Merging | None) -> tuple[csr_array, float]:
    """C′ and a constant: a cut of C that obeys the merging weighs at most its weight in C′ plus that."""
    if merging is None or (n := int(merging.groups.max()) + 1) == C.shape[0]:
        return C, 0.0
    u, v, w = edge_terms(C)
    flips = merging.signs[u] * merging.signs[v]
    graph, error = summed(n, (merging.groups[u], merging.groups[v], flips * w))
    return graph, add_up(*w[flips < 0].tolist(), 0.0 if divisor(C) else error)


def holds(C: csr_array, merging: Merging | None, leaf: Leaf, memory_bytes: int | None = None) -> bool:
    """Whether a Cholesky test proves the leaf's bound."""
    graph, offset = merged(C, merging)
    graph, constant, margin = reweighted(graph, leaf.inequalities)
    return check_bound(graph, leaf.mu, -add_up(-leaf.bound, offset, constant, margin), memory_bytes)


def _check_shape(tree: Sequence[Branch | Leaf], n: int) -> None:
    """Every branch has both its subtrees, so that the leaves cover every partition."""
    sizes = [n]
    for entry in tree:
        if not sizes:
            raise Rejected("a tree goes on after its last leaf")
        size = sizes.pop()
        if isinstance(entry, Leaf):
            if len(entry.mu) != size:
                raise Rejected(f"a leaf's mu has {len(entry.mu)} entries, but its graph has {size} nodes")
        elif 0 <= entry.i < entry.j < size:
            sizes += [size - 1] * 2
        else:
            raise Rejected(f"a branch is not on two ascending nodes of the {size} that are left")
    if sizes:
        raise Rejected("a tree lacks a leaf, so it does not cover every partition")


def subgraph(C: csr_array, nodes: np.ndarray | None) -> csr_array:
    """The graph on these ascending nodes, or on all."""
    return C if nodes is None else csr_array(C[nodes][:, nodes])


def claimed_bound(C: csr_array, parts: Sequence[Part]) -> float:
    """The bound on every cut that follows if each leaf holds. An edge in no part counts if it is positive."""
    n, bounds = C.shape[0], []
    places = csr_array((np.arange(1, C.nnz + 1), C.indices, C.indptr), shape=C.shape)
    is_left = np.ones(C.nnz, np.bool_)
    for part in parts:
        nodes = part.nodes
        if nodes is not None and not (len(nodes) and (np.diff(nodes, prepend=-1, append=n) > 0).all()):
            raise Rejected(f"the nodes of a part are not ascending, from 1 to {n}")
        _check_shape(part.tree, n if nodes is None else len(nodes))
        own = subgraph(places, part.nodes).data - 1
        if not is_left[own].all():
            raise Rejected("two parts share an edge")
        is_left[own] = False
        bound = max(entry.bound for entry in part.tree if isinstance(entry, Leaf))
        bounds.append(bound if nodes is None else rounded_down(bound, divisor(subgraph(C, part.nodes))))
    is_upper = np.repeat(np.arange(n), np.diff(C.indptr)) < C.indices
    return add_up(*bounds, *C.data[is_left & is_upper & (C.data > 0)].tolist())


def _leaves(tree: Sequence[Branch | Leaf], n: int) -> Iterator[tuple[Merging, Leaf]]:
    waiting = [Merging.of_none(n)]
    for entry in tree:
        merging = waiting.pop()
        if isinstance(entry, Leaf):
            yield merging, entry
        else:
            waiting += [merging.then(entry, -1), merging.then(entry, 1)]


def check_leaves(C: csr_array, parts: Sequence[Part], memory_bytes: int | None = None) -> None:
    """Prove every leaf of parts that `claimed_bound` has accepted, or raise `Rejected`."""
    for part in parts:
        graph = subgraph(C, part.nodes)
        for merging, leaf in _leaves(part.tree, graph.shape[0]):
            if not holds(graph, merging, leaf, memory_bytes):
                raise Rejected(
                    f"the Cholesky test fails for a leaf with the bound {leaf.bound!r}: that bound is too "
                    "low, or a branch, an inequality or mu was altered"
                )
