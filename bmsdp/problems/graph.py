"""The immutable graph that everything else takes."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.problems.exact import adjacency_matrix
from bmsdp.problems.gset import catalogue
from bmsdp.problems.limits import check_size, check_weights
from bmsdp.problems.problem import MaxCut, Problem


class Edges(NamedTuple):
    """Edge k joins the nodes `u[k]` and `v[k]`, counted from 0, and has the weight `w[k]`."""

    nodes: int
    u: np.ndarray
    v: np.ndarray
    w: np.ndarray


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

    `lost_digits` says that a number of the input had more digits than a double holds. The graph is then not
    quite the user's problem, and nothing is called optimal.
    """

    name: str
    weights: csr_array = field(repr=False)
    sha256: str = field(repr=False)
    labels: Sequence[Hashable] = field(repr=False)
    problem: Problem = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    objective: Objective | None = field(default=None, repr=False)
    lost_digits: bool = field(default=False, repr=False)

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


def upper_edges(matrix: csr_array) -> Edges:
    """The entries above the diagonal, row by row."""
    nodes = matrix.shape[0]
    rows = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(matrix.indptr))
    upper = rows < matrix.indices
    return Edges(nodes, rows[upper], matrix.indices[upper], matrix.data[upper])


def content_sha256(edges: Edges) -> str:
    """The checksum of sorted edges with u < v. Certificates hold it, so its definition cannot change."""
    digest = hashlib.sha256(np.array([edges.nodes, len(edges.w)], dtype="<i8").data)
    for array, dtype in ((edges.u, "<i4"), (edges.v, "<i4"), (edges.w, "<f8")):
        digest.update(np.ascontiguousarray(array, dtype=dtype).data)
    return digest.hexdigest()


def build_graph(
    name: str, edges: Edges, labels: Sequence[Hashable] | None = None, notes: Sequence[str] = ()
) -> Graph:
    """The graph of distinct edges with nonzero weights and no loops. Nodes are labelled from 1 by default."""
    nodes, u, v, w = edges
    check_size(name, nodes, len(w))
    w = w.astype(np.float64, copy=False)
    check_weights(name, w)
    weights = adjacency_matrix(nodes, u, v, w)
    checksum = content_sha256(upper_edges(weights))
    entry = catalogue.entry_with(checksum)
    labels = range(1, nodes + 1) if labels is None else labels
    return Graph(
        name=name,
        weights=weights,
        sha256=entry.sha256 if entry else checksum,
        labels=labels,
        problem=MaxCut(weights, labels),
        notes=tuple(notes),
    )
