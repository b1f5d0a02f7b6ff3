"""Graphs from adjacency matrices, dense or sparse."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io import digits
from bmsdp.io.listing import Listing
from bmsdp.io.notes import Doubt
from bmsdp.problems.graph import Edges, Graph, build_graph
from bmsdp.problems.limits import check_size, check_weights

# Mirror entries that were computed apart differ by a few roundings; this leaves room for long sums.
_ROUNDINGS = 256


def real_array(name: str, values: Any) -> np.ndarray:
    """`values` as an array of real numbers, none of them rounded. A masked entry is 0."""
    try:
        array = np.asarray(np.ma.filled(values, 0) if hasattr(values, "mask") else values)
        is_mixed = isinstance(values, list | tuple) and array.dtype == np.float64
        if is_mixed and (abs(array) >= digits.LARGEST_WHOLE).any():
            array = np.array(values, dtype=object)  # NumPy rounds a whole number that stands among floats.
        if array.dtype.kind == "O" and not any(isinstance(x, str | complex | None) for x in array.flat):
            for value in array.flat:
                digits.nearest(value)
            return array
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected real numbers, in rows of one length") from None
    _check_real(name, array.dtype)
    return array


def _check_real(name: str, dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        held = {"U": "text", "S": "text", "O": "other objects"}.get(dtype.kind, dtype)
        raise InputError(f"{name}: expected real numbers, but this holds {held}")


def from_matrix(
    name: str, matrix: Any, labels: Sequence[Hashable] | None = None, notes: Sequence[str] = ()
) -> Listing:
    """The nonzero entries of a square matrix, row by row. It is labelled from 0 by default, like its rows."""
    if sparse.issparse(matrix):
        _check_real(name, matrix.dtype)
    else:
        matrix = real_array(name, matrix)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: expected a square matrix, but this has the shape {matrix.shape}")
    order = matrix.shape[0]
    check_size(name, order, 0)
    if sparse.issparse(matrix):
        entries = matrix.tocoo(copy=True)
        if matrix.dtype == bool:  # Other repeated entries add up, but True and True is True.
            entries.sum_duplicates()
        i, j = (ends.astype(np.int64) for ends in entries.coords)
        kept = np.argsort(i * order + j, kind="stable")
        kept = kept[entries.data[kept] != 0]
        i, j, values = (array[kept] for array in (i, j, entries.data))
    else:
        i, j = np.nonzero(matrix)
        values = matrix[i, j]
    doubles = digits.as_doubles(values)[0]
    if not np.isfinite(doubles).all():
        k = np.argmin(np.isfinite(doubles))
        raise InputError(f"{name}: [{i[k]}, {j[k]}] holds {doubles[k]}; every entry must be finite")
    return Listing(
        name, range(order) if labels is None else labels, i, j, values, None, tuple(notes), is_matrix=True
    )


def is_hollow(rows: Any) -> bool:
    """Whether a square table has a zero diagonal and is symmetric or triangular, as no list of edges is."""
    try:
        A = real_array("", rows).astype(np.float64)
    except (InputError, OverflowError):
        return False
    if A.ndim != 2 or A.diagonal().any() or not np.isfinite(A).all():
        return False
    return np.allclose(A / 2, A.T / 2, atol=0) or not np.triu(A).any() or not np.tril(A).any()


def matrix_graph(matrix: Listing) -> Graph:
    """The graph of a symmetric or triangular matrix."""
    assert matrix.w is not None
    nodes = len(matrix.labels)
    doubles, lost = digits.as_doubles(matrix.w)
    (_, i, j, w), rounded = _added_up(Edges(nodes, matrix.u, matrix.v, doubles))
    notes = [*matrix.notes, *(lost or rounded), *_diagonal_notes(nodes, i, j, w)]
    upper = Edges(nodes, *(array[i < j] for array in (i, j, w)))
    lower = Edges(nodes, *(array[i > j] for array in (j, i, w)))
    if len(upper.w) and len(lower.w):
        precision = np.finfo(np.float32 if matrix.w.dtype == np.float32 else np.float64).eps
        upper = _symmetrised(matrix.source, matrix.labels, upper, lower, float(precision), notes)
    elif len(upper.w) or len(lower.w):
        notes.append("the matrix is triangular: took each entry as an undirected edge")
        upper = upper if len(upper.w) else lower
    return build_graph(matrix.source, upper, matrix.labels, notes)


def _added_up(entries: Edges) -> tuple[Edges, list[str]]:
    """Sorted entries with those at one place added up, as in SciPy, and a warning if a sum was rounded."""
    nodes, i, j, w = entries
    starts = np.flatnonzero(np.diff(i * nodes + j, prepend=-1))
    if len(starts) == len(w) and w.all():
        return entries, []
    check_weights("the matrix", w[w != 0])
    sums = np.add.reduceat(w, starts)
    notes: list[str] = []
    if (w != np.rint(w)).any() or np.abs(w).sum() > digits.LARGEST_WHOLE:
        ends = np.append(starts[1:], len(w))
        for k in np.flatnonzero(ends - starts > 1):
            parts = w[starts[k] : ends[k]].tolist()
            sums[k] = math.fsum(parts)
            if not notes and math.fsum([*parts, -sums[k]]):
                notes.append(digits.lost(f"the sum at [{i[starts[k]]}, {j[starts[k]]}]"))
    kept = starts[sums != 0]
    return Edges(nodes, i[kept], j[kept], sums[sums != 0]), notes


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
        hint = (
            "if this is a QUBO or an Ising model, pass --problem (in Python, use bmsdp.qubo or bmsdp.ising); "
            "if a Laplacian, give the adjacency matrix"
        )
    return [Doubt(f"ignored the diagonal, as a loop is never cut; {hint}")]


def _symmetrised(
    name: str, labels: Sequence[Hashable], upper: Edges, lower: Edges, precision: float, notes: list[str]
) -> Edges:
    """The mean of the two triangles, if they differ by no more than rounding."""
    nodes = upper.nodes
    above = upper.u * nodes + upper.v
    below = lower.u * nodes + lower.v
    order = np.argsort(below)
    if np.array_equal(above, below[order]) and np.array_equal(upper.w, lower.w[order]):
        return upper
    keys = np.union1d(above, below)
    a, b = np.zeros((2, len(keys)))
    a[np.searchsorted(keys, above)] = upper.w
    b[np.searchsorted(keys, below)] = lower.w
    u, v = np.divmod(keys, nodes)
    size = np.maximum(np.abs(a), np.abs(b))
    # An entry that cancelled keeps the errors of a typical one. Whole numbers were not rounded.
    allowed = _ROUNDINGS * precision * np.maximum(size, np.median(size))
    allowed[(a == np.rint(a)) & (b == np.rint(b)) & (size < 1 / precision)] = 0
    if (apart := np.abs(a / 2 - b / 2) > allowed / 2).any():
        k = np.argmax(apart)
        first = labels[u[k]]
        second = labels[v[k]]
        raise InputError(
            f"{name}: the matrix is not symmetric: [{first}, {second}] is {a[k]} but [{second}, {first}] is "
            f"{b[k]}; give A + A.T if it holds each edge once, or (A + A.T) / 2. For a QUBO, "
            "pass --problem qubo"
        )
    notes.append("the matrix is symmetric only up to rounding: took the mean of each entry and its mirror")
    if (size[a != b] >= digits.LARGEST_WHOLE).any():
        notes.append(digits.lost("the mean of two entries"))
    mean = np.where(a == b, a, a / 2 + b / 2)
    return Edges(nodes, u[mean != 0], v[mean != 0], mean[mean != 0])
