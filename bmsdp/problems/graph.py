"""The immutable graph that everything else takes."""

from __future__ import annotations

import hashlib
import weakref
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.problems.exact import Edges, adjacency_matrix, upper_edges
from bmsdp.problems.gset import catalogue
from bmsdp.problems.limits import check_size, check_weights
from bmsdp.problems.numbers import exact_array, nearest_doubles
from bmsdp.problems.problem import MaxCut, Problem

__all__ = ["Edges", "Graph", "Objective", "build_graph", "compressed", "matrix_graph", "upper_edges"]

# By the id of each array that `Graph.own` was given, for as long as it lives: the labels, and its bytes then.
_OWN_SIDES: dict[int, tuple[Sequence[Hashable], bytes]] = {}


@dataclass(frozen=True)
class Objective:
    """The objective of an SDPA file: `scale` · cut value + `offset`, with a positive scale."""

    scale: float
    offset: float


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected weighted graph without loops.

    `weights` is the adjacency matrix: symmetric, sorted, read-only, with no stored zeros. `labels` are the
    input's own names for the nodes, and `notes` the reading rules that applied to it. `problem` leads from a
    cut back to the input's own variables and objective.
    """

    name: str
    weights: csr_array = field(repr=False)
    sha256: str = field(repr=False)
    labels: Sequence[Hashable] = field(repr=False)
    problem: Problem = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    objective: Objective | None = field(default=None, repr=False)
    # A number keeps all its digits, or is refused.
    lost_digits = False

    def __post_init__(self) -> None:
        for array in (self.weights.data, self.weights.indices, self.weights.indptr):
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle through the constructor, so that the copy is read-only too."""
        return Graph, tuple(getattr(self, part.name) for part in fields(self))

    def __repr__(self) -> str:
        return f"Graph({self.name!r}, nodes={self.nodes}, edges={self.edges})"

    @property
    def nodes(self) -> int:
        return int(self.weights.shape[0])

    @property
    def edges(self) -> int:
        return int(self.weights.nnz) // 2

    def own(self, sides: np.ndarray) -> np.ndarray:
        """`sides`, which a result hands out. If this array comes back unchanged, its order is known."""
        _OWN_SIDES[id(sides)] = self.labels, sides.tobytes()
        weakref.finalize(sides, _OWN_SIDES.pop, id(sides), None)
        return sides

    def owns(self, sides: Any) -> bool:
        return id(sides) in _OWN_SIDES and _OWN_SIDES[id(sides)] == (self.labels, sides.tobytes())


def content_sha256(edges: Edges) -> str:
    """The checksum of sorted edges with u < v. Certificates hold it, so its definition cannot change."""
    digest = hashlib.sha256(np.array([edges.nodes, len(edges.w)], dtype="<i8").data)
    for array, dtype in ((edges.u, "<i4"), (edges.v, "<i4"), (edges.w, "<f8")):
        digest.update(np.ascontiguousarray(array, dtype=dtype).data)
    return digest.hexdigest()


def build_graph(
    name: str, edges: Edges, labels: Sequence[Hashable] | None = None, notes: Sequence[str] = ()
) -> Graph:
    """The graph of distinct edges with nonzero weights, of any real type, and no loops.

    Nodes are labelled from 1 by default.
    """
    nodes, u, v, w = edges
    check_size(name, nodes, len(w))
    w = exact_array(w)
    weights = adjacency_matrix(nodes, u, v, nearest_doubles(w))
    given = w[np.lexsort((np.maximum(u, v), np.minimum(u, v)))] if w.dtype == object else None
    graph = matrix_graph(name, weights, labels, notes, given)
    if given is not None:
        _ = graph.problem.whole  # Refuses fractions that are too long now, and not at their first use.
    return graph


def compressed(name: str, W: np.ndarray) -> csr_array:
    """The adjacency matrix of a symmetric matrix of doubles, whose diagonal is left out."""
    is_edge = W != 0
    np.fill_diagonal(is_edge, False)
    indptr = np.append(0, np.cumsum([np.count_nonzero(row) for row in is_edge]))
    check_size(name, len(W), int(indptr[-1]) // 2)
    columns = np.broadcast_to(np.arange(len(W), dtype=np.int32), W.shape)
    weights = csr_array((W[is_edge], columns[is_edge], indptr.astype(np.int32)), shape=W.shape)
    weights.has_canonical_format = True
    return weights


def matrix_graph(
    name: str,
    weights: csr_array,
    labels: Sequence[Hashable] | None,
    notes: Sequence[str],
    given: np.ndarray | None = None,
) -> Graph:
    """The graph of an adjacency matrix as `Graph` has it. `given` is as in `MaxCut`."""
    edges = upper_edges(weights)
    check_weights(name, edges.w)
    checksum = content_sha256(edges)
    entry = catalogue.entry_with(checksum) if given is None else None
    labels = range(1, weights.shape[0] + 1) if labels is None else labels
    return Graph(
        name=name,
        weights=weights,
        sha256=entry.sha256 if entry else checksum,
        labels=labels,
        problem=MaxCut(weights, labels, given),
        notes=tuple(notes),
    )
