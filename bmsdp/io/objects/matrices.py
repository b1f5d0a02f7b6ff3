"""Graphs from adjacency matrices, dense or sparse."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Edges, Graph, build_graph
from bmsdp.graphs.limits import check_size
from bmsdp.io.notes import Doubt

# Mirror entries that were computed apart differ by a few roundings; this leaves room for long sums.
_ROUNDINGS = 256


def real_array(name: str, values: Any) -> np.ndarray:
    """`values` as an array of Booleans, integers or floats. A masked entry is 0."""
    try:
        array = np.asarray(np.ma.filled(values, 0) if hasattr(values, "mask") else values)
        if array.dtype.kind == "O" and not any(isinstance(value, str | None) for value in array.flat):
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected real numbers, in rows of one length") from None
    _check_real(name, array.dtype)
    return array


def _check_real(name: str, dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        raise InputError(f"{name}: expected real numbers, but this holds {dtype}")


def matrix_entries(name: str, matrix: Any) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The order of a square matrix, and the rows, columns and values of its nonzero entries, row by row."""
    if not sparse.issparse(matrix):
        matrix = real_array(name, matrix)
    _check_real(name, matrix.dtype)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: expected a square matrix, but this has the shape {matrix.shape}")
    check_size(name, matrix.shape[0], 0)
    if sparse.issparse(matrix):
        # Repeated entries add up, in doubles lest a small type overflow; but True and True is True.
        C = sparse.csr_array(matrix if matrix.dtype == bool else matrix.astype(np.float64), copy=True)
        C.sum_duplicates()
        C.eliminate_zeros()
        i, j, values = np.repeat(np.arange(C.shape[0]), np.diff(C.indptr)), C.indices.astype(np.int64), C.data
    else:
        i, j = np.nonzero(matrix)
        values = matrix[i, j]
    with np.errstate(over="ignore"):
        values = values.astype(np.float64, copy=False)
    if not np.isfinite(values).all():
        k = np.argmin(np.isfinite(values))
        raise InputError(f"{name}: [{i[k]}, {j[k]}] holds {values[k]}; every entry must be finite")
    return matrix.shape[0], i, j, values


def is_hollow(rows: Any) -> bool:
    """Whether a square table has a zero diagonal and is symmetric or triangular, as no list of edges is."""
    try:
        A = real_array("", rows).astype(np.float64)
    except InputError:
        return False
    if A.ndim != 2 or A.diagonal().any() or not np.isfinite(A).all():
        return False
    return np.allclose(A / 2, A.T / 2, atol=0) or not np.triu(A).any() or not np.tril(A).any()


def from_matrix(
    name: str, matrix: Any, labels: Sequence[Hashable] | None = None, notes: Sequence[str] = ()
) -> Graph:
    """The graph of a symmetric or triangular matrix. Its nodes are labelled from 0 by default, like rows."""
    nodes, i, j, w = matrix_entries(name, matrix)
    labels = range(nodes) if labels is None else labels
    notes = [*notes, *_diagonal_notes(nodes, i, j, w)]
    above, below = i < j, i > j
    upper, lower = Edges(nodes, i[above], j[above], w[above]), Edges(nodes, j[below], i[below], w[below])
    if len(upper.w) and len(lower.w):
        dtype = getattr(matrix, "dtype", np.dtype(float))
        precision = np.finfo(np.float32 if dtype == np.float32 else np.float64).eps
        upper = _symmetrised(name, labels, upper, lower, float(precision), notes)
    elif len(upper.w) or len(lower.w):
        notes.append("the matrix is triangular: took each entry as an undirected edge")
        upper = upper if len(upper.w) else lower
    return build_graph(name, upper, labels, notes)


def _diagonal_notes(nodes: int, i: np.ndarray, j: np.ndarray, w: np.ndarray) -> list[str]:
    """What a diagonal suggests, given all the entries of a matrix."""
    on = (i == j) & (w != 0)
    if not on.any():
        return []
    with np.errstate(all="ignore"):
        # Loose enough for a Laplacian that was printed with a few digits.
        balanced = (np.abs(np.bincount(i, w, nodes)) <= 1e-4 * np.bincount(i, np.abs(w), nodes)).all()
    if balanced:
        hint = "the rows add up to 0, so this may be a Laplacian L, whose graph is diag(L) − L"
    elif np.count_nonzero(on) == nodes and np.abs(w[on] - 1).max() < 1e-6 and np.abs(w).max() < 1 + 1e-6:
        return ["ignored the diagonal of ones: a loop is never cut"]  # Correlations or similarities.
    else:
        hint = "if this is a QUBO, bmsdp.qubo takes it in Python; if a Laplacian, give the adjacency matrix"
    return [Doubt(f"ignored the diagonal, as a loop is never cut; {hint}")]


def _symmetrised(
    name: str, labels: Sequence[Hashable], upper: Edges, lower: Edges, precision: float, notes: list[str]
) -> Edges:
    """The mean of the two triangles, if they differ by no more than rounding."""
    nodes = upper.nodes
    above, below = upper.u * nodes + upper.v, lower.u * nodes + lower.v
    order = np.argsort(below)
    if np.array_equal(above, below[order]) and np.array_equal(upper.w, lower.w[order]):
        return upper
    keys = np.union1d(above, below)
    a, b = np.zeros((2, len(keys)))
    a[np.searchsorted(keys, above)], b[np.searchsorted(keys, below)] = upper.w, lower.w
    u, v = np.divmod(keys, nodes)
    size = np.maximum(np.abs(a), np.abs(b))
    # An entry that cancelled keeps the errors of a typical one. Whole numbers were not rounded.
    allowed = _ROUNDINGS * precision * np.maximum(size, np.median(size))
    allowed[(a == np.rint(a)) & (b == np.rint(b)) & (size < 1 / precision)] = 0
    if (apart := np.abs(a / 2 - b / 2) > allowed / 2).any():
        k = np.argmax(apart)
        first, second = labels[u[k]], labels[v[k]]
        raise InputError(
            f"{name}: the matrix is not symmetric: [{first}, {second}] is {a[k]} but [{second}, {first}] is "
            f"{b[k]}; give A + A.T if it holds each edge once, or (A + A.T) / 2"
        )
    notes.append("the matrix is symmetric only up to rounding: took the mean of each entry and its mirror")
    mean = np.where(a == b, a, a / 2 + b / 2)
    return Edges(nodes, u[mean != 0], v[mean != 0], mean[mean != 0])
