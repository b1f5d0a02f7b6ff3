"""Graphs from Python objects: SciPy sparse matrices, NumPy arrays and NetworkX graphs."""

from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph, build_graph, upper_edges
from bmsdp.graphs.limits import check_size
from bmsdp.graphs.listing import Listing, merge


def from_matrix(matrix: Any) -> Graph:
    """The graph of a symmetric adjacency matrix. Its nodes are labelled from 0, like the rows."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix is square, but this one has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"an adjacency matrix holds real numbers, but this one holds {matrix.dtype}")
    nodes = matrix.shape[0]
    check_size("matrix", nodes, 0)
    C = (
        sparse.csr_array(np.ma.filled(matrix, 0).astype(np.float64))
        if isinstance(matrix, np.ndarray)
        else matrix
    )
    C = sparse.csr_array(C.astype(np.float64), copy=True)
    C.sum_duplicates()
    C.eliminate_zeros()
    if not np.isfinite(C.data).all():
        entries = C.tocoo()
        k = np.argmin(np.isfinite(entries.data))
        raise InputError(
            f"the matrix holds {entries.data[k]} at [{entries.row[k]}, {entries.col[k]}]; weights "
            "must be finite"
        )
    rows, columns = (C != C.T).nonzero()
    if len(rows):
        i, j = rows[0], columns[0]
        raise InputError(
            f"the matrix is not symmetric: [{i}, {j}] is {C[i, j]} but [{j}, {i}] is {C[j, i]}; "
            "pass A + A.T if it holds each edge once, or (A + A.T) / 2"
        )
    notes = ["ignored the diagonal: a loop is never cut"] if C.diagonal().any() else []
    return build_graph("matrix", upper_edges(C), range(nodes), notes)


def from_networkx(graph: Any) -> Graph:
    """The graph in its own order of nodes. An edge without the attribute `weight` has the weight 1."""
    name = str(graph.name or "networkx")
    labels = tuple(graph.nodes)
    index = {label: k for k, label in enumerate(labels)}
    entries = list(graph.edges(data="weight", default=1))
    weights = np.empty(len(entries))
    for k, (a, b, weight) in enumerate(entries):
        try:
            if isinstance(weight, complex | np.complexfloating):
                raise TypeError
            weights[k] = float(weight)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{name}: the edge {a!r}–{b!r} has the weight {weight!r}, not a real number"
            ) from None
    u, v = (np.array([index[entry[end]] for entry in entries], dtype=np.int64) for end in (0, 1))
    edges, notes = merge(Listing(name, labels, u, v, weights, lines=None))
    return build_graph(name, edges, labels, notes)
