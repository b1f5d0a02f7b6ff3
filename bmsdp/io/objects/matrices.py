"""Matrices, dense or sparse, and how a small one is told from a list of edges."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.problems.limits import check_size
from bmsdp.problems.numbers import nearest_doubles


def real_array(values: Any) -> np.ndarray:
    """`values` as an array of real numbers, none of them rounded. A masked entry is 0."""
    try:
        array = np.asarray(np.ma.filled(values, 0) if hasattr(values, "mask") else values)
        if isinstance(values, list | tuple) and array.dtype == np.float64 and (abs(array) >= 2**53).any():
            array = np.array(values, dtype=object)  # NumPy rounds a whole number that stands among floats.
        if array.dtype.kind == "O" and not any(isinstance(x, str | complex | None) for x in array.flat):
            nearest_doubles(array)
            return array
    except (TypeError, ValueError):
        raise InputError("expected real numbers, in rows of one length") from None
    if array.dtype.kind not in "biuf":
        held = {"U": "text", "S": "text", "O": "other objects"}.get(array.dtype.kind, array.dtype)
        raise InputError(f"expected real numbers, but this holds {held}")
    return array


def from_matrix(matrix: Any, labels: Sequence[Hashable] | None = None) -> Listing:
    """A square matrix. It is labelled from 0 by default, like its rows."""
    matrix = matrix if sparse.issparse(matrix) else real_array(matrix)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"expected a square matrix, but this has the shape {matrix.shape}")
    check_size("the matrix", matrix.shape[0], 0)
    labels = range(matrix.shape[0]) if labels is None else labels
    if sparse.issparse(matrix):
        entries = matrix.tocoo(copy=True)
        if matrix.dtype == bool:  # Other repeated entries add up, but True and True is True.
            entries.sum_duplicates()
        u, v, w = (array[entries.data != 0] for array in (*entries.coords, real_array(entries.data)))
        return Listing(labels, u, v, w, is_matrix=True)
    if not (finite := np.isfinite(nearest_doubles(matrix))).all():
        raise InputError(f"the entry {np.argwhere(~finite)[0].tolist()} is not finite; every entry must be")
    return Listing(labels, np.empty(0, int), np.empty(0, int), matrix, is_matrix=True)


def _doubles(rows: Any) -> np.ndarray | None:
    with suppress(InputError):
        A = nearest_doubles(real_array(rows))
        return A if A.ndim == 2 and np.isfinite(A).all() else None
    return None


def is_hollow(rows: Any) -> bool:
    """Whether a square table has a zero diagonal and is symmetric or triangular, as no list of edges is."""
    if (A := _doubles(rows)) is None or A.diagonal().any():
        return False
    return np.allclose(A / 2, A.T / 2, atol=0) or not np.triu(A).any() or not np.tril(A).any()


def is_matrix(rows: Any, *, is_model: bool, way_out: str) -> bool:
    """Whether a square table is a matrix, and not two or three edges or terms. If it may be both, refuse."""
    if len(rows) not in (2, 3):
        return True
    if (A := _doubles(rows)) is None:
        return False
    ends = A[:, :2]
    is_symmetric = np.array_equal(A, A.T)
    if is_hollow(A) or (ends != np.rint(ends)).any():
        return True
    if is_model:
        if len(A) == 2 or (ends < 0).any() or is_symmetric or not np.tril(A, -1).any():
            return True
    elif len(A) == 2 or not is_symmetric:
        return False
    elif len({frozenset(pair) for pair in ends.tolist() if pair[0] != pair[1]}) < 3:
        return True  # As edges, the rows would have a loop or a repeat.
    raise InputError(
        f"these three rows may be a matrix, or three {'terms' if is_model else 'edges'}; {way_out}"
    )
